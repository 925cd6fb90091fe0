import { EventEmitter, type BaseEvent } from '@credo-ts/core'
import {
  DidCommBatchMessage,
  DidCommLiveDeliveryChangeV2Message,
  DidCommStatusV2Message,
  DidCommTransportEventTypes,
  DidCommTransportService,
  type DidCommInboundMessageContext,
  type DidCommMessage,
  type DidCommTransportSession,
} from '@credo-ts/didcomm'
import type { AsideOptions, Hop } from '../index.ts'
import { hook } from './hook.ts'
import type { Tracing } from './tracing.ts'

/** Says what a mediator's answers show of a recipient's queue. The collector relates that to the messages that wait. */
export class Pickups {
  private readonly tracing: Tracing
  /** By transport session, the request for live delivery that was made on it. */
  private readonly liveSessions = new Map<string, AsideOptions>()

  constructor(tracing: Tracing) {
    this.tracing = tracing
    hook(tracing.root.resolve(EventEmitter), 'emit', (emit, context, event) => {
      const { type, payload } = event as BaseEvent
      if (type === DidCommTransportEventTypes.DidCommTransportSessionRemoved)
        this.endLiveDelivery((payload.session as DidCommTransportSession).id)
      emit(context, event)
    })
  }

  /** Call when a traced message has been handled, before its hop reports that. */
  noteHandled(inbound: DidCommInboundMessageContext, hop: Hop): void {
    const { message, responseMessage, sessionId = '', connection, agentContext } = inbound
    const length = queueLengthIn(responseMessage?.message)
    if (length !== undefined) hop.ownFields = { queue_length: length }
    if (!(message instanceof DidCommLiveDeliveryChangeV2Message)) return

    // The socket may have closed while the request was handled.
    const session = this.tracing.root.resolve(DidCommTransportService).findSessionById(sessionId)
    const isLive = message.liveDelivery && session !== undefined
    hop.ownFields = { ...hop.ownFields, live_delivery: isLive }
    const request = {
      threadId: message.threadId,
      connectionId: connection?.id,
      ...this.tracing.reporterOf(agentContext),
    }
    if (isLive) this.liveSessions.set(sessionId, request)
    else this.liveSessions.delete(sessionId)
  }

  endAll(): void {
    for (const sessionId of [...this.liveSessions.keys()]) this.endLiveDelivery(sessionId)
  }

  private endLiveDelivery(sessionId: string): void {
    const request = this.liveSessions.get(sessionId)
    if (!request) return
    this.liveSessions.delete(sessionId)
    this.tracing.tracer.aside({ ...request, ownFields: { live_delivery: false } }).ok('live delivery ended')
  }
}

/** A count for one key alone says nothing of the recipient's other messages. */
function queueLengthIn(answer: DidCommMessage | undefined): number | undefined {
  if (answer instanceof DidCommStatusV2Message) return answer.recipientKey ? undefined : answer.messageCount
  return answer instanceof DidCommBatchMessage && answer.messages.length === 0 ? 0 : undefined
}
