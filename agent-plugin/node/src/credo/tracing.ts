import type { AgentContext } from '@credo-ts/core'
import { DidCommModuleConfig, type DidCommConnectionRecord, type DidCommMessage } from '@credo-ts/didcomm'
import type { Plaintext } from '../message.ts'
import type { TagFacts } from '../tags.ts'
import type { Tracer } from '../tracer.ts'
import type { Passages } from './passage.ts'

/** What a `tags` function may look at in Credo. A hop that is begun through `didtrace.tracer` has none of Credo's. */
export interface CredoTagFacts extends TagFacts {
  /** The context of the agent or the tenant that has the message. */
  agentContext?: AgentContext
  /** Credo's message. One that is invalid, or that is offered in an invitation, has none. */
  message?: DidCommMessage
  /** The record of `connectionId`, with the tags and metadata that your application keeps on it. */
  connection?: DidCommConnectionRecord
}

export type CredoFacts = Omit<CredoTagFacts, keyof TagFacts>

/** What the hooks in one agent share. */
export interface Tracing {
  /** The root context, whose services every tenant shares. */
  root: AgentContext
  tracer: Tracer
  passages: Passages
  /** The trace context in which each inbound message arrived, by Credo's context for it, for the reply to share. */
  traceparents: WeakMap<object, string | null>
  details: boolean
  reporterOf(context: AgentContext): { handler: string; tenant?: string }
  /** Hooks the outbound transports that were registered since the last call. */
  watchTransports(): void
}

/** As much of the plaintext as the tracer reads. Serialising the message would cost more than the rest of tracing. */
export function plaintextOf(message: DidCommMessage, { root, details }: Tracing): Plaintext {
  const useDidSovPrefixWhereAllowed =
    message.allowDidSovPrefix && root.resolve(DidCommModuleConfig).useDidSovPrefixWhereAllowed
  try {
    if (details || useDidSovPrefixWhereAllowed) return message.toJSON({ useDidSovPrefixWhereAllowed })
  } catch {
    // Credo will meet the same error when it packs the message, and the hop will report it.
  }
  return {
    '@id': message.id,
    '@type': message.type,
    '~thread': { thid: message.thread?.threadId, pthid: message.thread?.parentThreadId },
    '~trace': Reflect.get(message, '~trace'),
    description: Reflect.get(message, 'description'),
  }
}
