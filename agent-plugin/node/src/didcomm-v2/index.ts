import type { Hop, Tracer } from '../index.ts'
import type { DidResolver, MessageClass, Packed, V2Message } from './library.ts'
import { findRoute } from './route.ts'

export type { V2Message } from './library.ts'

export interface TracedDidcommOptions<Metadata> {
  tracer: Tracer
  /** The `Message` class of `didcomm-node`, or of `didcomm` in a browser. */
  Message: MessageClass<Metadata>
  didResolver: DidResolver
  secretsResolver: object
}

export interface Envelope {
  to: string
  /** The sender's DID. Without it, the message is encrypted anonymously. */
  from?: string
  signBy?: string
  /** The library's `PackEncryptedOptions`. */
  options?: {
    forward?: boolean
    forward_headers?: [string, string][]
    messaging_service?: string
    enc_alg_anon?: string
    [option: string]: unknown
  }
}

export interface TracedDidcomm<Metadata> {
  /** Packs the message and its forwards, hands it to `deliver`, and reports `X.0`. */
  send<Result>(
    message: V2Message,
    envelope: Envelope,
    deliver: (packed: string, endpoint: string | undefined) => Promise<Result>,
  ): Promise<Result>
  /** Unpacks a message or a forward, hands it to `handle`, and reports how that went. */
  receive<Result>(
    packed: string,
    handle: (message: V2Message, context: { metadata: Metadata; hop: Hop }) => Result | Promise<Result>,
    unpackOptions?: object,
  ): Promise<Result>
}

const FORWARD = { typ: 'application/didcomm-plain+json', type: 'https://didcomm.org/routing/2.0/forward' }

/**
 * Packing and unpacking of DIDComm v2, with the `trace` header.
 *
 * @example
 * const didcomm = traceDidcomm({ tracer, Message, didResolver, secretsResolver })
 * await didcomm.send(message, { to, from }, (packed, endpoint) => post(endpoint, packed))
 */
export function traceDidcomm<Metadata>(options: TracedDidcommOptions<Metadata>): TracedDidcomm<Metadata> {
  const { tracer, Message, didResolver } = options
  const resolvers = [didResolver, options.secretsResolver] as [never, never]

  async function pack(message: V2Message, envelope: Envelope): Promise<Packed> {
    const { to, from = null, signBy = null, options = {} } = envelope
    const packable = new Message(message as never)
    try {
      return await packable.pack_encrypted(to, from, signBy, ...resolvers, options)
    } finally {
      packable.free()
    }
  }

  /** The library gives its forwards random ids, so traced ones are wrapped here. */
  async function packRoute(message: V2Message, envelope: Envelope, hop: Hop): Promise<[string, string | undefined]> {
    const { to, options = {} } = envelope
    if (options.forward === false || hop.forwards(1).length === 0) {
      const [packed, metadata] = await pack(message, envelope)
      // The library names the endpoint only when it has wrapped a forward.
      const route = metadata.messaging_service ? undefined : await findRoute(to, didResolver, options.messaging_service)
      return [packed, metadata.messaging_service?.service_endpoint ?? route?.endpoint]
    }
    const { endpoint, mediators } = await findRoute(to, didResolver, options.messaging_service)
    const headers = hop.forwards(mediators.length)
    let [packed] = await pack(message, { ...envelope, options: { ...options, forward: false } })
    let next = to
    for (const mediator of mediators.reverse()) {
      const attachments = [{ data: { json: JSON.parse(packed) as unknown } }]
      const own = Object.fromEntries(options.forward_headers ?? [])
      const forward = { id: '', ...own, ...FORWARD, ...headers.pop(), body: { next }, attachments }
      const cipher = options.enc_alg_anon && { enc_alg_anon: options.enc_alg_anon }
      ;[packed] = await pack(forward, { to: mediator, options: { forward: false, ...cipher } })
      next = mediator
    }
    return [packed, endpoint]
  }

  return {
    send(original, envelope, deliver) {
      const message = { ...original }
      const hop = tracer.sending(message)
      return hop.run(async () => {
        const [packed, endpoint] = await packRoute(message, envelope, hop)
        hop.endpoint = endpoint
        return deliver(packed, endpoint)
      })
    },

    async receive(packed, handle, unpackOptions = {}) {
      const startedAtMs = tracer.now()
      const [unpacked, metadata] = await Message.unpack(packed, ...resolvers, unpackOptions).catch((error: unknown) => {
        tracer.unreadable(error, { startedAtMs })
        throw error
      })
      const message = unpacked.as_value()
      unpacked.free()
      const hop = tracer.receiving(message, { startedAtMs })
      return hop.run(() => handle(message, { metadata, hop }))
    },
  }
}
