import { rootCause } from '../cause.ts'
import { UNACKNOWLEDGED, type Hop } from '../hop.ts'
import type { CredoFacts } from './tracing.ts'

/** What became of a packed message that a traced hop handed to Credo. */
export interface Passage {
  hop: Hop
  /** What the `tags` function is told. On a forward, the recipient's connection is added once it is found. */
  tagFacts: CredoFacts
  queued?: boolean
  /** An open connection took it. This is looked for only with a forward's payload. */
  isWritten?: boolean
  /** Credo returned as if it had sent a forward's payload, and nothing took it. */
  isDropped?: boolean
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
  let failedPush: { error: unknown } | undefined
  await passage.hop.run(async () => {
    try {
      await send()
    } catch (error) {
      // A mediator queues a message and then tries to push it. If that fails, the message still waits.
      if (passage.queued) failedPush = { error }
      else throw reported(passage, error)
    }
    if (!passage.queued) reportSent(passage, success)
  })
  if (failedPush) throw failedPush.error
}

/** Reports an error that Credo's own words would leave unclear, and gives it back. */
function reported({ hop, attempt }: Passage, error: unknown): unknown {
  if (attempt?.error) hop.fail(rootCause(attempt.error), 'undeliverable')
  else if (error instanceof Error && error.message.startsWith('MediationRecord: No record found'))
    hop.fail(undefined, "the recipient's key is in no keylist")
  return error
}

function reportSent({ hop, attempt, isDropped }: Passage, success: 'delivered' | 'forwarded'): void {
  const { status = 200, unanswered } = attempt ?? {}
  if (isDropped) hop.fail(undefined, "dropped: no outbound transport takes the scheme of the recipient's endpoint")
  // Credo's HTTP transport ignores the status.
  else if (status >= 300) hop.fail(undefined, `the endpoint answered HTTP ${status}`)
  else if (unanswered) hop.pend('sent, and the endpoint did not answer in time')
  else hop.ok(attempt && /^https?:/i.test(hop.endpoint ?? '') ? success : UNACKNOWLEDGED[success])
}
