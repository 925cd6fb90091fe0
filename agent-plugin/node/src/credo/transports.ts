import {
  DidCommHttpOutboundTransport,
  type DidCommModuleConfig,
  type DidCommOutboundTransport,
} from '@credo-ts/didcomm'
import { hook, missingHook } from './hook.ts'
import type { Passage, Passages } from './passage.ts'

type Attempt = NonNullable<Passage['attempt']>

/** Gives a function that hooks each outbound transport once. Applications register them at any time. */
export function transportWatcher(config: DidCommModuleConfig, passages: Passages): () => void {
  const watched = new WeakSet<DidCommOutboundTransport>()
  return () => {
    for (const transport of config.outboundTransports) {
      if (!watched.has(transport)) watch(transport, passages)
      watched.add(transport)
    }
  }
}

/** Throws if Credo's HTTP transport has no `fetch` to observe. It has one only once it has started. */
export function checkTransports({ outboundTransports }: DidCommModuleConfig): void {
  if (
    outboundTransports.some((transport) => transport instanceof DidCommHttpOutboundTransport && !fetchOf(transport))
  ) {
    throw missingHook('DidCommHttpOutboundTransport.fetch')
  }
}

function watch(transport: DidCommOutboundTransport, passages: Passages): void {
  hook(transport, 'sendMessage', async (send, outbound) => {
    const passage = passages.get(outbound.payload)
    if (!passage) return send(outbound)
    const attempt: Attempt = (passage.attempt = {})
    passage.hop.endpoint = outbound.endpoint
    try {
      await observingFetch(transport, attempt, () => send(outbound))
    } catch (error) {
      attempt.error = error
      throw error
    }
  })
}

function fetchOf(transport: DidCommOutboundTransport): typeof fetch | undefined {
  const found: unknown = Reflect.get(transport, 'fetch')
  return typeof found === 'function' ? (found as typeof fetch) : undefined
}

/** The HTTP transport calls its `fetch` before its first `await`, so the stand-in sees this message's request alone. */
function observingFetch(
  transport: DidCommOutboundTransport,
  attempt: Attempt,
  send: () => Promise<void>,
): Promise<void> {
  const original = fetchOf(transport)
  if (!original) return send()
  const observing: typeof fetch = async (...request) => {
    attempt.unanswered = true
    const response = await original(...request)
    attempt.unanswered = false
    attempt.status = response.status
    return response
  }
  Reflect.set(transport, 'fetch', observing)
  try {
    return send()
  } finally {
    Reflect.set(transport, 'fetch', original)
  }
}
