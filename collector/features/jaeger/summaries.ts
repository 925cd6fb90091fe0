import { z } from 'zod'
import type { Span } from '../../threads/spans/span.ts'
import type { Trace } from '../../threads/spans/thread-spans.ts'

const counts = { spanCount: z.number(), errorSpanCount: z.number() }

const summarySchema = z.object({
  traceId: z.string(),
  rootServiceName: z.string(),
  rootOperationName: z.string(),
  minStartTimeUnixNano: z.string(),
  maxEndTimeUnixNano: z.string(),
  ...counts,
  orphanSpanCount: z.number(),
  services: z.array(z.object({ name: z.string(), ...counts })),
})

export const summariesSchema = z.object({ summaries: z.array(summarySchema) })

function countsOf(spans: Span[]): Record<keyof typeof counts, number> {
  return { spanCount: spans.length, errorSpanCount: spans.filter(({ error }) => error !== undefined).length }
}

function nanoseconds(ms: number): string {
  return String(BigInt(Math.round(Math.max(0, ms) * 1000)) * 1000n)
}

/** A row of the search page in Jaeger's own UI. */
export function summaryOf({ spans }: Trace): z.infer<typeof summarySchema> {
  const byStart = spans.toSorted((a, b) => a.startMs - b.startMs)
  const root = byStart.find(({ parentSpanId }) => parentSpanId === undefined) ?? byStart[0]
  const ids = new Set(spans.map(({ spanId }) => spanId))
  const services = [...new Set(spans.map(({ service }) => service))].sort()
  return {
    traceId: root?.traceId ?? '',
    rootServiceName: root?.service ?? '',
    rootOperationName: root?.name ?? '',
    minStartTimeUnixNano: nanoseconds(byStart[0]?.startMs ?? 0),
    maxEndTimeUnixNano: nanoseconds(spans.reduce((ms, { endMs }) => Math.max(ms, endMs), 0)),
    ...countsOf(spans),
    orphanSpanCount: spans.filter(({ parentSpanId }) => parentSpanId !== undefined && !ids.has(parentSpanId)).length,
    services: services.map((name) => ({ name, ...countsOf(spans.filter(({ service }) => service === name)) })),
  }
}
