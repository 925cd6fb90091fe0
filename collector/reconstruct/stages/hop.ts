import { reportIdentity } from '../../../protocol/identity.ts'
import { parseTypeUri } from '../../../protocol/type-uri.ts'
import { instanceOf, type Entry, type HopDraft } from '../model/draft.ts'
import { compareText, sortInPlace } from './compare.ts'
import { isAbandoned } from './record-states.ts'

export function createHop(kind: HopDraft['kind'], position: number | null, handler: string, entry: Entry): HopDraft {
  return {
    kind,
    position,
    handler,
    instance: null,
    connectionId: null,
    entries: [entry],
    outcome: 'UNKNOWN',
    decidedBy: null,
    errorRole: null,
    excuse: null,
    failedRepeat: null,
    endpoint: null,
    type: null,
    uri: null,
    startMs: NaN,
    firstReportMs: NaN,
    endMs: NaN,
    startIsFirm: false,
    earliestHandoverMs: NaN,
    // Not 0, since V8 would have to convert every hop once the first has a large offset.
    offsetMs: NaN,
    previous: null,
    movedOn: false,
    transitMs: NaN,
    queuedAtMs: NaN,
    queuedMs: NaN,
    fate: null,
  }
}

/** Puts a hop's reports in order, and works out what they say together. */
export function settleHop(hop: HopDraft): void {
  hop.offsetMs = 0
  sortInPlace(hop.entries, compareEntries)
  if (hop.entries.length > 1) orderAcrossProcesses(hop)
  hop.instance = instanceOf(hop.entries[0] as Entry)
  hop.decidedBy = decidingEntry(hop.entries)
  hop.outcome = hop.decidedBy?.reading.outcome ?? 'UNKNOWN'
  for (const { report, reading } of hop.entries) {
    hop.connectionId ??= report.operator?.connectionId ?? null
    hop.endpoint = report.endpoint ?? reading.endpoint ?? hop.endpoint
    if (hop.uri !== null || report.type === null) continue
    const uri = parseTypeUri(report.type)
    // A numbered forward's type says nothing of the message inside it.
    if (uri?.generic === 'forward' && hop.position !== null && reading.direction !== 'send') continue
    hop.uri = uri
    hop.type = report.type
  }
  settleTimes(hop)
}

/** Replicas' clocks differ, so what their reports say decides their order. Each one's own order is kept. */
function orderAcrossProcesses({ kind, entries }: HopDraft): void {
  if (kind !== 'receive') {
    if (entries.some(({ report }) => report.messageId === null))
      entries.sort((a, b) => queueStageOf(a) - queueStageOf(b))
    return
  }
  const firstInstance = instanceOf(entries[0] as Entry)
  if (entries.every((entry) => instanceOf(entry) === firstInstance)) return
  // The process that handled the message comes first, so that the others read as repeats.
  const lastWords = new Map(entries.map((entry) => [instanceOf(entry), entry.reading.outcome]))
  const hasHandled = (instance: string | null): number => Number(lastWords.get(instance) === 'OK')
  const instances = [...lastWords.keys()].sort((a, b) => hasHandled(b) - hasHandled(a))
  const places = new Map(instances.map((instance, place) => [instance, place]))
  entries.sort((a, b) => (places.get(instanceOf(a)) ?? 0) - (places.get(instanceOf(b)) ?? 0))
}

/** A message is queued, then handed out, and then acknowledged. */
function queueStageOf({ report, reading }: Entry): number {
  if (reading.handover === 'picked-up') return 2
  return report.messageId === null ? 1 : 0
}

/** By time, and within one instant by what can follow what. Receipts play no part: they depend on arrival order. */
export function compareEntries(a: Entry, b: Entry): number {
  return (
    timeOf(a) - timeOf(b) ||
    stageOf(a) - stageOf(b) ||
    compareText(a.report.text, b.report.text) ||
    compareText(a.report.handler, b.report.handler) ||
    compareText(identityOf(a), identityOf(b))
  )
}

