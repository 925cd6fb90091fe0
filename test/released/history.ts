import assert from 'node:assert/strict'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Collector, startCollector } from '../support/collector.ts'
import { deploy, waitFor, type Deployment } from './deployment.ts'
import type { Reopening } from './reopen.ts'

// The day is years past, so the collector's clock and the machine's already disagree as they will in any later year.
const at = (time: string): string => `2024-01-15T${time}:00.000Z`

/** Enough for the totals to be rolled up. */
const PINGS = 2100

const CONFIG = `public-url: https://trace.example
stall-after: 3s
alerts:
  rules:
    - { name: errors, when: error, unless: { text: ledger } }
    - { name: ledger, when: error, text: ledger, severity: critical, repeat-interval: 20m }
    - { name: stuck, when: stalled }
protocols:
  - name: purchase
    prefix: https://example.com/
    versions: ['1.0']
    roles: [buyer, seller]
    messages:
      order: { from: buyer, starts: true }
      invoice: { from: seller, after: [order], ends: true }
`

type Report = Record<string, unknown>

/** Every hop's report of a thread. A step is `sender>recipient name`, and may have a mediator between the two. */
function thread(id: string, protocol: string, steps: string[]): Report[] {
  return steps.flatMap((step, index) => {
    const [route = '', name] = step.split(' ')
    const handlers = route.split('>')
    const messageId = index === 0 ? id : `${id}-${index}`
    return handlers.map((handler, hop) => {
      const isLast = hop === handlers.length - 1
      const isForward = hop > 0 && !isLast
      return {
        '@type': 'https://didcomm.org/tracing/1.0/trace_report',
        msg_id: isLast ? messageId : `${messageId}.${hop}`,
        ...(!isForward && { thread_id: id }),
        handler,
        traced_type: isForward ? 'https://didcomm.org/routing/1.0/forward' : `${protocol}/${name}`,
        str_time: new Date(Date.parse(at('08:00')) + index * 100 + hop * 20).toISOString(),
        elapsed_milli: 3 + hop,
        outcome: 'OK',
        ...(!isLast && { endpoint: `https://${handlers[hop + 1]}.example` }),
      }
    })
  })
}

const ISSUANCE = [
  'faber>mediator>alice offer-credential',
  'alice>faber request-credential',
  'faber>mediator>alice issue-credential',
  'alice>faber ack',
]
const issuance = (id: string): Report[] => thread(id, 'https://didcomm.org/issue-credential/2.0', ISSUANCE)
const ping = (id: string, from: string, to: string): Report[] =>
  thread(id, 'https://didcomm.org/trust_ping/1.0', [`${from}>${to} ping`])
const failure = (id: string, handler: string, cause: string): Report[] =>
  ping(id, 'faber', handler).map((report, hop) => (hop === 0 ? report : { ...report, outcome: `ERR (${cause})` }))
const unanswered = (id: string, handler: string): Report[] =>
  thread(id, 'https://didcomm.org/didexchange/1.1', [`alice>${handler} request`])

const OWN_FIELDS = { connection_id: 'connection-1', record_id: 'record-1', tags: { ticket: 'HELP-12' } }
const labelled = (id: string): Report[] =>
  issuance(id).map((report) => (report.handler === 'faber' ? { ...report, ...OWN_FIELDS } : report))
const queued = (id: string): Report[] =>
  labelled(id)
    .slice(0, 2)
    .map((report, hop) =>
      hop === 0 ? report : { ...report, outcome: 'PEND (queued for pickup)', connection_id: 'connection-2' },
    )

const DISK_FULL = failure('failed', 'broken', 'disk full')

export const JOURNAL_THREAD = 'journalled'

export const REOPENING: Reopening = {
  config: CONFIG,
  at: at('12:30'),
  reports: [
    ...DISK_FULL,
    ...issuance('issued'),
    ...issuance('resumed').slice(-2),
    ...failure('failed-later', 'broken', 'disk full'),
    ...failure('silenced-later', 'muted', 'out of memory'),
    ...failure('new', 'newcomer', 'no such key'),
  ],
  paths: [
    '/api/stats',
    '/api/threads?status=error,stalled&sort=oldest',
    '/api/threads?handler=mediator&protocol=issue-credential',
    '/api/threads?q=DISK',
    '/api/threads?q=HELP-12',
    '/api/threads?connection=connection-2',
    ...['problems', 'endpoints', 'agent'].map(
      (route) => `/api/${route}?from=${at('08:00')}&to=${at('12:15')}${route === 'agent' ? '&handler=mediator' : ''}`,
    ),
    ...['issued-2.1', 'resumed', 'failed', 'purchase', 'labelled', 'queued', JOURNAL_THREAD].map(
      (id) => `/api/threads/${id}`,
    ),
    '/api/threads/failed/reports',
    `/api/histogram?from=${at('08:00')}&to=${at('12:15')}`,
    '/api/routes',
    '/api/agents',
    `/api/agent?handler=wallet-1&from=${at('08:00')}&to=${at('12:15')}`,
    '/api/protocols',
    `/api/protocols?from=${at('11:00')}&to=${at('12:15')}`,
    ...['broken', 'cured', 'gone', 'known', 'nagged', 'muted', 'slow', 'slower', 'unheard', 'replayed'].map(
      (handler) => `/api/alerts?handler=${handler}`,
    ),
    '/api/alerts/count',
    '/api/silences',
    '/jaeger/api/services',
  ],
}

