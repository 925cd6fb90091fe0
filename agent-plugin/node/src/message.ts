import { isObject } from '../../../protocol/field.ts'
import { parseTypeUri } from '../../../protocol/type-uri.ts'
import type { MessageFacts } from './options.ts'

export type Plaintext = Record<string, unknown>

/** What a handler does with a message. To offer it is to hand it out in a QR code or a link. */
export type Role = 'send' | 'offer' | 'receive'

/** `~trace` (Aries RFC 0034). */
export interface TraceDecorator {
  target: string
  full_thread?: boolean
  'full-route'?: boolean
  /** The thread's reports so far, if the target is `message`. */
  trace_reports?: unknown[]
}

export interface TracedMessage extends MessageFacts {
  isForward: boolean
  isV2: boolean
  /** The message's request for tracing, from a v1 decorator or a v2 header. */
  request: TraceDecorator | undefined
}

/** Ids, types and targets are capped, because peers choose them and the tracer keeps them in memory. */
const MAX_ID_LENGTH = 512
const MAX_TARGET_LENGTH = 2048

export function isV2(message: object): boolean {
  return !('@type' in message || '@id' in message) && 'body' in message
}

/** Reads the headers of a DIDComm v1 or v2 plaintext. Without an id there is nothing to trace. */
export function readMessage(message: Plaintext): TracedMessage | undefined {
  const v2 = isV2(message)
  const id = readId(v2 ? message.id : message['@id'])
  if (id === undefined) return undefined
  const type = readId(v2 ? message.type : message['@type']) ?? ''
  const uri = parseTypeUri(type)
  const thread = v2 ? message : message['~thread']
  const { thid, pthid }: Plaintext = isObject(thread) ? thread : {}
  return {
    id,
    type,
    protocol: uri?.family,
    threadId: readId(thid) ?? id,
    parentThreadId: readId(pthid),
    isForward: uri?.generic === 'forward',
    isV2: v2,
    request: readDecorator(v2 ? message.trace : message['~trace']),
  }
}

/** The member that asks for tracing. DIDComm v2's header is a bare URI. */
export function traceHeader(decorator: TraceDecorator, v2: boolean): Plaintext {
  return v2 ? { trace: decorator.target } : { '~trace': decorator }
}

/** The id of the message that a forward `X.n` carries, and `n`. */
export function splitForwardId(id: string): [base: string, position: number] | undefined {
  const [, base, position] = /^(.+)\.(\d{1,9})$/s.exec(id) ?? []
  return base === undefined ? undefined : [base, Number(position)]
}

function readId(value: unknown): string | undefined {
  return typeof value === 'string' && value !== '' && value.length <= MAX_ID_LENGTH ? value : undefined
}

function readDecorator(value: unknown): TraceDecorator | undefined {
  if (value === undefined) return undefined
  const fields = isObject(value) ? value : { target: value }
  const { target, trace_reports: reports } = fields
  if (typeof target !== 'string' || target === '' || target.length > MAX_TARGET_LENGTH) return undefined
  // The RFC spells one with an underscore and the other with a hyphen, and agents mix them up.
  const fullRoute = fields['full-route'] ?? fields.full_route
  return {
    target,
    ...((fields.full_thread ?? fields['full-thread']) === true && { full_thread: true }),
    ...(typeof fullRoute === 'boolean' && { 'full-route': fullRoute }),
    ...(Array.isArray(reports) && { trace_reports: reports }),
  }
}
