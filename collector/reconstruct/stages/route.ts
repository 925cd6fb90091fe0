import type { MessageDetails } from '../../../protocol/report.ts'
import type { HopDraft, Route } from '../model/draft.ts'
import { compareText, compareTimes, sortInPlace } from './compare.ts'
import { settleHop } from './hop.ts'
import { saysRepeat } from './repeats.ts'

export function createRoute(id: string): Route {
  return {
    id,
    hops: [],
    type: null,
    uri: null,
    from: null,
    to: null,
    alsoTo: [],
    parentThreadId: null,
    details: null,
    problemCode: null,
    refusesRepeat: false,
    firstTimed: null,
    lastTimed: null,
    receipt: null,
    lastRelay: null,
    isOffered: false,
    arrived: false,
    answered: false,
    required: true,
    turn: null,
  }
}

/** Puts a message's hops in order, and works out what they say of the message. */
export function settleRoute(route: Route): void {
  const { hops } = route
  for (const hop of hops) settleHop(hop)
  sortInPlace(hops, compareHops)

  const lastRank = rankOf(hops.at(-1) as HopDraft)
  let leader: HopDraft | null = null
  let allDetails: MessageDetails[] | undefined
  for (const hop of hops) {
    // Handlers at one position are alternatives, not a chain: each got the message from the position before.
    const isAlternative: boolean = leader !== null && rankOf(leader) === rankOf(hop)
    hop.previous = leader && isAlternative ? leader.previous : leader
    if (!isAlternative) leader = hop
    hop.movedOn = rankOf(hop) < lastRank
    if (hop.kind === 'send') route.from ??= hop.handler
    if (hop.kind === 'receive' && route.receipt) route.alsoTo.push(hop.handler)
    else if (hop.kind === 'receive') route.receipt = hop
    if (route.uri === null && hop.type !== null) {
      route.type = hop.type
      route.uri = hop.uri
    }
    if (!Number.isNaN(hop.startMs)) {
      route.firstTimed ??= hop
      route.lastTimed = hop
    }
    for (const { report } of hop.entries) {
      route.parentThreadId ??= report.parentThreadId
      if (report.details) (allDetails ??= []).push(report.details)
    }
  }
  // A forward with no hop number is a message of its own, and its mediator is its recipient.
  if (route.uri?.generic === 'forward') route.receipt ??= hops.find((hop) => hop.position === null) ?? null
  route.to = route.receipt?.handler ?? null
  route.arrived = route.receipt !== null
  route.isOffered = isOnlyOffered(route)
  if (!route.arrived && leader?.kind === 'forward') route.lastRelay = leader.handler
  route.details = allDetails ? mergeDetails(allDetails) : null
  route.problemCode = route.details?.problemCode ?? null
}

/** A message that was made for a QR code may still be sent over a connection. */
function isOnlyOffered({ hops }: Route): boolean {
  const [first] = hops
  if (first?.kind !== 'send' || first.decidedBy?.reading.handover !== 'offered') return false
  return first.endpoint === null && !hops.some(({ kind }) => kind === 'forward')
}

/** Hop numbers beat every clock. A recipient that refused a repeat got it after the one that handled it. */
function compareHops(a: HopDraft, b: HopDraft): number {
  return (
    rankOf(a) - rankOf(b) ||
    Number(saysRepeat(a.decidedBy)) - Number(saysRepeat(b.decidedBy)) ||
    compareTimes(a.startMs, b.startMs) ||
    compareText(a.handler, b.handler)
  )
}

function rankOf({ kind, position }: HopDraft): number {
  return position ?? (kind === 'forward' ? 1e9 : 1e9 + 1)
}

function mergeDetails(all: MessageDetails[]): MessageDetails {
  return {
    attachmentFormats: [...new Set(all.flatMap((details) => details.attachmentFormats))],
    supplementTypes: [...new Set(all.flatMap((details) => details.supplementTypes))],
    goalCode: all.find((details) => details.goalCode !== null)?.goalCode ?? null,
    problemCode: all.find((details) => details.problemCode !== null)?.problemCode ?? null,
  }
}
