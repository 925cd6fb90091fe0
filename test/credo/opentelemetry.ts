import { context, type SpanContext } from '@opentelemetry/api'
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks'
import { BasicTracerProvider } from '@opentelemetry/sdk-trace-base'
import { onTestFinished } from 'vitest'

/** Runs `work` in a new trace, whose span stays active across `await`. */
export type InTrace = <Result>(work: (span: SpanContext) => Result) => Result

/** Sets up OpenTelemetry's SDK as an application would, for the length of one test. */
export function useOpenTelemetry(): InTrace {
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable())
  onTestFinished(() => context.disable())
  const tracer = new BasicTracerProvider().getTracer('application')
  return (work) => tracer.startActiveSpan('work', { root: true }, (span) => work(span.spanContext()))
}

export function traceparentOf({ traceId, spanId }: SpanContext): string {
  return `00-${traceId}-${spanId}-01`
}
