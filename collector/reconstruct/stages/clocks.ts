import { replicaName } from '../../../protocol/replicas.ts'
import type { HopDraft, Route } from '../model/draft.ts'
import { hasSameClock } from './hop.ts'
import { solveOffsets, type Bound } from './offsets.ts'

/** Times are cut to the millisecond and elapsed times are rounded, so honest clocks can seem this far apart. */
export const ROUNDING_MS = 2

/** Two replicas of a handler are taken to have clocks that differ by less than this. */
export const REPLICA_SKEW_MS = 2000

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
  /** What to add to each clock's times; only those that need it. */
  offsets: Map<string, number>
  /** The name of a hop's clock: its handler's, or its replica's where the thread has several of that handler. */
  clockOf(hop: HopDraft): string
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
  const skew = estimate(precedences, clockNamer(routes))
  for (const route of routes) for (const hop of route.hops) hop.offsetMs = skew.offsets.get(skew.clockOf(hop)) ?? 0
  return skew
}

function clockNamer(routes: Route[]): Skew['clockOf'] {
  const instances = new Map<string, Set<string | null>>()
  for (const { handler, instance } of routes.flatMap(({ hops }) => hops))
    instances.set(handler, (instances.get(handler) ?? new Set()).add(instance))
  return (hop) => (instances.get(hop.handler)?.size === 1 ? hop.handler : replicaName(hop))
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
    if (cause && !hasSameClock(cause, first)) visit(cause, first, route)

    let before: HopDraft | null = null
    for (const hop of route.hops) {
      if (hop.previous && !Number.isNaN(hop.previous.startMs)) before = hop.previous
      if (before && !hasSameClock(before, hop) && !Number.isNaN(hop.startMs)) visit(before, hop, route)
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

function estimate(precedences: Precedence[], clockOf: Skew['clockOf']): Skew {
  const clocks = new Map<string, number>()
  const numberOf = (hop: HopDraft): number => {
    const name = clockOf(hop)
    if (!clocks.has(name)) clocks.set(name, clocks.size)
    return clocks.get(name) ?? 0
  }
  const bounds = (gapOf: (precedence: Precedence) => number): Bound[] =>
    precedences.map((each) => ({ earlier: numberOf(each.before), later: numberOf(each.after), gapMs: gapOf(each) }))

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
    offsets: new Map([...clocks].flatMap(([name, clock]) => (offsets[clock] ? [[name, offsets[clock]]] : []))),
    clockOf,
    breaches: precedences.filter(({ breachMs }) => breachMs > ROUNDING_MS),
    mended: solution !== null,
  }
}
