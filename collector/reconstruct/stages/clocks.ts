import type { HopDraft, Route } from '../model/draft.ts'
import { solveOffsets, type Bound } from './offsets.ts'

/** Times are cut to the millisecond and elapsed times are rounded, so honest clocks can seem this far apart. */
export const ROUNDING_MS = 2

/** One hop had a message before another got that message, or one that it led to. */
export interface Precedence {
  before: HopDraft
  after: HopDraft
  /** The message that `after` belongs to. */
  route: Route
  /** By how much the reported times have it the other way round. */
  breachMs: number
}

export interface Skew {
  /** What to add to each handler's times; only those that need it. */
  offsets: Map<string, number>
  breaches: Precedence[]
  /** False when no fixed offsets can mend every breach, as when a clock jumped. */
  mended: boolean
}

/** Estimates clock offsets from all that is known so far of the order of `routes`, and sets them on the hops. */
export function alignClocks(routes: Route[], opener: Route | undefined): Skew | null {
  let isBroken = false
  visitPrecedences(routes, opener, (before, after, route) => {
    isBroken ||= breachMs(before, after, route) > ROUNDING_MS
  })
  if (!isBroken) return null

  const precedences: Precedence[] = []
  visitPrecedences(routes, opener, (before, after, route) => {
    precedences.push({ before, after, route, breachMs: breachMs(before, after, route) })
  })
  const skew = estimate(precedences)
  for (const route of routes) for (const hop of route.hops) hop.offsetMs = skew.offsets.get(hop.handler) ?? 0
  return skew
}

function visitPrecedences(
  routes: Route[],
  opener: Route | undefined,
  visit: (before: HopDraft, after: HopDraft, route: Route) => void,
): void {
  for (const route of routes) {
    const first = route.firstTimed
    if (first === null) continue
    const answered = route.turn?.answers?.move
    const receipt = answered?.receipt && !Number.isNaN(answered.receipt.startMs) ? answered.receipt : null
    const cause = receipt ?? answered?.lastTimed ?? (route === opener ? null : opener?.firstTimed)
    if (cause && cause.handler !== first.handler) visit(cause, first, route)

    let before: HopDraft | null = null
    for (const hop of route.hops) {
      if (hop.previous && !Number.isNaN(hop.previous.startMs)) before = hop.previous
      if (before && before.handler !== hop.handler && !Number.isNaN(hop.startMs)) visit(before, hop, route)
    }
  }
}

function breachMs(before: HopDraft, after: HopDraft, route: Route): number {
  // A sender may have begun work on a message before it had what the message answers.
  return (
    before.earliestHandoverMs -
    (after === route.firstTimed && after.kind === 'send' ? after.firstReportMs : after.startMs)
  )
}

function estimate(precedences: Precedence[]): Skew {
  const clocks = new Map<string, number>()
  const clockOf = ({ handler }: HopDraft): number => {
    if (!clocks.has(handler)) clocks.set(handler, clocks.size)
    return clocks.get(handler) ?? 0
  }
  const bounds = (gapOf: (precedence: Precedence) => number): Bound[] =>
    precedences.map((each) => ({ earlier: clockOf(each.before), later: clockOf(each.after), gapMs: gapOf(each) }))

  // A lone `OK` proves no skew, but once skew is proved it is the best guess at when the message left.
  const likely = bounds(({ before, breachMs }) => {
    if (breachMs <= ROUNDING_MS) return Math.min(breachMs, 0)
    return breachMs + (before.kind === 'receive' ? 0 : Math.max(0, before.firstReportMs - before.earliestHandoverMs))
  })
  const solution =
    solveOffsets(clocks.size, likely) ??
    solveOffsets(
      clocks.size,
      bounds(({ breachMs }) => breachMs - ROUNDING_MS),
    )
  const partial = (): number[] | null =>
    solveOffsets(
      clocks.size,
      likely.filter(({ earlier, later }) => earlier < later).sort((a, b) => a.earlier - b.earlier),
    )
  const offsets = solution ?? partial() ?? []
  return {
    offsets: new Map([...clocks].flatMap(([handler, clock]) => (offsets[clock] ? [[handler, offsets[clock]]] : []))),
    breaches: precedences.filter(({ breachMs }) => breachMs > ROUNDING_MS),
    mended: solution !== null,
  }
}
