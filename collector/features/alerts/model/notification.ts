import { randomBytes } from 'node:crypto'
import { isIPv6 } from 'node:net'
import { threadLink } from '../../../../protocol/thread-link.ts'
import { formatTime } from '../../../../protocol/time.ts'
import type { Config } from '../../../base/config/config.ts'
import { publicPath } from '../../../base/public-path.ts'
import { OTHER_CAUSES, type Described } from './alert-record.ts'
import type { Alert, Delivery, Sample } from './schemas.ts'
import { defuse } from './text.ts'

/** What a channel is told of an alert. A webhook posts it as it is. */
export interface Notification {
  id: string
  reason: Delivery['reason'] | 'test'
  state: Alert['state']
  /** One line, safe to show anywhere. */
  title: string
  /** A sample's thread, or else the Alerts page. */
  url: string
  /** The page of the alert's problem. */
  problemUrl: string | null
  alert: Omit<Described, 'state' | 'samples' | 'deliveries'> & {
    samples: (Sample & { url: string })[]
  }
}

/** With no slash at its end. */
export function dashboardUrl({
  'public-url': publicUrl,
  host,
  port,
}: Pick<Config, 'public-url' | 'host' | 'port'>): string {
  const name = host === '0.0.0.0' || host === '::' ? 'localhost' : host
  const { origin } = new URL(publicUrl ?? `http://${isIPv6(name) ? `[${name}]` : name}:${port}`)
  return origin + publicPath(publicUrl)
}

/** The first sample that has a thread. Among many causes it is the latest, since that one is the news. */
function leadingSample<One extends Sample>(cause: string, samples: One[]): One | undefined {
  const ordered = cause === OTHER_CAUSES ? samples.toReversed() : samples
  return ordered.find(({ threadId }) => threadId) ?? ordered[0]
}

/** `faber`, `3,000 handlers like wallet-1`, or for a configured group `3,000 handlers in phones`. */
function handlersOf(alert: Pick<Alert, 'handler' | 'group' | 'handlers' | 'handlerCount'>): string | null {
  const { handler, group = '', handlers = [], handlerCount = 0 } = alert
  if (!handlerCount) return handler
  const isConfigured = !/[*#]$/.test(group)
  if (handlerCount === 1) return isConfigured ? `${handlers[0]} in ${group}` : `${handlers[0]}`
  return `${handlerCount.toLocaleString('en')} handlers ${isConfigured ? `in ${group}` : `like ${handlers[0]}`}`
}

/** Who has which fault. */
export function subjectOf(alert: Parameters<typeof handlersOf>[0] & Pick<Alert, 'cause'>): string {
  const who = handlersOf(alert)
  return who === null ? alert.cause : `${who}: ${alert.cause}`
}

export function notificationOf(
  record: Described,
  { id, reason }: Pick<Notification, 'id' | 'reason'>,
  baseUrl: string,
): Notification {
  const { state: _state, deliveries, ...alert } = record
  const state = reason === 'resolved' ? 'resolved' : 'firing'
  const linkTo = (threadId?: string | null): string => baseUrl + (threadId ? threadLink(threadId) : '/alerts')
  const samples = alert.samples.map((sample) => ({ ...sample, url: linkTo(sample.threadId) }))
  return {
    id,
    reason,
    state,
    title: defuse(`[${reason === 'test' ? reason : state}] ${subjectOf(alert)}`),
    url: linkTo(leadingSample(alert.cause, samples)?.threadId),
    problemUrl: alert.problemId && `${baseUrl}/problems/${alert.problemId}`,
    alert: { ...alert, samples },
  }
}

/** Lines for a person to read. The values are strangers' text. */
export function factsOf({ alert, state }: Notification): [label: string, value: string][] {
  const sample = leadingSample(alert.cause, alert.samples)
  const resolution = alert.resolution === 'quiet' ? 'it has stopped happening' : 'it was put right'
  const facts: [string, string | null | undefined | false][] = [
    ['Problem', alert.summary !== sample?.text && alert.summary],
    ['Handler', handlersOf(alert)],
    ['Tenant', alert.forTenant ?? alert.tenant],
    ['Endpoint', alert.endpoint],
    ['Message type', sample?.messageType],
    ['Route', sample?.route.join(' → ')],
    ['Outcome', sample?.text],
    ['Count', `${alert.count} since ${alert.openedAt}`],
    ['Rule', `${alert.rule} (${alert.severity})`],
    ['Resolved', state === 'resolved' && resolution],
  ]
  return facts.filter((fact): fact is [string, string] => Boolean(fact[1]))
}

/** What `didtrace alerts test` sends. */
export function sampleNotification(baseUrl: string, nowMs: number): Notification {
  const id = randomBytes(10).toString('hex')
  const now = formatTime(nowMs)
  const cause = 'a test of this channel; nothing is wrong'
  const messageType = 'https://didcomm.org/trust_ping/1.0/ping'
  return notificationOf(
    {
      id,
      rule: 'test',
      severity: 'info',
      state: 'firing',
      handler: 'didtrace',
      cause,
      count: 1,
      problemId: null,
      threads: null,
      summary: null,
      openedAt: now,
      lastSeenAt: now,
      resolvedAt: null,
      resolution: null,
      samples: [{ threadId: null, messageId: null, messageType, route: ['didtrace'], text: `ERR (${cause})`, at: now }],
      deliveries: [],
    },
    { id, reason: 'test' },
    baseUrl,
  )
}
