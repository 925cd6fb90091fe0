import { limits } from '../../base/limits.ts'
import type { Thread } from '../../reconstruct/model/thread.ts'

/**
 * The connections to the person whom a thread is with. A mediator's connection may lead to another mediator or to the
 * operator's own agent, and then carries everybody's messages. So it counts only where it is plainly the wallet's.
 */
export function personalConnections({ messages, records }: Thread): string[] {
  const forwards = messages.flatMap(({ hops }) => hops.filter(({ kind }) => kind === 'forward'))
  const mediators = new Set(forwards.map(({ handler }) => handler))
  const endsRecords = records.filter(({ handler }) => !mediators.has(handler))
  const ends = messages.flatMap(({ hops }) => hops.filter(({ kind }) => kind !== 'forward'))
  const isOneSided = new Set(ends.map(({ handler }) => handler)).size === 1
  const awaitingWallet = messages
    .filter(({ hops }) => isOneSided && hops[0]?.kind === 'send' && hops.at(-1)?.kind === 'forward')
    .flatMap(({ hops }) => hops.slice(-1).filter(({ queued, queuedMs }) => queued || queuedMs !== null))
  const ids = [...ends, ...endsRecords, ...awaitingWallet].flatMap(({ connectionId }) => connectionId ?? [])
  return [...new Set(ids)].slice(0, limits.labels)
}
