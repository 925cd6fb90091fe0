import type { AgentContext } from '@credo-ts/core'
import {
  DidCommMessageDeliveryV2Message,
  DidCommMessageSender,
  DidCommModuleConfig,
  InMemoryQueueTransportRepository,
  type DidCommQueueTransportRepository,
} from '@credo-ts/didcomm'
import { UNACKNOWLEDGED, type Hop } from '../hop.ts'
import { RecentMap } from '../recent-map.ts'
import { hook } from './hook.ts'
import type { Tracing } from './tracing.ts'

/** Beyond this many, the oldest messages are reported as if another process had queued them. */
const MAX_REMEMBERED = 50_000

// A peer chooses the ids that it acknowledges.
const MAX_ACKNOWLEDGED = 1000
const MAX_ID_LENGTH = 512

/** A message that this process queued. */
interface Queued {
  /** `undefined` if it is not traced. */
  hop: Hop | undefined
  isHandedOut: boolean
}

/**
 * Reports a traced message when it is queued for pickup, when it is handed out, and when it leaves the queue. Another
 * process may have queued it, so each report has the queue's id for the collector to join them by.
 */
export class TracedQueue {
  private readonly tracing: Tracing
  private readonly config: DidCommModuleConfig
  private readonly queued = new RecentMap<Queued>(MAX_REMEMBERED)
  /** The pickups in hand that delete as they take. Credo's own queue does that through `removeMessages`. */
  private readonly deleting = new Set<{ connectionId: string }>()

  constructor(tracing: Tracing, config: DidCommModuleConfig) {
    this.tracing = tracing
    this.config = config
    this.hookAdding(config.queueTransportRepository)
    this.hookHandingOut(tracing.root.resolve(DidCommMessageSender))
    this.hookRemoving(config.queueTransportRepository)
  }

  /** Call at shutdown. Credo's default queue is in memory, and ends with the process. */
  reportDropped(): void {
    if (this.config.queueTransportRepository.constructor !== InMemoryQueueTransportRepository) return
    // Its recipient may well have a message that was handed out.
    for (const { hop, isHandedOut } of this.queued.values())
      if (!isHandedOut) hop?.fail(undefined, 'dropped at shutdown: it waited in a queue in memory')
    this.queued.clear()
  }

  private hookAdding(queue: DidCommQueueTransportRepository): void {
    hook(queue, 'addMessage', async (add, context, options) => {
      const id = await add(context, options)
      if (!this.isOurs(context)) return id
      const passage = this.tracing.passages.get(options.payload)
      this.queued.set(id, { hop: passage?.hop, isHandedOut: false })
      if (!passage) return id
      passage.queued = true
      passage.hop.endpoint = undefined
      passage.hop.connectionId = options.connectionId
      passage.hop.ownFields = { queue_id: String(id) }
      passage.hop.pend('queued for pickup')
      // The hop has its tags by now, and must not keep a message in memory for as long as that waits.
      passage.tagFacts.message = passage.tagFacts.connection = undefined
      return id
    })
  }

  private hookHandingOut(sender: DidCommMessageSender): void {
    hook(sender, 'sendMessage', async (send, outbound, ...rest) => {
      await send(outbound, ...rest)
      const { message, agentContext, connection } = outbound
      if (!(message instanceof DidCommMessageDeliveryV2Message)) return
      for (const { id } of message.appendedAttachments ?? []) {
        const own = this.queued.get(id)
        if (own) own.isHandedOut = true
        if (own && !own.hop) continue
        this.hopByQueueId(id, agentContext, connection?.id).pend('written to an open connection, and still queued')
      }
    })
  }

  // Pickup v1 deletes as it takes; v2 removes when the recipient acknowledges.
  private hookRemoving(queue: DidCommQueueTransportRepository): void {
    hook(queue, 'takeFromQueue', async (take, context, options) => {
      if (!options.deleteMessages || !this.isOurs(context)) return take(context, options)
      this.deleting.add(options)
      try {
        const messages = await take(context, options)
        for (const { id } of messages) this.release(id, context, options.connectionId)?.ok(UNACKNOWLEDGED['picked up'])
        return messages
      } finally {
        this.deleting.delete(options)
      }
    })

    hook(queue, 'removeMessages', async (remove, context, options) => {
      const { connectionId, messageIds } = options
      const isTaking = [...this.deleting].some((pickup) => pickup.connectionId === connectionId)
      // The acknowledgement proves the pickup, even if the queue then fails to remove the message.
      if (!isTaking && this.isOurs(context))
        for (const id of messageIds.slice(0, MAX_ACKNOWLEDGED)) this.release(id, context, connectionId)?.ok('picked up')
      await remove(context, options)
    })
  }

  /** Gives the hop to report on as a message leaves the queue. A peer that asked for tracing hears only from this process. */
  private release(id: string, context: AgentContext, connectionId: string): Hop | undefined {
    const own = this.queued.get(id)
    this.queued.delete(id)
    return own ? own.hop : this.hopByQueueId(id, context, connectionId)
  }

  private hopByQueueId(id: string, context: AgentContext, connectionId: string | undefined): Hop {
    const { tracer, reporterOf } = this.tracing
    return tracer.aside({
      ...reporterOf(context),
      connectionId,
      ownFields: { queue_id: String(id).slice(0, MAX_ID_LENGTH) },
    })
  }

  /** Two agents in one process may share a queue. */
  private isOurs(context: AgentContext): boolean {
    return context.resolve(DidCommModuleConfig) === this.config
  }
}
