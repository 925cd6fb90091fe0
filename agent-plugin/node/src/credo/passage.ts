import { rootCause } from '../cause.ts'
import { UNACKNOWLEDGED, type Hop } from '../hop.ts'
import type { CredoFacts } from './tracing.ts'

/** What became of a packed message that a traced hop handed to Credo. */
export interface Passage {
  hop: Hop
  /** What the `tags` function is told. On a forward, the recipient's connection is added once it is found. */
  tagFacts: CredoFacts
  queued?: boolean
  /** The last try by an outbound transport. */
  attempt?: { error?: unknown; status?: number; unanswered?: boolean }
}

/**
 * Credo passes a packed message on as one object, from the envelope to the transport or the queue. That identity ties
 * the steps together, with concurrent messages and without AsyncLocalStorage, which React Native lacks.
 */
export type Passages = WeakMap<object, Passage>

/** Lets Credo send, and reports what became of the message. */
export async function followPassage(
  passage: Passage,
  send: () => Promise<void>,
  success: 'delivered' | 'forwarded',
): Promise<void> {
  const { hop } = passage
  try {
    await send()
  } catch (error) {
    // Credo's own error says only that the message is undeliverable; the transport's says why.
    if (passage.attempt?.error) hop.fail(rootCause(passage.attempt.error), 'undeliverable')
    throw error
  }
  if (passage.queued) return
  const { status = 200, unanswered } = passage.attempt ?? {}
  // Credo's HTTP transport ignores the status.
  if (status >= 300) hop.fail(undefined, `the endpoint answered HTTP ${status}`)
  else if (unanswered) hop.pend('sent, and the endpoint did not answer in time')
  else hop.ok(passage.attempt && /^https?:/i.test(hop.endpoint ?? '') ? success : UNACKNOWLEDGED[success])
}