/** What the webhook is owed after the reopening, as `reason rule handler`. Every other alert must stay quiet. */
export const OWED = [
  'opened errors newcomer',
  'opened errors replayed',
  'opened errors unheard',
  'opened stuck slower',
  'repeated ledger nagged',
]

async function send({ url }: Collector, path: string, body?: unknown): Promise<void> {
  const headers = { 'content-type': 'application/json' }
  const response = await fetch(url + path, { method: 'POST', headers, body: JSON.stringify(body ?? {}) })
  assert(response.ok, `POST ${path}: ${await response.text()}`)
}

async function told({ webhook }: Deployment, reason: string, handler: string): Promise<void> {
  const isTold = (): boolean => webhook.taken.some((each) => each.reason === reason && each.alert.handler === handler)
  assert(await waitFor(isTold), `The alert of ${handler} was never ${reason}.`)
}

/** Has a version write a data folder over three runs, the last of which ends in a crash. */
export async function writeHistory(start: typeof startCollector, data: string): Promise<void> {
  const morning = await deploy({ start, data, config: CONFIG, at: at('09:00') })
  try {
    const pings = Array.from({ length: PINGS }, (_, index) => ping(`ping-${index}`, `wallet-${index % 3}`, 'faber'))
    await morning.collector.post([...pings.flat(), ...failure('forgotten', 'gone', 'timed out')])
    assert(await waitFor(() => morning.otlp.spans.length === 2 * PINGS + 2), 'The pings were not exported.')
    // No route says when the totals are rolled up, or when ClickHouse has removed the files that it has merged.
    await sleep(30_000)
  } finally {
    await morning.stop()
  }

  const noon = await deploy({ start, data, config: CONFIG, at: at('12:00') })
  const { collector } = noon
  try {
    await told(noon, 'resolved', 'gone')
    await send(collector, '/api/silences', { handler: 'muted', duration: '2h', comment: 'maintenance' })
    await send(collector, '/v1/reports?imported=true', failure('imported', 'historic', 'long ago'))
    await send(collector, '/v1/reports?imported=true', queued('queued'))
    await collector.post([
      ...issuance('issued'),
      ...issuance('resumed').slice(0, -2),
      ...labelled('labelled'),
      ...thread('purchase', 'https://example.com/purchase/1.0', ['alice>shop order', 'shop>alice invoice']),
      ...DISK_FULL,
      ...DISK_FULL,
      ...failure('recovered', 'cured', 'busy'),
      ...failure('acknowledged', 'known', 'ledger is down'),
      ...failure('unacknowledged', 'nagged', 'ledger is down'),
      ...failure('silenced', 'muted', 'disk full'),
      ...unanswered('stalled', 'slow'),
    ])
    await told(noon, 'opened', 'cured')
    await collector.post({ ...ping('recovered', 'faber', 'cured')[1], str_time: at('08:01') })
    await told(noon, 'resolved', 'cured')
    const { alerts } = await collector.get('/api/alerts?handler=known')
    await send(collector, `/api/alerts/${alerts[0].id}/acknowledgement`)
    await told(noon, 'opened', 'slow')
    await sleep(10_000)
    // Stored and out of the journal, but not yet stalled: only the saved positions of the rule and the export lead to it.
    await collector.post(unanswered('stalling', 'slower'))
    await collector.settle()
  } finally {
    await noon.stop()
  }

  const patient = CONFIG.replace(/stall-after: .*/, 'stall-after: 1h')
  const last = await deploy({ start, data, config: patient, at: at('12:05') })
  try {
    await last.collector.settle()
    last.webhook.status = 503
    await last.collector.post(failure('undelivered', 'unheard', 'no route'))
    assert(await waitFor(() => last.webhook.refused.length > 0), 'The webhook was never tried.')
    await sleep(200)
    await last.collector.post([
      ...issuance(JOURNAL_THREAD),
      ...failure('replayed', 'replayed', 'bad key'),
      ...DISK_FULL,
    ])
  } finally {
    await last.stop('SIGKILL')
  }
}
