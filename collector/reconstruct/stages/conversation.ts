import type { Catalogue } from '../../../protocol/catalogue/catalogue.ts'
import type { Run } from '../../../protocol/catalogue/run.ts'
import { endsProtocol, type Turn } from '../../../protocol/catalogue/turn.ts'
import type { TypeUri } from '../../../protocol/type-uri.ts'
import { isProblem, type Route } from '../model/draft.ts'
import type { AgentRecord } from '../model/thread.ts'
import { isReplyToUnknownSender } from './excuses.ts'
import { runInBestOrder } from './order.ts'
import { debtsOf, type Debt } from './parties.ts'
import { isAbandoned, isFinished } from './record-states.ts'
import { isKeptBy } from './records.ts'

/** A thread's messages, read as an exchange between parties. */
export interface Conversation {
  /** The type that names the thread's protocol. */
  uri: TypeUri | null
  /** In their final order. */
  routes: Route[]
  /** `null` in an unknown protocol. */
  run: Run<Route> | null
  /** The problem report that ended it. */
  endedBy: Route | null
  /** By that problem report a person said no. */
  isDeclined: boolean
  debts: Debt[]
  records: AgentRecord[]
  /** The records that were abandoned, other than over a repeat or a decline. */
  abandoned: AgentRecord[]
}

const GENERIC_FAMILIES = new Set(['notification', 'reportproblem'])

/** Orders messages that are sorted by time, and marks those that a reply proves to have arrived. */
export function readConversation(
  byTime: Route[],
  opener: Route | undefined,
  records: AgentRecord[],
  catalogue: Catalogue,
): Conversation {
  const uri = namingType(byTime, catalogue)
  const protocol = uri && catalogue.find(uri)
  const run = protocol ? runInBestOrder(protocol, byTime, opener) : null
  const routes = run ? run.turns.map((turn) => turn.move) : byTime
  for (const turn of run?.turns ?? []) {
    turn.move.turn = turn
    turn.move.required = false
    if (turn.answers && !mayBeSentAgain(turn, turn.answers)) markAnswered(turn.answers.move)
  }
  for (const { lastRequired } of run?.exchanges ?? []) if (lastRequired) lastRequired.move.required = true
  markRepliesByParty(routes, opener)

  const last = routes.at(-1)
  const confirmed = routes.findLast((route) => isConfirmedByRecord(route, records))
  if (confirmed) markAnswered(confirmed)
  let debts = run ? debtsOf(run, records).filter(({ after }) => after !== confirmed) : []
  if (last && (last.uri === null || !routes.some((route) => route.required))) last.required = true
  // A message of no known type may be the very one that is owed.
  if (last?.uri === null) debts = []
  const ending = run ? (run.endedBy?.move ?? null) : lastWord(routes)
  const endedBy = ending && !isReplyToUnknownSender(routes) ? ending : null
  const isDeclined = endedBy !== null && isFlaggedAsDecline(endedBy)
  const refusedRepeat = (record: AgentRecord): boolean =>
    routes.some(({ refusesRepeat, from }) => refusesRepeat && isKeptBy(record, from))
  const abandoned = isDeclined ? [] : records.filter((record) => isAbandoned(record.state) && !refusedRepeat(record))
  return { uri, routes, run, endedBy, isDeclined, debts, records, abandoned }
}

function isFlaggedAsDecline({ hops }: Route): boolean {
  return hops.some(({ entries }) => entries.some(({ report }) => report.operator?.declined))
}

/** A party that got no answer may say the same again, which is no proof against the answer's failed send. */
function mayBeSentAgain(turn: Turn<Route>, answered: Turn<Route>): boolean {
  return hasFailedToLeave(answered.move) && turn.step !== null && turn.step === answered.answers?.step
}

function hasFailedToLeave({ arrived, hops }: Route): boolean {
  return !arrived && hops.at(-1)?.outcome === 'ERR'
}

/** Its sender's record has finished, which takes word from the other side. That may have come on another thread. */
function isConfirmedByRecord({ from, turn }: Route, records: AgentRecord[]): boolean {
  if (!records.some((record) => isKeptBy(record, from) && isFinished(record.state))) return false
  const stateOnceSent = turn?.step?.states.get(turn.sender?.role ?? '')
  return stateOnceSent !== undefined && !isFinished(stateOnceSent)
}

function namingType(routes: Route[], catalogue: Catalogue): TypeUri | null {
  let best: TypeUri | null = null
  for (const { uri } of routes) {
    if (uri === null) continue
    if (best === null || vagueness(uri) < vagueness(best)) best = uri
    // An invitation may open the thread that the protocol proper goes on to use.
    else if (best.name === 'invitation' && catalogue.find(uri)?.sharesThreadWith.has(best.foldedFamily)) best = uri
  }
  return best
}

function vagueness({ generic, foldedFamily }: TypeUri): number {
  if (generic === null) return 0
  if (generic === 'forward') return 3
  return GENERIC_FAMILIES.has(foldedFamily) ? 2 : 1
}

/** Where no protocol says what answers what, a message from the other side answers the one before it. */
function markRepliesByParty(routes: Route[], opener: Route | undefined): void {
  const reportsReceipts = routes.some((route) => route.receipt !== null)
  let previous: Route | undefined
  for (const route of routes) {
    if (route.uri?.generic === 'forward') continue
    const isFree = !route.turn?.sender || !previous?.turn?.sender || route.turn.step?.from === null
    // A traced party would have reported the message before, so its own may be no answer to that one.
    const mayBeUnprompted = reportsReceipts && route.from !== null && !route.uri?.generic && !previous?.receipt
    // A message that merely comes next is too weak a proof to overrule a failed send.
    const isTooWeak = previous !== undefined && hasFailedToLeave(previous) && !route.uri?.generic
    if (previous && isFree && !mayBeUnprompted && !isTooWeak && isReply(route, previous)) markAnswered(previous)
    // Nobody else can know a thread's id until its first message arrives.
    if (opener && !opener.arrived && route !== opener && isReply(route, opener)) markAnswered(opener)
    previous = route
  }
}

function isReply({ from, to }: Route, earlier: Route): boolean {
  if (from === null) return to !== null && to === earlier.from
  if (earlier.to !== null) return from === earlier.to
  return from !== earlier.from && from !== earlier.lastRelay
}

function markAnswered(route: Route): void {
  if (route.answered) return
  route.answered = route.arrived = true
  // Of several recipients, a reply speaks for just one.
  for (const hop of route.hops) hop.movedOn ||= hop.kind !== 'receive' || hop === route.receipt
}

/** In an unknown protocol, a problem report ended it if nothing of substance came after. */
function lastWord(routes: Route[]): Route | null {
  const lastOfSubstance = routes.findLastIndex(({ uri }) => uri !== null && uri.generic === null)
  const isFatal = (route: Route): boolean => isProblem(route) && !route.refusesRepeat && endsProtocol(route.problemCode)
  return routes.find((route, index) => index > lastOfSubstance && isFatal(route)) ?? null
}
