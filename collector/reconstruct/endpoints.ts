import { originOf } from '../../protocol/origin.ts'
import { known, type HopDraft, type Route } from './model/draft.ts'
import type { EndpointUse } from './model/thread.ts'
import { isRetrying } from './stages/attempts.ts'
import type { Conversation } from './stages/conversation.ts'
import { hasFailed } from './stages/errors.ts'
import { isUnfinished } from './stages/status.ts'

/** The worse of two messages to one origin speaks for both. */
const STATES: EndpointUse['state'][] = ['sent', 'replied', 'waiting', 'failed']

/** What became of the messages that were sent to each origin. */
export function endpointsOf({ routes, debts }: Conversation): EndpointUse[] {
  const uses = new Map<string, EndpointUse>()
  let replies: Map<Route | undefined, Route> | undefined
  for (const route of routes) {
    for (const [index, hop] of route.hops.entries()) {
      const endpoint = hop.kind === 'receive' ? null : originOf(hop.endpoint)
      if (endpoint === null) continue
      replies ??= new Map(routes.toReversed().map((reply) => [reply.turn?.answers?.move, reply]))
      const [next, reply] = [route.hops[index + 1], replies.get(route)?.firstTimed]
      const isOwed = debts.some(({ after, seat }) => after === route && seat !== route.turn?.sender)
      const state = stateOf(route, hop, isOwed)
      const use = uses.get(endpoint) ?? { endpoint, from: hop.handler, to: null, state, replyMs: null }
      // After a gap in the hop numbers, the handler behind the endpoint is the one that did not report.
      if (next?.previous === hop && (next.position ?? 0) <= (hop.position ?? 0) + 1) use.to ??= next.handler
      if (reply) use.replyMs ??= known(Math.max(0, reply.startMs + reply.offsetMs - hop.startMs - hop.offsetMs))
      if (STATES.indexOf(state) > STATES.indexOf(use.state)) use.state = state
      uses.set(endpoint, use)
    }
  }
  return [...uses.values()]
}

function stateOf(route: Route, hop: HopDraft, isOwed: boolean): EndpointUse['state'] {
  // An ERR that stands is on the last hop, since any later hop overrules it or explains it.
  const last = route.hops.at(-1) as HopDraft
  if (hasFailed(last) || isRetrying(hop)) return 'failed'
  if (isOwed || isUnfinished(last)) return 'waiting'
  return route.answered ? 'replied' : 'sent'
}
