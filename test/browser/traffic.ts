import { wireReport } from '../support/reports.ts'

type Report = Record<string, unknown>

export const MARKUP = '<img src=x onerror="document.title=1"><script>document.title=1</script>'
export const LONG_DID = `did:peer:2.Ez6LS${'bKq7Vv9Wm3xT'.repeat(60)}`
/** Every character that means something in a URL. */
export const AWKWARD_ID = `a/b?c=d&e#f%20 +${MARKUP}`

interface Journey {
  id: string
  thread: string
  type: string
  /** The sender, any mediators, and the recipient. Null is a party that doesn't report. */
  route: (string | null)[]
  atMs?: number
  /** The outcome of the last handler that reports. */
  ending?: string
  more?: Report
}

/** One message's reports: 10 ms to each next handler, which takes 4 ms. */
export function journey({ id, thread, type, route, atMs = 0, ending, more }: Journey): Report[] {
  const last = route.findLastIndex((handler) => handler !== null)
  return route.flatMap((handler, index): Report[] => {
    if (handler === null) return []
    const parts = { atMs: atMs + index * 14, elapsedMs: 4, ...(index === last && ending && { outcome: ending }) }
    const inner = { thread, type, ...more }
    if (index === 0) return [wireReport(`${id}.0`, handler, { outcome: 'OK (delivered)', ...inner, ...parts })]
    if (index === route.length - 1) return [wireReport(id, handler, { outcome: 'OK (handled)', ...inner, ...parts })]
    return [wireReport(`${id}.${index}`, handler, { outcome: 'OK (forwarded)', ...parts })]
  })
}

const THERE = ['faber', 'mediator', 'alice']
const BACK = ['alice', 'faber']
const ISSUE = 'issue-credential/2.0'

export function offer(thread: string, parts: Partial<Journey> = {}): Report[] {
  return journey({ id: thread, thread, type: `${ISSUE}/offer-credential`, route: THERE, ...parts })
}

/** A whole issuance, in which the holder thinks for `thinkMs`. */
export function issuance(thread: string, thinkMs = 50): Report[] {
  return [
    ...offer(thread),
    ...journey({ id: `${thread}-r`, thread, type: `${ISSUE}/request-credential`, route: BACK, atMs: thinkMs }),
    ...journey({ id: `${thread}-i`, thread, type: `${ISSUE}/issue-credential`, route: THERE, atMs: thinkMs + 30 }),
    ...journey({ id: `${thread}-a`, thread, type: `${ISSUE}/ack`, route: BACK, atMs: thinkMs + 70 }),
  ]
}

/** One thread of `reports` reports, four to a message. */
export function longThread(thread: string, reports: number): Report[] {
  const route = ['faber', 'mediator', 'relay', 'alice']
  return Array.from({ length: reports / route.length }, (_, index) =>
    journey({
      id: index === 0 ? thread : `${thread}-${index}`,
      thread,
      type: `chat/1.0/line-${index}`,
      route: index % 2 ? route.toReversed() : route,
      atMs: index * 60,
    }),
  ).flat()
}

/** One thread of each kind that the pages must draw. */
export const traffic: Report[] = [
  ...[1, 2, 3, 4, 5].flatMap((number) => issuance(`usual-${number}`)),
  ...issuance('slow-issuance', 300_000),
  {
    ...wireReport('N/A', 'faber', { thread: 'slow-issuance', atMs: 8 }),
    traced_type: 'dict:Exchange',
    outcome: 'OutboundTransportManager.DELIVER.END.http://controller:8022/webhooks/topic/issue_credential/',
  },
  ...journey({
    id: 'nested-proof',
    thread: 'nested-proof',
    type: 'present-proof/2.0/request-presentation',
    route: THERE,
    atMs: 1000,
    more: { parent_thread_id: 'slow-issuance' },
  }),
  ...offer('failed-offer', { ending: 'ERR (wallet is locked)', more: { vendor_field: 'kept as sent' } }),
  ...offer('queued-offer', { route: ['faber', 'mediator', null], ending: 'PEND (queued for pickup)' }).map(
    (report) => ({ ...report, connection_id: `${report.handler}-to-alice` }),
  ),
  ...offer('orphan-offer', { more: { parent_thread_id: 'untraced-invitation' } }),
  wireReport('skewed.0', 'faber', { atMs: 5000 }),
  wireReport('skewed', 'bob', { atMs: 0 }),
  ...journey({
    id: AWKWARD_ID,
    thread: AWKWARD_ID,
    type: 'basicmessage/1.0/message',
    route: [MARKUP, 'constructor', LONG_DID],
    ending: `ERR (${MARKUP} ${LONG_DID})`,
    more: { connection_id: MARKUP, tags: { note: MARKUP } },
  }),
  { handler: 'alice', outcome: 'ERR (could not decrypt)' },
]
