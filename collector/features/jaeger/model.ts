import { z } from 'zod'
import { tagsOf, type Span } from '../../threads/spans/span.ts'

const tagSchema = z.object({
  key: z.string(),
  type: z.enum(['string', 'int64', 'bool']),
  value: z.union([z.string(), z.number(), z.boolean()]),
})
const microseconds = z.number().describe('In microseconds')

export const jaegerTraceSchema = z
  .object({
    traceID: z.string(),
    spans: z.array(
      z.object({
        traceID: z.string(),
        spanID: z.string(),
        operationName: z.string(),
        references: z.array(
          z.object({ refType: z.enum(['CHILD_OF', 'FOLLOWS_FROM']), traceID: z.string(), spanID: z.string() }),
        ),
        startTime: microseconds,
        duration: microseconds,
        tags: z.array(tagSchema),
        logs: z.array(z.object({ timestamp: microseconds, fields: z.array(tagSchema) })),
        processID: z.string(),
        warnings: z.array(z.string()).nullable(),
      }),
    ),
    processes: z.record(z.string(), z.object({ serviceName: z.string(), tags: z.array(tagSchema) })),
    warnings: z.array(z.string()).nullable(),
  })
  .meta({ id: 'JaegerTrace' })

export type JaegerTrace = z.infer<typeof jaegerTraceSchema>
type Tag = z.infer<typeof tagSchema>

function toTags(values: Record<string, string | number | boolean>): Tag[] {
  return Object.entries(values).map(([key, value]) => ({
    key,
    type: typeof value === 'string' ? 'string' : typeof value === 'number' ? 'int64' : 'bool',
    value,
  }))
}

export function toJaegerTrace(spans: Span[], isTruncated: boolean): JaegerTrace {
  const services = [...new Set(spans.map(({ service }) => service))]
  const processIds = new Map(services.map((service, index) => [service, `p${index + 1}`]))
  return {
    traceID: spans[0]?.traceId ?? '',
    spans: spans.map((span) => ({
      traceID: span.traceId,
      spanID: span.spanId,
      operationName: span.name,
      references: [
        ...(span.parentSpanId
          ? [{ refType: 'CHILD_OF' as const, traceID: span.traceId, spanID: span.parentSpanId }]
          : []),
        ...span.links.map(({ traceId, spanId }) => ({
          refType: 'FOLLOWS_FROM' as const,
          traceID: traceId,
          spanID: spanId,
        })),
      ],
      startTime: span.startMs * 1000,
      duration: (span.endMs - span.startMs) * 1000,
      tags: toTags(tagsOf(span)),
      logs: span.events.map(({ name, atMs, attributes }) => ({
        timestamp: atMs * 1000,
        fields: toTags({ event: name, ...attributes }),
      })),
      processID: processIds.get(span.service) ?? '',
      warnings: null,
    })),
    processes: Object.fromEntries([...processIds].map(([serviceName, id]) => [id, { serviceName, tags: [] }])),
    warnings: isTruncated
      ? ['The thread is too long, and only its errors and its earliest and latest messages were read.']
      : null,
  }
}
