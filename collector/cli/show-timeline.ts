import { clockOffsetOf, replicaName, type Replica } from '../../protocol/replicas.ts'
import type { Outcome } from '../../protocol/report.ts'
import type { Hop, HopReport, Message, Thread } from '../reconstruct/model/thread.ts'
import {
  align,
  formatDuration,
  formatInstant,
  formatOffset,
  wrap,
  type Look,
  type Styled,
  type Tone,
} from './show-look.ts'
import { counted } from './terminal.ts'

const BAR_WIDTH = 20
const COLUMNS_FOR_BARS = 100
const LISTED_EVENTS = 10
const NOTE_INDENT = ' '.repeat(6)
const OUTCOME_TONES: Record<Outcome, Tone> = { OK: 'green', ERR: 'red', PEND: 'yellow', UNKNOWN: 'dim' }

/** Gives a handler's time as milliseconds since the thread began, after its clock offset. */
type Clock = (replica: Replica, at: string) => number

function clockOf(thread: Thread): Clock {
  const shifted: Clock = (replica, at) => Date.parse(at) + clockOffsetOf(thread.clockOffsetsMs, replica)
  const starts = [
    ...thread.messages.flatMap(({ hops }) => hops.flatMap((hop) => (hop.startedAt ? shifted(hop, hop.startedAt) : []))),
    ...thread.events.flatMap((event) => (event.timed ? shifted(event, event.at) : [])),
  ]
  const originMs = starts.reduce((earliest, ms) => Math.min(earliest, ms), Infinity)
  return (replica, at) => shifted(replica, at) - originMs
}

function bar(fromMs: number, toMs: number, totalMs: number): string {
  const start = Math.min(Math.floor((fromMs / totalMs) * BAR_WIDTH), BAR_WIDTH - 1)
  const end = Math.max(Math.min(Math.round((toMs / totalMs) * BAR_WIDTH), BAR_WIDTH), start + 1)
  return '·'.repeat(start) + '█'.repeat(end - start) + '·'.repeat(BAR_WIDTH - end)
}

function hopCells(hop: Hop, clock: Clock, barsMs: number): Styled[] {
  const { startedAt, endedAt, outcome } = hop
  const duration = (ms: number | null): string => (ms === null ? '' : formatDuration(ms))
  const hasBar = barsMs > 0 && startedAt && endedAt
  return [
    startedAt ? formatOffset(clock(hop, startedAt)) : '',
    hop.kind === 'forward' && hop.position !== null ? `forward ${hop.position}` : hop.kind,
    replicaName(hop),
    duration(hop.transitMs),
    duration(hop.handlingMs),
    [hasBar ? bar(clock(hop, startedAt), clock(hop, endedAt), barsMs) : '', OUTCOME_TONES[outcome]],
    [outcome, OUTCOME_TONES[outcome]],
  ]
}

function reportTime({ at, timed }: HopReport): string {
  return `${formatInstant(at)}${timed ? '' : ' (received)'}`
}

/** What a hop's row has no room for: why it is not OK, where it sent the message, how long it queued it. */
function hopNotes(hop: Hop, look: Look, withReports: boolean): Styled[][] {
  const last = hop.reports.findLast(({ outcome }) => outcome === hop.outcome)
  const isExplained = last && hop.outcome !== 'OK' && last.text.trim().toUpperCase() !== hop.outcome
  const facts = [hop.endpoint && `to ${hop.endpoint}`, hop.queuedMs && `queued for ${formatDuration(hop.queuedMs)}`]
  const sentence = (text: string, tone: Tone): Styled[][] =>
    text ? wrap(text, look.columns - NOTE_INDENT.length - 2).map((line) => [[line, tone]]) : []
  const reports = withReports
    ? hop.reports.map((report): Styled[] => [[reportTime(report), 'dim'], `  ${report.text}`])
    : sentence(isExplained ? last.text : '', OUTCOME_TONES[hop.outcome])
  return [...reports, ...sentence(facts.filter(Boolean).join(', '), 'dim')].map((line) => [NOTE_INDENT, ...line])
}

function route(from: string | null, to: string | null): string {
  return `  ${from ?? '?'} → ${to ?? '?'}  `
}

function messageHead(message: Message): Styled[][] {
  const { attachmentFormats, supplementTypes, goalCode, problemCode, waitMs } = message
  const details = [
    problemCode && `problem ${problemCode}`,
    goalCode && `goal ${goalCode}`,
    attachmentFormats.length > 0 && `attachments ${attachmentFormats.join(', ')}`,
    supplementTypes.length > 0 && `supplements ${supplementTypes.join(', ')}`,
    waitMs && `sent after a wait of ${formatDuration(waitMs)}`,
  ].filter(Boolean)
  const head: Styled[] = [
    [message.name ?? message.type ?? 'message', 'bold'],
    route(message.from ?? message.fromRole, message.to ?? message.toRole),
    [message.id, 'dim'],
  ]
  return details.length > 0 ? [head, [NOTE_INDENT, [details.join('; '), 'dim']]] : [head]
}

/** Each message with a row for each of its hops, all in the same columns. */
export function timelineLines(thread: Thread, look: Look, withReports: boolean): Styled[][] {
  const hops = thread.messages.flatMap((message) => message.hops)
  if (hops.length === 0) return []
  const clock = clockOf(thread)
  const endMs = hops.reduce((latest, hop) => Math.max(latest, hop.endedAt ? clock(hop, hop.endedAt) : 0), 0)
  const cells = hops.map((hop) => hopCells(hop, clock, look.columns >= COLUMNS_FOR_BARS ? endMs : 0))
  const titles = ['at', 'hop', 'handler', 'transit', 'handling', '', 'outcome'].map((title): Styled => [title, 'dim'])
  const [titleRow = [], ...rows] = align([titles, ...cells], [0, 3, 4])

  const lines: Styled[][] = [['  ', ...titleRow]]
  let row = 0
  for (const message of thread.messages) {
    for (const { name, fromRole, toRole, beforeMessageId } of thread.inferredMessages) {
      if (beforeMessageId === message.id)
        lines.push([[`${name}${route(fromRole, toRole)}not reported; the next message proves it`, 'dim']])
    }
    lines.push(...messageHead(message))
    for (const hop of message.hops) {
      lines.push(['  ', ...(rows[row++] ?? [])])
      for (const note of hopNotes(hop, look, withReports)) lines.push(note)
    }
    if (message.hops.at(-1)?.kind === 'receive') continue
    lines.push([
      NOTE_INDENT,
      message.arrived ? ['it arrived, as a reply proves', 'dim'] : ['nobody reported receiving it', 'yellow'],
    ])
  }
  return lines
}

export function eventLines(thread: Thread, withReports: boolean): Styled[][] {
  const clock = clockOf(thread)
  const listed = withReports ? thread.events : thread.events.slice(0, LISTED_EVENTS)
  const rows = listed.map(({ handler, instance, at, timed, kind, text, outcome }): Styled[] => [
    timed ? formatOffset(clock({ handler, instance }, at)) : '',
    replicaName({ handler, instance }),
    kind === 'webhook' ? kind : '',
    [text, outcome === 'ERR' ? 'red' : undefined],
  ])
  const unlisted = thread.events.length - listed.length
  return [
    ...align(rows, [0]),
    ...(unlisted > 0 ? [[`and ${counted(unlisted, 'more event')}, which --reports lists`]] : []),
  ]
}
