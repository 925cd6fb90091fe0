import { STEP_TOLERANCE_MS } from '../../base/clock.ts'
import { END_OF_TIME_MS } from '../../base/end-of-time.ts'

export interface ReceiptBounds {
  /** Retention has passed the reports received before this. */
  expiredMs: number
  /** By the clock, the reports received up to this time are too old to keep. */
  dueToExpireMs: number
  /** What a wrong time is replaced with. */
  laterMs: number
}

/** The time under which a report with this time of receipt is stored. */
export function correctReceipt(ms: number, { expiredMs, dueToExpireMs, laterMs }: ReceiptBounds): number {
  // A replayed journal may hold reports that have only just expired, and those must not come back.
  const hasJustExpired = ms >= expiredMs - STEP_TOLERANCE_MS && ms <= dueToExpireMs
  return ms >= END_OF_TIME_MS || (ms < expiredMs && !hasJustExpired) ? laterMs : ms
}
