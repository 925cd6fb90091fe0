import { SpanKind, SpanStatusCode, TraceFlags, type HrTime, type SpanContext } from '@opentelemetry/api'
import { emptyResource, resourceFromAttributes, type Resource } from '@opentelemetry/resources'
import type { ReadableSpan } from '@opentelemetry/sdk-trace-base'
import { version } from '../../base/package-root.ts'
import { SCOPE_NAME, type Span } from './span.ts'

const KINDS = { producer: SpanKind.PRODUCER, consumer: SpanKind.CONSUMER, internal: SpanKind.INTERNAL }
const LINK_ATTRIBUTES = { 'opentracing.ref_type': 'follows_from' }
const instrumentationScope = { name: SCOPE_NAME, version }

function hrTime(ms: number): HrTime {
  return [Math.floor(ms / 1000), (ms % 1000) * 1e6]
}

function contextOf(traceId: string, spanId: string): SpanContext {
  return { traceId, spanId, traceFlags: TraceFlags.SAMPLED }
}

/** In the form that OpenTelemetry's serializers take. Each service's resource is `base` with its own name. */
export function toSdkSpans(spans: Span[], base: Resource = emptyResource()): ReadableSpan[] {
  const resources = new Map<string, Resource>()
  return spans.map((span) => {
    const resource = resources.get(span.service) ?? base.merge(resourceFromAttributes({ 'service.name': span.service }))
    resources.set(span.service, resource)
    return {
      name: span.name,
      kind: KINDS[span.kind],
      spanContext: () => contextOf(span.traceId, span.spanId),
      parentSpanContext: span.parentSpanId === undefined ? undefined : contextOf(span.traceId, span.parentSpanId),
      startTime: hrTime(span.startMs),
      endTime: hrTime(span.endMs),
      duration: hrTime(span.endMs - span.startMs),
      ended: true,
      status:
        span.error === undefined ? { code: SpanStatusCode.UNSET } : { code: SpanStatusCode.ERROR, message: span.error },
      attributes: span.attributes,
      events: span.events.map(({ name, atMs, attributes }) => ({ name, attributes, time: hrTime(atMs) })),
      links: span.links.map(({ traceId, spanId }) => ({
        context: contextOf(traceId, spanId),
        attributes: LINK_ATTRIBUTES,
      })),
      resource,
      instrumentationScope,
      droppedAttributesCount: 0,
      droppedEventsCount: span.droppedEvents,
      droppedLinksCount: 0,
    }
  })
}