function identityOf(entry: Entry): string {
  return (entry.identity ??= reportIdentity(entry.report))
}

/** A report with no time comes first, unless it ends the hop. */
export function timeOf({ report }: Entry): number {
  return report.atMs ?? (report.outcome === 'OK' || report.outcome === 'ERR' ? Number.MAX_VALUE : 0)
}

const STAGES = { PEND: 1, UNKNOWN: 2, OK: 3, ERR: 4 }

function stageOf({ reading }: Entry): number {
  // ACA-Py encodes and then delivers, and its dispatcher's phase encloses its handlers'.
  if (reading.phase?.endsWith('.ENCODE')) return STAGES[reading.outcome] / 10 - 1
  if (reading.direction === 'receive' && reading.outcome === 'OK') return STAGES.OK + 0.5
  return reading.opensAttempt ? 0 : STAGES[reading.outcome]
}

/** The last report that states an outcome, or the start of a phase that is still open. */
function decidingEntry(entries: Entry[]): Entry | null {
  let lastStated: Entry | null = null
  let lastPhase: Entry | null = null
  let open: Map<string, Entry> | undefined
  for (const entry of entries) {
    const { outcome, phase } = entry.reading
    if (phase === null) {
      // A record is abandoned after its handler has failed, and saying so mends nothing.
      const isAftermath = lastStated?.reading.outcome === 'ERR' && isAbandoned(entry.report.operator?.state)
      // Credo queues a forward and then tries to push it. If the socket has closed, the message is still in the queue.
      entry.isHarmless =
        outcome === 'ERR' && lastStated?.reading.queued === true && /undeliverable/.test(entry.report.text)
      if (outcome !== 'UNKNOWN' && !isAftermath && !entry.isHarmless) lastStated = entry
      continue
    }
    lastPhase = entry
    if (outcome === 'PEND') (open ??= new Map()).set(phase, entry)
    else open?.delete(phase)
  }
  // An agent that runs a plugin beside its stock tracing: `DELIVER.END` means scheduled, and the plugin knows better.
  if (lastStated || lastPhase?.reading.outcome === 'ERR') return lastStated ?? lastPhase
  return open?.values().next().value ?? lastPhase
}

function settleTimes(hop: HopDraft): void {
  let attempted = false
  for (const { report, reading } of hop.entries) {
    if (report.atMs === null) continue
    const atMs = Math.floor(report.atMs)
    const startMs = atMs - Math.round(report.elapsedMs ?? 0)
    if (Number.isNaN(hop.firstReportMs)) {
      hop.firstReportMs = atMs
      hop.startIsFirm = reading.outcome === 'PEND' || startMs < atMs
      // Only the start of a send is sure to be reported before the next handler has the message.
      hop.earliestHandoverMs = startMs
    }
    if (reading.opensAttempt && !attempted && hop.kind === 'send') {
      hop.earliestHandoverMs = atMs
      attempted = true
    }
    const isOwnClock =
      Number.isNaN(hop.startMs) || (report.messageId !== null && (report.operator?.instance ?? null) === hop.instance)
    if (isOwnClock && !(hop.startMs <= startMs)) hop.startMs = startMs
    if (!(hop.endMs > atMs)) hop.endMs = atMs
    if (reading.queued && Number.isNaN(hop.queuedAtMs) && hop.kind !== 'receive') hop.queuedAtMs = atMs
  }
}

/** Whether one process timed both. */
export function hasSameClock(a: HopDraft, b: HopDraft): boolean {
  return a.handler === b.handler && a.instance === b.instance
}

/** From getting the message to the last report. One report with no elapsed time gives none. */
export function handlingMsOf({ entries, startMs, endMs }: HopDraft): number | null {
  let timed = 0
  for (const { report } of entries) {
    if (report.atMs !== null && (report.elapsedMs !== null || ++timed > 1)) return endMs - startMs
  }
  const elapsedMs = entries.length === 1 ? entries[0]?.report.elapsedMs : null
  return elapsedMs ? Math.round(elapsedMs) : null
}
