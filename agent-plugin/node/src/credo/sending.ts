import { TypedArrayEncoder } from '@credo-ts/core'
import {
  DidCommEnvelopeService,
  DidCommForwardMessage,
  DidCommMessageSender,
  DidCommTransportService,
  type DidCommMessage,
  type DidCommTransportSession,
} from '@credo-ts/didcomm'
import { hook } from './hook.ts'
import { followPassage, type Passage } from './passage.ts'
import { onRotationThread } from './rotation.ts'
import { plaintextOf, type CredoFacts, type Tracing } from './tracing.ts'

/** Decorates outbound messages, numbers their forwards and reports `X.0`. */
export function traceSending(tracing: Tracing): void {
  const { root, tracer, passages } = tracing
  /** The traced sends in hand, by Credo's message, so that packing can find them. */
  const sendings = new WeakMap<object, { passage: Passage; decorator: unknown }>()

  const sender = root.resolve(DidCommMessageSender)
  const transports = root.resolve(DidCommTransportService)

  hook(sender, 'sendMessage', async (send, outbound, ...rest) => {
    const { message, agentContext, connection, inboundMessageContext } = outbound
    const plaintext = onRotationThread(plaintextOf(message, tracing), message, inboundMessageContext?.message.threadId)
    const tagFacts: CredoFacts = { agentContext, message, connection }
    const hop = tracer.sending(plaintext, {
      ...tracing.reporterOf(agentContext),
      connectionId: connection?.id,
      traceparent: inboundMessageContext && tracing.traceparents.get(inboundMessageContext),
      tagFacts,
    })
    if (!hop.traced) {
      sendings.delete(message)
      return send(outbound, ...rest)
    }

    const passage: Passage = { hop, tagFacts }
    sendings.set(message, { passage, decorator: plaintext['~trace'] })
    tracing.watchTransports()
    await followPassage(passage, () => send(outbound, ...rest), 'delivered')
  })

  const watched = new WeakSet<DidCommTransportSession>()
  function watchSession(session: DidCommTransportSession | undefined): void {
    if (!session || watched.has(session)) return
    watched.add(session)
    hook(session, 'send', async (write, context, payload) => {
      await write(context, payload)
      const passage = passages.get(payload)
      if (passage) passage.isWritten = true
    })
  }

  // A mediator passes a forward's payload on through this, once it has found the recipient's connection.
  hook(sender, 'sendPackage', async (send, context, options) => {
    const passage = passages.get(options.encryptedMessage)
    if (!passage) return send(context, options)
    passage.hop.connectionId = options.connection.id
    passage.tagFacts.connection = options.connection
    watchSession(transports.findSessionByConnectionId(options.connection.id))
    await send(context, options)
    // Credo returns at the first service for whose scheme it has no transport.
    const isTaken = passage.attempt !== undefined && passage.attempt.error === undefined
    passage.isDropped = !isTaken && !passage.isWritten && !passage.queued
  })

  hook(root.resolve(DidCommEnvelopeService), 'packMessage', async (pack, context, message, keys) => {
    const { passage, decorator } = sendings.get(message) ?? {}
    if (!passage) return pack(context, message, keys)

    // Credo gives its forwards random ids and no decorator, so each layer is packed here. Its first key is innermost.
    const headers = passage.hop.forwards(keys.routingKeys.length).reverse()
    let packed = await pack(
      context,
      decorated(message, decorator),
      headers.length > 0 ? { ...keys, routingKeys: [] } : keys,
    )
    let next = keys.recipientKeys[0]
    for (const [index, key] of keys.routingKeys.entries()) {
      const header = headers[index]
      if (!header || !next) break
      const to = TypedArrayEncoder.toBase58(next.publicKey.publicKey)
      const forward = new DidCommForwardMessage({ id: String(header['@id']), to, message: packed })
      packed = await pack(context, decorated(forward, header['~trace']), {
        recipientKeys: [key],
        routingKeys: [],
        senderKey: null,
      })
      next = key
    }
    passages.set(packed, passage)
    return packed
  })
}

/** A shallow copy that serialises with the decorator. The application's own message is left as it was. */
function decorated(message: DidCommMessage, decorator: unknown): DidCommMessage {
  if (decorator === undefined) return message
  const toJSON: DidCommMessage['toJSON'] = (options) => Object.assign(message.toJSON(options), { '~trace': decorator })
  return Object.assign(Object.create(Object.getPrototypeOf(message)), message, { toJSON }) as DidCommMessage
}
