import { isProblem, type HopDraft, type Route } from '../model/draft.ts'
import type { AgentRecord, Hop } from '../model/thread.ts'
import { excuseFor } from './excuses.ts'
import { isKeptBy } from './records.ts'
import { setRepeatAside } from './repeats.ts'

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
      hop.excuse = excuseFor(route, hop, routes, records)
      if (hop.excuse) for (const entry of hop.entries) entry.isHarmless = entry.report.outcome === 'ERR'
      hop.errorRole = hop.excuse ? 'overruled' : roleOf(hop, route, hasFailedLater, records)
      hasFailedLater ||= hop.errorRole !== 'overruled'
    }
  }
}

function roleOf(hop: HopDraft, route: Route, hasFailedLater: boolean, records: AgentRecord[]): Hop['errorRole'] {
  // An endpoint answers HTTP 500 when its handler throws, and also when it is only slow.
  if (hop.kind !== 'receive' && hop.movedOn) return hasFailedLater ? 'symptom' : 'overruled'
  // Credo throws when a presentation does not verify.
  const isUnverified = (record: AgentRecord): boolean => isKeptBy(record, hop.handler) && record.verified === false
  if (hop.kind === 'receive' && route.turn?.step?.name === 'presentation' && records.some(isUnverified))
    return 'symptom'
  // Whatever the problem report is about went wrong first.
  return isProblem(route) ? 'follow-up' : 'cause'
}

/** Whether the hop's `ERR` is a fault in its own right. */
export function hasFailed({ errorRole }: Pick<Hop, 'errorRole'>): boolean {
  return errorRole === 'cause' || errorRole === 'follow-up'
}
