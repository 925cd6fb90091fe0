import { isProblem, type Entry, type HopDraft, type Route } from '../model/draft.ts'
import type { AgentRecord, Hop } from '../model/thread.ts'
import { ROUNDING_MS } from './clocks.ts'

/** A problem report that is sent this near to a failure is taken to be about it. */
const REFUSAL_MS = 2000

/**
 * An `ERR` is what one handler believed. This weighs each hop's against the rest of the thread, and sets its
 * `errorRole`. Call it once replies have marked the messages that arrived.
 */
export function weighErrors(routes: Route[], records: AgentRecord[]): void {
  let answered: Set<Route | undefined> | undefined
  for (const route of routes) {
    let hasFailedLater = false
    for (let index = route.hops.length - 1; index >= 0; index--) {
      const hop = route.hops[index] as HopDraft
      if (hop.kind === 'receive' && (hop.outcome === 'ERR' || hop.outcome === 'PEND')) {
        answered ??= new Set(routes.map((reply) => (isProblem(reply) ? undefined : reply.turn?.answers?.move)))
        setRepeatAside(hop, hop === route.receipt && answered.has(route))
      }
      if (hop.outcome !== 'ERR') continue
      hop.errorRole = isNeedlessAck(route, routes[0]) ? 'overruled' : roleOf(hop, route, hasFailedLater, records)
      hasFailedLater ||= hop.errorRole !== 'overruled'
    }
  }
}

/** ACA-Py answers a repeat that it refuses with a problem report, and abandons a record that may be done already. */
export function markRefusalsOfRepeats(routes: Route[]): void {
  if (!routes.some(isProblem) || !routes.some(({ uri }) => uri?.generic === 'ack')) return
  const failedAtMs = new Map<string | null, number>()
  for (const { receipt } of routes) {
    if (receipt?.outcome === 'ERR') setRepeatAside(receipt, false)
    if (receipt?.failedRepeat) failedAtMs.set(receipt.handler, receipt.endMs)
  }
  for (const route of routes) {
    const apartMs = (route.hops[0]?.startMs ?? NaN) - (failedAtMs.get(route.from) ?? NaN)
    route.refusesRepeat = isProblem(route) && Math.abs(apartMs) < REFUSAL_MS
  }
}

function setRepeatAside(hop: HopDraft, wasAnswered: boolean): void {
  const handled = handledBeforeRepeat(hop, wasAnswered)
  if (!handled) return
  hop.failedRepeat = hop.decidedBy
  hop.decidedBy = handled
  hop.outcome = 'OK'
}

/** A wallet that answers a QR code need not leave an address, and the exchange is over without the ack. */
function isNeedlessAck({ uri, hops }: Route, opener: Route | undefined): boolean {
  const hasNoAddress = (hop: HopDraft | undefined): boolean =>
    hop?.kind === 'send' && hop.endpoint === null && hop.outcome === 'ERR'
  const isConnectionless = opener?.arrived === true && (opener.isOffered || hasNoAddress(opener.hops[0]))
  if (uri?.generic !== 'ack' || !isConnectionless || hops.length > 1 || !hasNoAddress(hops[0])) return false
  return /\bno (usable )?endpoint\b/i.test(hops[0]?.decidedBy?.report.text ?? '')
}

function roleOf(hop: HopDraft, route: Route, hasFailedLater: boolean, records: AgentRecord[]): Hop['errorRole'] {
  // An endpoint answers HTTP 500 when its handler throws, and also when it is only slow.
  if (hop.kind !== 'receive' && hop.movedOn) return hasFailedLater ? 'symptom' : 'overruled'
  // Credo throws when a presentation does not verify.
  const isUnverified = ({ handler, verified }: AgentRecord): boolean => handler === hop.handler && verified === false
  if (hop.kind === 'receive' && route.turn?.step?.name === 'presentation' && records.some(isUnverified))
    return 'symptom'
  // Whatever the problem report is about went wrong first.
  return isProblem(route) ? 'follow-up' : 'cause'
}

/** Whether the hop's `ERR` is a fault in its own right. */
export function hasFailed({ errorRole }: Pick<Hop, 'errorRole'>): boolean {
  return errorRole === 'cause' || errorRole === 'follow-up'
}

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
