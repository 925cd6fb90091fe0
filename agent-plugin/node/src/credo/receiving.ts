import type { AgentContext } from '@credo-ts/core'
import {
  DidCommEnvelopeService,
  DidCommForwardMessage,
  DidCommMessageHandlerRegistry,
  DidCommMessageReceiver,
} from '@credo-ts/didcomm'
import { isObject } from '../../../../protocol/field.ts'
import type { Hop, HopOptions } from '../index.ts'
import { hook, missingHook } from './hook.ts'
import { followPassage, type Passage } from './passage.ts'
import { plaintextOf, type Tracing } from './tracing.ts'

/** An inbound message on its way to a handler. */
interface Receipt {
  startedAtMs: number
  context: AgentContext
  hop?: Hop
  dispatched?: boolean
}

/** Reports how each inbound message or forward was handled, or why it never reached a handler. */
export function traceReceiving(tracing: Tracing): void {
  const { root, tracer } = tracing
  /** By the encrypted object; or by id for a plaintext, which an invitation may carry. */
  const receipts = new Map<unknown, Receipt>()
  const optionsOf = ({ context, startedAtMs }: Receipt): HopOptions => ({
    handler: tracing.handlerOf(context),
    startedAtMs,
  })

  hook(root.resolve(DidCommMessageReceiver), 'receiveMessage', async (receive, inbound, ...rest) => {
    const plaintext = isObject(inbound) && '@type' in inbound ? inbound : undefined
    const key = plaintext ? plaintext['@id'] : inbound
    const receipt: Receipt = { startedAtMs: tracer.now(), context: root }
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
    if (isObject(decrypted.plaintextMessage))
      receipt.hop = tracer.receiving(decrypted.plaintextMessage, optionsOf(receipt))
    return decrypted
  })

  const { messageHandlerMiddlewares: middlewares } = root.resolve(DidCommMessageHandlerRegistry)
  if (!Array.isArray(middlewares)) throw missingHook('DidCommMessageHandlerRegistry.messageHandlerMiddlewares')
  // First in line, so that it sees what the application's own middleware throws.
  middlewares.unshift(async ({ message, encryptedMessage, connection, agentContext: context }, next) => {
    const receipt = receipts.get(encryptedMessage ?? message.id) ?? { startedAtMs: tracer.now(), context }
    const hop = receipt.hop ?? tracer.receiving(plaintextOf(message, tracing), optionsOf({ ...receipt, context }))
    receipt.dispatched = true
    if (!hop.traced) return next()
    if (!(message instanceof DidCommForwardMessage)) {
      hop.connectionId = connection?.id
      return hop.run(next)
    }

    const passage: Passage = { hop }
    tracing.passages.set(message.message, passage)
    tracing.watchTransports()
    await hop.run(() => followPassage(passage, next, 'forwarded'))
  })
}
