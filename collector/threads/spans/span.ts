import { hash } from 'node:crypto'
import { version } from '../../base/package-root.ts'
import { keyOf } from '../../clickhouse/key.ts'

// Only strings and integers: Grafana's Jaeger data source misreads OTLP's lists, and some versions its booleans.
export type Attributes = Record<string, string | number>

export interface SpanRef {
  traceId: string
  spanId: string
}

export interface SpanEvent {
  name: string
  atMs: number
  attributes: Attributes
}

/** What both the OTLP export and the Jaeger API are written from. */
export interface Span extends SpanRef {
  parentSpanId: string | undefined
  service: string
  name: string
  kind: 'producer' | 'consumer' | 'internal'
  startMs: number
  endMs: number
  /** The text of the `ERR` that it ended in. */
  error: string | undefined
  attributes: Attributes
  events: SpanEvent[]
  droppedEvents: number
  links: SpanRef[]
}

export const SCOPE_NAME = 'didtrace'

/** The attributes that are read as well as written. */
export const ATTRIBUTE = {
  threadId: 'messaging.message.conversation_id',
  messageId: 'messaging.message.id',
  hopId: 'didcomm.hop.id',
  outcome: 'didcomm.outcome',
  protocol: 'didcomm.protocol.name',
  parentThreadId: 'didcomm.parent_thread.id',
  status: 'didtrace.thread.status',
} as const

// Other systems store these ids and link to them: never change how they are made.

const UUID = /^(?![0-]+$)[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/
const KEY_DIGITS = 13

/** A UUID is its own trace id. Any other id gives the key that its reports are stored under, and then a hash. */
export function traceIdOf(threadId: string): string {
  if (UUID.test(threadId)) return threadId.replaceAll('-', '')
  const key = keyOf(threadId).toString(16).padStart(KEY_DIGITS, '0')
  return key + hash('sha256', threadId).slice(KEY_DIGITS, 32)
}

/** The two ways back from a trace id, of which one at most leads to a thread. */
export function readTraceId(traceId: string): { uuid: string; key: number } {
  return {
    uuid: traceId.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'),
    key: parseInt(traceId.slice(0, KEY_DIGITS), 16),
  }
}

export function spanIdOf(...parts: string[]): string {
  return hash('sha256', JSON.stringify(parts)).slice(0, 16)
}

/** The span's attributes, and the tags that Jaeger makes of OTLP's own fields. */
export function tagsOf(span: Span): Record<string, Attributes[string] | boolean> {
  return {
    'otel.scope.name': SCOPE_NAME,
    'otel.scope.version': version,
    ...span.attributes,
    'span.kind': span.kind,
    ...(span.error !== undefined && {
      'otel.status_code': 'ERROR',
      error: true,
      'otel.status_description': span.error,
    }),
  }
}
