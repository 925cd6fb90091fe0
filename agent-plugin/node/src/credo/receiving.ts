import { EventEmitter, type AgentContext, type BaseEvent } from '@credo-ts/core'
import {
  DidCommEnvelopeService,
  DidCommEventTypes,
  DidCommForwardMessage,
  DidCommMessageHandlerRegistry,
  DidCommMessageReceiver,
} from '@credo-ts/didcomm'
import { isObject } from '../../../../protocol/field.ts'
import { problemCodeOf } from '../details.ts'
import type { Hop, HopOptions } from '../index.ts'
import type { Plaintext } from '../message.ts'
import { activeTraceparent } from '../traceparent.ts'
import { hook, missingHook } from './hook.ts'
import { followPassage, type Passage } from './passage.ts'
import type { Pickups } from './pickups.ts'
import { isThreadlessRefusal, onRotationThread, openRotationOf } from './rotation.ts'
import { plaintextOf, type CredoFacts, type Tracing } from './tracing.ts'

/** An inbound message on its way to a handler. */
interface Receipt {
  startedAtMs: number
  context: AgentContext
  traceparent: string | null
  tagFacts: CredoFacts
  plaintext?: Plaintext
  hop?: Hop
  dispatched?: boolean
}

/** Reports how each inbound message or forward was handled, or why it never reached a handler. */
export function traceReceiving(tracing: Tracing, pickups: Pickups): void {
  const { root, tracer } = tracing
  /** The messages in hand, by their encrypted object. A plaintext, which an invitation may carry, goes by its id. */
  const receipts = new Map<unknown, Receipt>()
  /** The trace context in which a transport announced each message that has yet to be received. */
  const arrivals = new WeakMap<object, string | null>()

  function receiptOf(inbound: unknown, context: AgentContext): Receipt {
    const announced = isObject(inbound) ? arrivals.get(inbound) : undefined
    const traceparent = announced === undefined ? activeTraceparent() : announced
    return { startedAtMs: tracer.now(), context, traceparent, tagFacts: {} }
  }

  function optionsOf({ context, startedAtMs, traceparent, tagFacts }: Receipt): HopOptions {
    tagFacts.agentContext = context
    return { ...tracing.reporterOf(context), startedAtMs, traceparent, tagFacts }
  }

  // By default Credo handles one message at a time, and starts one that has waited in the context of the one before.
  hook(root.resolve(EventEmitter), 'emit', (emit, context, event) => {
    const { type, payload } = event as BaseEvent
    if (type === DidCommEventTypes.DidCommMessageReceived && isObject(payload.message)) {
      arrivals.set(payload.message, activeTraceparent())
    }
    emit(context, event)
  })

  hook(root.resolve(DidCommMessageReceiver), 'receiveMessage', async (receive, inbound, ...rest) => {
    const plaintext = isObject(inbound) && '@type' in inbound ? inbound : undefined
    const key = plaintext ? plaintext['@id'] : inbound
    const receipt = receiptOf(inbound, root)
    receipts.set(key, receipt)
    try {
      await receive(inbound, ...rest)
    } catch (error) {
      // An error after dispatch is the handler's or the reply's, and each has its own report.
      if (!receipt.dispatched) {
        const hop = receipt.hop ?? (plaintext && tracer.receiving(plaintext, optionsOf(receipt)))
        if (hop) hop.fail(error)
        else tracer.unreadable(error, optionsOf(receipt))
      }
      throw error
    } finally {
      if (receipts.get(key) === receipt) receipts.delete(key)
    }
  })

  hook(root.resolve(DidCommEnvelopeService), 'unpackMessage', async (unpack, context, encrypted) => {
    const receipt = receipts.get(encrypted)
    if (!receipt) return unpack(context, encrypted)
    receipt.context = context
    const decrypted = await unpack(context, encrypted)
    if (isObject(decrypted.plaintextMessage)) {
      receipt.plaintext = decrypted.plaintextMessage
      receipt.hop = tracer.receiving(receipt.plaintext, optionsOf(receipt))
    }
    return decrypted
  })

  const { messageHandlerMiddlewares: middlewares } = root.resolve(DidCommMessageHandlerRegistry)
  if (!Array.isArray(middlewares)) throw missingHook('DidCommMessageHandlerRegistry.messageHandlerMiddlewares')
  // This middleware is first in line, so that it sees what the application's own middleware throws.
  middlewares.unshift(async (inbound, next) => {
    const { message, encryptedMessage, connection, agentContext: context } = inbound
    const receipt = receipts.get(encryptedMessage ?? message.id) ?? receiptOf(encryptedMessage, context)
    const isRefusal = isThreadlessRefusal(message)
    const plaintext = receipt.plaintext ?? plaintextOf(message, tracing)
    const hop =
      (isRefusal ? undefined : receipt.hop) ??
      tracer.receiving(
        onRotationThread(plaintext, message, openRotationOf(connection)),
        optionsOf({ ...receipt, context }),
      )
    receipt.dispatched = true
    tracing.traceparents.set(inbound, receipt.traceparent)
    if (!hop.traced) return next()
    const { tagFacts } = receipt
    tagFacts.message = message
    if (!(message instanceof DidCommForwardMessage)) {
      hop.connectionId = connection?.id
      tagFacts.connection = connection
      // No record takes these problem reports, so nothing else would give their codes.
      if (isRefusal || !inbound.messageHandler) hop.ownFields = problemCodeOf(plaintext, message.type)
      return hop.run(async () => {
        await next()
        pickups.noteHandled(inbound, hop)
      })
    }

    const passage: Passage = { hop, tagFacts }
    tracing.passages.set(message.message, passage)
    tracing.watchTransports()
    await followPassage(passage, next, 'forwarded')
  })
}
