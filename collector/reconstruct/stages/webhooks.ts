import { appendTo } from '../../../protocol/append-to.ts'
import { originOf } from '../../../protocol/origin.ts'
import { entriesWhere, type Entry, type Route } from '../model/draft.ts'
import { UNNAMED } from './group.ts'

/** An agent's webhooks about a thread did not reach one controller. */
export interface WebhookFailure {
  handler: string
  /** The controller's scheme, host and port. */
  origin: string | null
  /** The last failed try that was reported. */
  last: Entry
  /** `retried` is stock ACA-Py's, which doesn't say whether its last try got through. */
  outcome: 'dropped' | 'failing' | 'retried' | 'delivered'
}

// Stock ACA-Py tries a webhook five times, each 10 s after the one before has failed.
const TRIES = 5
const LEAST_TRIES = 3
const RETRY_GAP_MS = { least: 9900, most: 11_500 }
/** A webhook this near to the agent's other work on the thread may be news of that work, and no retry. */
const PROMPTED_MS = 2000

const SEVERITY = ['delivered', 'retried', 'failing', 'dropped']

export function isWebhook({ report, reading }: Pick<Entry, 'report' | 'reading'>): boolean {
  return reading.webhook || (report.operator?.webhookTopic ?? null) !== null
}

/** The worst that is known of each handler's webhooks to each controller. `events` are in order of time. */
export function findWebhookFailures(routes: Route[], events: Entry[]): WebhookFailure[] {
  const byTopic = new Map<string, Entry[]>()
  for (const entry of events) {
    if (!isWebhook(entry)) continue
    const { report, reading } = entry
    const key = JSON.stringify([report.handler, report.endpoint ?? reading.endpoint, report.operator?.webhookTopic])
    appendTo(byTopic, key, entry)
  }

  const failures = new Map<string, WebhookFailure>()
  let work: Map<string | null, Set<number>> | undefined
  const isPrompted = ({ report: { handler, atMs } }: Entry): boolean => {
    const slots = (work ??= slotsOfWork(routes, events)).get(handler)
    return [-1, 0, 1].some((step) => slots?.has(slotOf(atMs ?? NaN) + step))
  }
  for (const entries of byTopic.values()) {
    const found = entries[0]?.reading.webhook ? inferredFailure(entries, isPrompted) : statedFailure(entries)
    if (!found) continue
    const { report, reading } = found.last
    const failure = {
      ...found,
      handler: report.handler ?? UNNAMED,
      origin: originOf(report.endpoint ?? reading.endpoint),
    }
    const key = JSON.stringify([failure.handler, failure.origin])
    if (SEVERITY.indexOf(failure.outcome) >= SEVERITY.indexOf(failures.get(key)?.outcome ?? ''))
      failures.set(key, failure)
  }
  return [...failures.values()]
}

type Found = Pick<WebhookFailure, 'last' | 'outcome'> | undefined

/** The plugin reports each try that fails, and a delivery that follows one. */
function statedFailure(entries: Entry[]): Found {
  const last = entries.findLast(({ report }) => report.outcome === 'ERR' || report.outcome === 'PEND')
  if (!last) return undefined
  if (entries.at(-1)?.report.outcome === 'OK') return { last, outcome: 'delivered' }
  return { last, outcome: entries.some(({ report }) => report.outcome === 'ERR') ? 'dropped' : 'failing' }
}

/** Stock ACA-Py shows only that it began a delivery. A run of them, 10 s apart with nothing to prompt them, is retries. */
function inferredFailure(entries: Entry[], isPrompted: (entry: Entry) => boolean): Found {
  const runs: { atMs: number; tries: number; unprompted: number }[] = []
  let found: Found
  let oldest = 0
  for (const entry of entries) {
    const { atMs } = entry.report
    if (!entry.reading.opensAttempt || atMs === null) continue
    while (atMs - (runs[oldest]?.atMs ?? atMs) > RETRY_GAP_MS.most) oldest++
    // Webhooks are retried in the order in which they failed.
    const before = atMs - (runs[oldest]?.atMs ?? atMs) >= RETRY_GAP_MS.least ? runs[oldest++] : undefined
    const tries = (before?.tries ?? 0) + 1
    const unprompted = before ? before.unprompted + Number(!isPrompted(entry)) : 0
    runs.push({ atMs, tries, unprompted })
    if (unprompted < LEAST_TRIES - 1) continue
    found = { last: entry, outcome: tries >= TRIES || found?.outcome === 'dropped' ? 'dropped' : 'retried' }
  }
  return found
}

function slotOf(atMs: number): number {
  return Math.floor(atMs / (PROMPTED_MS / 2))
}

/** For each handler, the seconds in which it reported anything but a webhook. */
function slotsOfWork(routes: Route[], events: Entry[]): Map<string | null, Set<number>> {
  const slots = new Map<string | null, Set<number>>()
  for (const { report } of entriesWhere(routes, events, (entry) => !isWebhook(entry))) {
    const { handler, atMs } = report
    if (atMs !== null) slots.set(handler, (slots.get(handler) ?? new Set()).add(slotOf(atMs)))
  }
  return slots
}
