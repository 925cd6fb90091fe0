import type { DidCommQueueTransportRepository } from '@credo-ts/didcomm'
import { UNACKNOWLEDGED, type Hop } from '../hop.ts'
import { RecentMap } from '../recent-map.ts'
import { hook } from './hook.ts'
import type { Passages } from './passage.ts'

/** Beyond this many, the oldest queued hops get no `OK (picked up)`; their recipients' reports still show that they moved on. */
const MAX_QUEUED_HOPS = 50_000

/** Reports a traced message when it is queued for pickup, and when it leaves the queue. */
export function traceQueue(queue: DidCommQueueTransportRepository, passages: Passages): void {
  const queued = new RecentMap<Hop>(MAX_QUEUED_HOPS)
  /** The pickups in hand that delete as they take. Credo's own queue does that through `removeMessages`. */
  const deleting = new Set<{ connectionId: string }>()

  function pickedUp(ids: string[], explanation: string): void {
    for (const id of ids) {
      queued.get(id)?.ok(explanation)
      queued.delete(id)
    }
  }

  hook(queue, 'addMessage', async (add, context, options) => {
    const id = await add(context, options)
    const passage = passages.get(options.payload)
    if (passage) {
      passage.queued = true
      passage.hop.endpoint = undefined
      passage.hop.connectionId = options.connectionId
      passage.hop.pend('queued for pickup')
      // The hop has its tags by now, and must not keep a message in memory for as long as that waits.
      passage.tagFacts.message = passage.tagFacts.connection = undefined
      queued.set(id, passage.hop)
    }
    return id
  })

  // Pickup v1 deletes as it takes; v2 removes when the recipient acknowledges.
  hook(queue, 'takeFromQueue', async (take, context, options) => {
    if (!options.deleteMessages) return take(context, options)
    deleting.add(options)
    try {
      const messages = await take(context, options)
      const ids = messages.map(({ id }) => id)
      pickedUp(ids, UNACKNOWLEDGED['picked up'])
      return messages
    } finally {
      deleting.delete(options)
    }
  })

  hook(queue, 'removeMessages', async (remove, context, options) => {
    const isAcknowledged = ![...deleting].some(({ connectionId }) => connectionId === options.connectionId)
    await remove(context, options)
    if (isAcknowledged) pickedUp(options.messageIds, 'picked up')
  })
}
