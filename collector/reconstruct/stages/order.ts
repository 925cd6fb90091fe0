import type { Protocol, Step } from '../../../protocol/catalogue/protocol.ts'
import { Run } from '../../../protocol/catalogue/run.ts'
import { isProblem, type HopDraft, type Route } from '../model/draft.ts'
import { REPLICA_SKEW_MS } from './clocks.ts'
import { compareText, compareTimes, sortInPlace } from './compare.ts'

/** Further than any message that fits, and nearer than one that doesn't. */
const LATE = 1000

/**
 * How far a handler's own times are believed.
 * - `as-reported`: wholly, where one process gave both.
 * - `late-reports`: a report composed after the round trip can make a reply seem to come before its cause.
 * - `unnamed-replicas`: reports that name no process may come from several.
 */
type Doubt = 'as-reported' | 'late-reports' | 'unnamed-replicas'

/** The thread's opener first, then by time after clock offsets, which keeps every cause before its effect. */
export function sortByTime(routes: Route[], opener: Route | undefined): void {
  sortInPlace(
    routes,
    (a, b) =>
      Number(b === opener) - Number(a === opener) || compareTimes(sentAt(a), sentAt(b)) || compareText(a.id, b.id),
  )
}

function sentAt({ firstTimed }: Route): number {
  if (firstTimed === null) return NaN
  return (firstTimed.kind === 'send' ? firstTimed.firstReportMs : firstTimed.startMs) + firstTimed.offsetMs
}

/**
 * Reads `routes`, which are sorted by time, in the order that fits the protocol best. Unless the order by time fits
 * perfectly, clocks count only where one handler's own reports say which of two messages it saw first.
 */
export function runInBestOrder(protocol: Protocol, routes: Route[], opener: Route | undefined): Run<Route> {
  const byTime = new Run<Route>(protocol)
  for (const route of routes) byTime.take(route)
  const fits = isFlawless(byTime) && routes.every(hasSoundTime)
  if (fits || routes.length === 1) return byTime

  const asReported = runGreedily(protocol, routes, opener, 'as-reported')
  const allowingLateReports = runGreedily(protocol, routes, opener, 'late-reports')
  const fewerMisfits = asReported.misfits - allowingLateReports.misfits
  const fewerGaps = gapsIn(asReported) - gapsIn(allowingLateReports)
  const best = fewerMisfits >= 0 && fewerGaps >= 0 && fewerMisfits + fewerGaps > 0 ? allowingLateReports : asReported
  if (isFlawless(best)) return best

  const allowingReplicas = runGreedily(protocol, routes, opener, 'unnamed-replicas')
  return isFlawless(allowingReplicas) ? allowingReplicas : best
}

function isFlawless({ misfits, skipped }: Run<Route>): boolean {
  return misfits === 0 && skipped === 0
}

function hasSoundTime({ firstTimed }: Route): boolean {
  return firstTimed?.offsetMs === 0
}

function gapsIn(run: Run<Route>): number {
  return run.skipped + run.exchanges.filter(({ last }) => !last.ends).length
}

/** Messages of one name keep their order, so at each point only the earliest of each name can be next. */
interface Queue {
  step: Step | null
  /** Places in the order by time, the earliest last. */
  places: number[]
}

function runGreedily(protocol: Protocol, routes: Route[], opener: Route | undefined, doubt: Doubt): Run<Route> {
  const run = new Run<Route>(protocol)
  const byStep = new Map<Step | 'problem' | null, Queue>()
  for (let place = routes.length - 1; place >= 0; place--) {
    const route = routes[place] as Route
    if (route === opener) continue
    const step = isProblem(route) ? null : run.stepOf(route)
    const key = isProblem(route) ? 'problem' : step
    if (!byStep.has(key)) byStep.set(key, { step, places: [] })
    byStep.get(key)?.places.push(place)
  }
  if (opener) run.take(opener)

  const placeOf = (queue: Queue): number => queue.places.at(-1) ?? 0
  const headOf = (queue: Queue): Route => routes[placeOf(queue)] as Route
  for (
    let queues = [...byStep.values()];
    queues.length > 0;
    queues = queues.filter(({ places }) => places.length > 0)
  ) {
    const free = queues.filter(
      (queue) => !queues.some((other) => other !== queue && cameBefore(headOf(other), headOf(queue), doubt)),
    )
    const earliest = Math.min(...queues.map(placeOf))
    const costOf = (queue: Queue): number => {
      if (queue.step) return Math.min(run.distanceTo(headOf(queue), queue.step), 2 * LATE)
      return placeOf(queue) === earliest && !isProblem(headOf(queue)) ? -1 : LATE
    }
    const next = (free.length > 0 ? free : queues).reduce((a, b) =>
      (costOf(a) - costOf(b) || (a.step?.index ?? 0) - (b.step?.index ?? 0) || placeOf(a) - placeOf(b)) <= 0 ? a : b,
    )
    run.take(headOf(next))
    next.places.pop()
  }
  return run
}

/** Whether a party to both messages reported `a` before it had `b`. */
function cameBefore(a: Route, b: Route, doubt: Doubt): boolean {
  // Where both ends reported both messages, each confirms the other's order.
  const isOneSided = [a.from, a.to, b.from, b.to].includes(null)
  const shows = (hopA: HopDraft | null | undefined, hopB: HopDraft | null | undefined): boolean => {
    if (!hopA || !hopB || hopA.handler !== hopB.handler) return false
    const mayBeReplicas =
      hopA.instance !== hopB.instance || (doubt === 'unnamed-replicas' && hopA.instance === null && isOneSided)
    if (!(hopA.firstReportMs + (mayBeReplicas ? REPLICA_SKEW_MS : 0) < hopB.startMs)) return false
    return doubt === 'as-reported' || hopB.startIsFirm || (isProblem(a) && hopA.kind === hopB.kind)
  }
  const sendA = a.from === null ? null : a.hops[0]
  const sendB = b.from === null ? null : b.hops[0]
  return shows(sendA, sendB) || shows(sendA, b.receipt) || shows(a.receipt, sendB) || shows(a.receipt, b.receipt)
}
