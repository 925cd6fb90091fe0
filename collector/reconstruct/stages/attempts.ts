import type { Entry, HopDraft } from '../model/draft.ts'
import { ROUNDING_MS } from './clocks.ts'
import { isByQueueId } from './group.ts'

export interface Attempts {
  /** How many times the handler set about sending or handling the message. */
  tries: number
  failures: number
}

/** Stock phases and RFC outcomes are counted apart: one agent may send both about the same attempt. */
export function countAttempts({ entries }: HopDraft): Attempts {
  let phaseStarts = 0
  let starts = 0
  let ends = 0
  let failures = 0
  let lastEnd: Entry | null = null
  for (const entry of entries) {
    if (isNoAttempt(entry, lastEnd)) continue
    const { outcome, phase, opensAttempt, retrying } = entry.reading
    if (opensAttempt && phase !== null) phaseStarts++
    else if (opensAttempt) starts++
    if (outcome === 'ERR' || retrying) failures++
    if (phase !== null || outcome === 'UNKNOWN' || (outcome === 'PEND' && !retrying)) continue
    if (lastEnd === null || !continues(entry, lastEnd)) ends++
    lastEnd = entry
  }
  return { tries: Math.max(phaseStarts, starts, ends), failures }
}

/** Whether an attempt to send the message has failed, and its handler has neither succeeded nor given up. */
export function isRetrying(hop: HopDraft): boolean {
  if (hop.kind === 'receive' || hop.movedOn) return false
  // Stock ACA-Py shows a failed delivery only by trying again.
  if (hop.decidedBy?.reading.handover === 'scheduled') return countAttempts(hop).tries > 1
  return hop.outcome === 'PEND' && Number.isNaN(hop.queuedAtMs) && countAttempts(hop).failures > 0
}

/** A message may be handed out of a queue, shown in another invitation or dropped, with no new attempt to send it. */
function isNoAttempt(entry: Entry, lastEnd: Entry | null): boolean {
  const { outcome, phase, handover } = entry.reading
  if (handover === 'offered') return phase === null && lastEnd !== null
  return isByQueueId(entry) || (outcome === 'ERR' && entry.report.text.includes('dropped at shutdown'))
}

/** Whether a report only says more about an attempt that has already had an `OK`. */
function continues({ report }: Entry, { report: earlier }: Entry): boolean {
  if (earlier.outcome !== 'OK') return false
  if (report.outcome !== 'OK') return true
  // A record's change of state is no second delivery.
  if ((report.operator?.state ?? null) !== (earlier.operator?.state ?? null)) return true
  if (report.atMs === null || earlier.atMs === null || report.atMs === earlier.atMs) return true
  // In the RFC, a later report's elapsed time counts from the report before.
  return report.text !== earlier.text && report.atMs - (report.elapsedMs ?? Infinity) <= earlier.atMs + ROUNDING_MS
}
