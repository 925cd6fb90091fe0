import type { Entry, HopDraft, Route } from '../model/draft.ts'
import { ROUNDING_MS } from './clocks.ts'
import { timeOf } from './hop.ts'

/** Works out each hop's transit and queue times, after clock offsets. */
export function timeRoute({ hops }: Route): void {
  for (const hop of hops) {
    const { previous } = hop
    if (!Number.isNaN(hop.queuedAtMs)) hop.queuedMs = Math.max(0, leftQueueMs(hop) - hop.queuedAtMs)
    if (previous === null) continue
    // The time at which this hop got the message, on the clock of the one before.
    const gotMs = hop.startMs + hop.offsetMs - previous.offsetMs
    if (Number.isNaN(previous.queuedMs)) previous.queuedMs = Math.max(0, gotMs - previous.queuedAtMs)
    const followsGap = hop.position !== null && hop.position > (previous.position ?? 0) + 1
    if (!followsGap) hop.transitMs = Math.max(0, gotMs - handoverMs(previous, gotMs))
  }
}

/** The first report after the message was queued that doesn't say that it still is. */
function leftQueueMs({ entries }: HopDraft): number {
  const queued = entries.findLastIndex(({ reading, report }) => reading.queued && report.atMs !== null)
  return Math.floor(entries[queued + 1]?.report.atMs ?? NaN)
}

/** A hop's last report before the next hop got the message: its `OK` may come only after the round trip. */
function handoverMs({ entries }: HopDraft, gotMs: number): number {
  let low = 0
  for (let high = entries.length; low < high;) {
    const middle = (low + high) >> 1
    if (timeOf(entries[middle] as Entry) < gotMs + ROUNDING_MS + 1) low = middle + 1
    else high = middle
  }
  const { report, reading } = entries[low - 1] ?? {}
  // After these the message stayed where it was, for a time that no report gives.
  if (!report || !reading || reading.queued || reading.retrying || reading.outcome === 'ERR') return NaN
  if (reading.handover === 'offered') return NaN
  return Math.floor(report.atMs ?? NaN)
}
