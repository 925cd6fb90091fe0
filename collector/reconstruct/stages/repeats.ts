import type { Entry, HopDraft } from '../model/draft.ts'
import { ROUNDING_MS } from './clocks.ts'

const ENDS_HANDLING = /\b(handled|processed)\b/i
const REFUSES_REPEAT = /\b(duplicate|replay|already (been )?(handled|processed|received|seen)|(invalid|wrong) state)\b/i

/**
 * The report with which a recipient finished handling a message, if it was then handed that message again and failed
 * or never ended. An `ERR` straight after an `OK` may also be the rest of one handling, so a repeat has to show itself.
 * `wasAnswered` says that the recipient went on to reply.
 */
export function handledBeforeRepeat({ entries }: HopDraft, wasAnswered: boolean): Entry | null {
  const index = entries.findLastIndex(endsWell)
  const handled = entries[index]
  const next = entries.slice(index + 1).find(({ report }) => report.outcome === 'ERR' || report.outcome === 'PEND')
  if (!handled || !next) return null
  if (next.reading.opensAttempt && (handled.reading.phase !== null || ENDS_HANDLING.test(handled.report.text)))
    return handled
  if (next.report.outcome !== 'ERR') return null
  const isRepeat = wasAnswered || REFUSES_REPEAT.test(next.report.text) || beganApart(handled, next)
  return isRepeat ? handled : null
}

/** An `OK` of the handling itself: not a record's change of state, nor one of ACA-Py's inner phases. */
function endsWell({ report, reading }: Entry): boolean {
  if (report.outcome !== 'OK') return false
  return reading.phase === null
    ? !report.operator?.state || ENDS_HANDLING.test(report.text)
    : reading.direction === 'receive'
}

/** Within one handling, a report's elapsed time counts from the report before. */
function beganApart({ report: handled }: Entry, { report: next }: Entry): boolean {
  if (!ENDS_HANDLING.test(handled.text) || handled.atMs === null || next.atMs === null || next.elapsedMs === null)
    return false
  return Math.abs(next.atMs - next.elapsedMs - handled.atMs) > ROUNDING_MS
}
