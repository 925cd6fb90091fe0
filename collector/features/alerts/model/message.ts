import { hash } from 'node:crypto'
import { clip } from '../../../base/text.ts'
import { timeOfDay } from '../../../threads/problems/words.ts'
import { factsOf, subjectOf, type Notification } from './notification.ts'
import { defuse } from './text.ts'

/** What a person is sent: one notification, or a digest of several. */
export interface Message extends Pick<Notification, 'id' | 'state' | 'title' | 'url'> {
  /** A digest has none. */
  alertId?: string
  problemUrl?: string | null
  /** These hold strangers' text. */
  lines: string[]
  sampleUrls: string[]
}

// A chat service refuses a message that is too long, and a thread's id can make a link of many kilobytes.
const CHAT_LINK_LENGTH = 2000

function alertsPageBeside(url: string): string {
  return url.replace(/\/threads\/[^/]*$/, '/alerts')
}

export function messageOf(notification: Notification): Message {
  const { id, state, title, url, problemUrl, alert } = notification
  const lines = factsOf(notification).map(([label, value]) => `${label}: ${value}`)
  return {
    id,
    state,
    title,
    url,
    problemUrl,
    alertId: alert.id,
    lines,
    sampleUrls: alert.samples.map((sample) => sample.url),
  }
}

/** Tells of alerts that have ended, a line each. */
export function digestOf(ended: Notification[], nowMs: number): Message {
  const lines = ended.map(({ alert }) => {
    const [from, to] = [alert.openedAt, alert.lastSeenAt].map((time) => timeOfDay(Date.parse(time), nowMs))
    return `${subjectOf(alert)} (${alert.count}×, ${from === to ? from : `${from} to ${to}`})`
  })
  return {
    id: hash('sha256', ended.map(({ id }) => id).join()).slice(0, 24),
    state: 'resolved',
    title: `[resolved] ${ended.length} alerts ended while this channel was behind`,
    url: alertsPageBeside(ended[0]?.url ?? ''),
    lines,
    sampleUrls: [],
  }
}

/** A message's lines with no markup, within a length. A digest ends by saying how many alerts did not fit. */
export function chatText({ lines, alertId }: Message, length: number): string {
  const text = lines.map(defuse).join('\n')
  if (alertId || text.length <= length) return clip(text, length)
  const rest = (count: number): string => `… and ${count} more`
  const kept = text
    .slice(0, length - rest(lines.length).length)
    .split('\n')
    .slice(0, -1)
  return [...kept, rest(lines.length - kept.length)].join('\n')
}

export function chatLink({ url }: Message): string {
  return url.length > CHAT_LINK_LENGTH ? alertsPageBeside(url) : url
}
