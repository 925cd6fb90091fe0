import { setTimeout as sleep } from 'node:timers/promises'
import { SpanStatusCode, type SpanKind } from '@opentelemetry/api'
import { millisToHrTime } from '@opentelemetry/core'
import { ProtobufTraceSerializer } from '@opentelemetry/otlp-transformer'
import { resourceFromAttributes, type Resource } from '@opentelemetry/resources'
import type { ReadableSpan } from '@opentelemetry/sdk-trace-base'
import { startJaeger, type Jaeger } from '../support/jaeger.ts'
import { seededRandom, type LoadEvent } from '../support/load.ts'
import { postBytes, sendAll } from './load-client.ts'

const resources = new Map<string, Resource>()
// Jaeger would index a scope's name and a span's kind as two more tags, so the spans have neither.
const instrumentationScope = { name: '' }
const NO_KIND = undefined as unknown as SpanKind
const random = seededRandom(1)
const hex32 = (): string =>
  Math.floor(random() * 2 ** 32)
    .toString(16)
    .padStart(8, '0')

function spanOf({ threadId, messageId, type, handler, atMs, elapsedMs, outcome }: LoadEvent): ReadableSpan {
  const resource = resources.get(handler) ?? resourceFromAttributes({ 'service.name': handler })
  resources.set(handler, resource)
  const context = { traceId: threadId.replaceAll('-', ''), spanId: hex32() + hex32(), traceFlags: 1 }
  return {
    name: type,
    kind: NO_KIND,
    spanContext: () => context,
    startTime: millisToHrTime(atMs - elapsedMs),
    endTime: millisToHrTime(atMs),
    duration: millisToHrTime(elapsedMs),
    status: { code: SpanStatusCode.UNSET },
    attributes: { 'messaging.message.id': messageId || threadId, outcome },
    links: [],
    events: [],
    ended: true,
    resource,
    instrumentationScope,
    droppedAttributesCount: 0,
    droppedEventsCount: 0,
    droppedLinksCount: 0,
  }
}

/** The same events as one OTLP protobuf request, a span for each. */
export function otlpRequest(events: LoadEvent[]): Buffer {
  return postBytes(
    '/v1/traces',
    ProtobufTraceSerializer.serializeRequest(events.map(spanOf)) as Uint8Array,
    'application/x-protobuf',
  )
}

/** Runs a measurement on a new Jaeger, if there is a binary. */
export async function withJaeger(measure: (jaeger: Jaeger) => Promise<void>): Promise<void> {
  if (!process.env.DIDTRACE_JAEGER_BIN) return
  const jaeger = await startJaeger()
  return measure(jaeger).finally(() => jaeger.stop())
}

/** Sends the requests, and waits until Jaeger has stored this many spans in all. */
export async function storeInJaeger(
  jaeger: Jaeger,
  requests: Buffer[],
  connections: number,
  total: number,
): Promise<void> {
  await sendAll(Number(new URL(jaeger.otlpUrl).port), requests, connections)
  for (let waits = 0; (await jaeger.storedSpans()) < total; waits++) {
    if (waits === 3000) throw new Error('Jaeger did not store every span.')
    await sleep(100)
  }
}
