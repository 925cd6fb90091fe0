/** The part of OpenTelemetry's `ContextManager` that leads to the active span. */
interface ContextManager {
  active(): { getValue(key: symbol): { spanContext(): SpanContext } | undefined }
}

interface SpanContext {
  traceId: string
  spanId: string
  traceFlags: number
}

/** Every copy of `@opentelemetry/api` 1.x in a process shares its context manager through this global. */
const API = Symbol.for('opentelemetry.js.api.1')
/** The key under which `@opentelemetry/api` keeps a context's span. */
const SPAN = Symbol.for('OpenTelemetry Context Key SPAN')
/** An id of zeros means no trace: OpenTelemetry gives those when no SDK is registered. */
const TRACEPARENT = /^00-(?!0{32})[\da-f]{32}-(?!0{16})[\da-f]{16}-[\da-f]{2}$/

export function isTraceparent(value: unknown): value is string {
  return typeof value === 'string' && TRACEPARENT.test(value)
}

/** The W3C trace context of the application's active OpenTelemetry span, or `null` if it has none. */
export function activeTraceparent(): string | null {
  const api = (globalThis as { [API]?: { context?: ContextManager } })[API]
  if (!api) return null
  try {
    const span = api.context?.active().getValue(SPAN)?.spanContext()
    if (!span) return null
    const flags = (span.traceFlags & 0xff).toString(16).padStart(2, '0')
    const traceparent = `00-${span.traceId}-${span.spanId}-${flags}`.toLowerCase()
    return isTraceparent(traceparent) ? traceparent : null
  } catch {
    // A vendor's context manager or span must not fail a message.
    return null
  }
}
