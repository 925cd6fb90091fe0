import { instanceOf, isProblem, type Entry, type HopDraft, type Route } from '../model/draft.ts'
import { ROUNDING_MS } from './clocks.ts'

// A recipient may get one message twice, as when a proxy repeats a request, and then fails on the second.

/** A problem report that is sent this near to a failure is taken to be about it. */
const REFUSAL_MS = 2000
export const ENDS_HANDLING = /\b(handled|processed)\b/i
export const REFUSES_REPEAT =
  /\b(duplicate|replay|already (been )?(handled|processed|received|seen)|(invalid|wrong) state)\b/i

/** Whether this is an `ERR` in the words with which agents refuse a repeat. */
export function saysRepeat(entry: Entry | null): boolean {
  return entry?.report.outcome === 'ERR' && REFUSES_REPEAT.test(entry.report.text)
}

/** Whether this recipient's hop is a second handling of the message, by a replica that goes by another name. */
export function isRepeatElsewhere({ receipt, uri }: Route, hop: HopDraft): boolean {
  if (hop.kind !== 'receive' || receipt === null || hop === receipt) return false
  const isSameConnection = hop.connectionId !== null && hop.connectionId === receipt.connectionId
  // A request to connect has one recipient, and no connection yet.
  return isSameConnection || uri?.foldedName === 'request' || saysRepeat(hop.decidedBy)
}

/** ACA-Py answers a repeat that it refuses with a problem report, and abandons a record that may be done already. */
export function markRefusalsOfRepeats(routes: Route[]): void {
  if (!routes.some(isProblem) || !routes.some(({ uri }) => uri?.generic === 'ack')) return
  const failedAtMs = new Map<string | null, number>()
  for (const route of routes) {
    for (const hop of route.hops) {
      if (hop.kind !== 'receive' || hop.outcome !== 'ERR') continue
      setRepeatAside(hop, false)
      const failure = hop.failedRepeat ?? (isRepeatElsewhere(route, hop) ? hop.decidedBy : null)
      if (failure) failedAtMs.set(hop.handler, failure.report.atMs ?? NaN)
    }
  }
  for (const route of routes) {
    const apartMs = (route.hops[0]?.startMs ?? NaN) - (failedAtMs.get(route.from) ?? NaN)
    route.refusesRepeat = isProblem(route) && Math.abs(apartMs) < REFUSAL_MS
  }
}

/** Gives a hop the outcome of its first handling, if what went wrong afterwards was a repeat. */
export function setRepeatAside(hop: HopDraft, wasAnswered: boolean): void {
  const handled = handledBeforeRepeat(hop, wasAnswered)
  if (!handled) return
  for (const entry of hop.entries.slice(hop.entries.indexOf(handled))) entry.isHarmless = entry.report.outcome === 'ERR'
  hop.failedRepeat = hop.decidedBy
  hop.decidedBy = handled
  hop.outcome = 'OK'
}

/**
 * The report with which a recipient finished handling a message, if it was then handed that message again and failed
 * or never ended. An `ERR` straight after an `OK` may also be the rest of one handling, so a repeat has to show itself.
 * `wasAnswered` says that the recipient went on to reply.
 */
function handledBeforeRepeat({ entries }: HopDraft, wasAnswered: boolean): Entry | null {
  const index = entries.findLastIndex(endsWell)
  const handled = entries[index]
  const next = entries.slice(index + 1).find(({ report }) => report.outcome === 'ERR' || report.outcome === 'PEND')
  if (!handled || !next) return null
  if (instanceOf(next) !== instanceOf(handled)) return handled
  if (next.reading.opensAttempt && (handled.reading.phase !== null || ENDS_HANDLING.test(handled.report.text)))
    return handled
  if (next.report.outcome !== 'ERR') return null
  const isRepeat = wasAnswered || saysRepeat(next) || beganApart(handled, next)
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
