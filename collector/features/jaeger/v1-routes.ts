import { createRoute } from '@hono/zod-openapi'
import { z } from 'zod'
import { DAY_MS } from '../../../protocol/time.ts'
import { createApi, json, type Api } from '../../base/api.ts'
import { findTrace } from '../../threads/spans/find-trace.ts'
import { listDependencies, listOperations, listServices } from '../../threads/spans/listings.ts'
import { searchTraces } from '../../threads/spans/search-traces.ts'
import type { Trace } from '../../threads/spans/thread-spans.ts'
import type { FeatureContext } from '../feature.ts'
import { jaegerTraceSchema, toJaegerTrace, type JaegerTrace } from './model.ts'
import {
  countParameter,
  durationParameter,
  tagPairsParameter,
  tagsParameter,
  textParameter,
  traceIdParameters,
} from './parameters.ts'

const LATEST_MS = Date.UTC(2200, 0)
const NOT_FOUND = 'No thread has this trace id.'

const counts = { total: z.number(), limit: z.number(), offset: z.number() }
const notFoundSchema = z.object({
  data: z.null(),
  ...counts,
  errors: z.array(z.object({ code: z.number(), msg: z.string() })),
  error: z.string(),
})

interface List<Item> {
  data: Item[]
  total: number
  limit: number
  offset: number
  errors: null
}

function listOf<Item>(
  item: z.ZodType<Item>,
  description: string,
): { 200: ReturnType<typeof json<z.ZodType<List<Item>>>> } {
  return { 200: json(z.object({ data: z.array(item), ...counts, errors: z.null() }), description) }
}

function list<Item>(data: Item[]): List<Item> {
  return { data, total: data.length, limit: 0, offset: 0, errors: null }
}

function traceList(traces: Trace[]): List<JaegerTrace> {
  return list(traces.map(({ spans, thread }) => toJaegerTrace(spans, thread.truncated)))
}

const get = { method: 'get' as const, tags: ['Jaeger'] }

const servicesRoute = createRoute({
  ...get,
  path: '/jaeger/api/services',
  summary: 'Handlers, as services',
  responses: listOf(z.string(), 'Their names'),
})

const operationNamesRoute = createRoute({
  ...get,
  path: '/jaeger/api/services/{service}/operations',
  summary: 'The names of a service’s spans',
  request: { params: z.object({ service: z.string() }) },
  responses: listOf(z.string(), 'The names'),
})

const operationsRoute = createRoute({
  ...get,
  path: '/jaeger/api/operations',
  summary: 'The names and kinds of a service’s spans',
  request: { query: z.object({ service: z.string(), spanKind: textParameter }) },
  responses: listOf(z.object({ name: z.string(), spanKind: z.string() }), 'The operations'),
})

const searchRoute = createRoute({
  ...get,
  path: '/jaeger/api/traces',
  summary: 'Search threads, as traces',
  request: {
    query: z.object({
      service: textParameter,
      operation: textParameter,
      tags: tagsParameter,
      tag: tagPairsParameter,
      minDuration: durationParameter,
      maxDuration: durationParameter,
      start: countParameter.describe('Microseconds since the epoch'),
      end: countParameter.describe('Microseconds since the epoch'),
      limit: countParameter,
    }),
  },
  responses: listOf(jaegerTraceSchema, 'The newest that match'),
})

const traceRoute = createRoute({
  ...get,
  path: '/jaeger/api/traces/{id}',
  summary: 'One thread, as a trace',
  request: { params: traceIdParameters },
  responses: { ...listOf(jaegerTraceSchema, 'The one trace'), 404: json(notFoundSchema, NOT_FOUND) },
})

const dependenciesRoute = createRoute({
  ...get,
  path: '/jaeger/api/dependencies',
  summary: 'How many messages went straight from one handler to another',
  request: {
    query: z.object({
      endTs: countParameter.describe('Milliseconds since the epoch; now by default'),
      lookback: countParameter.describe('Milliseconds; a day by default'),
    }),
  },
  responses: listOf(z.object({ parent: z.string(), child: z.string(), callCount: z.number() }), 'Busiest first'),
})

/** The API that Jaeger's own pages use, and Grafana by default. */
export function v1Routes({ threads, clock }: FeatureContext): Api {
  const api = createApi()
  const operationNames = async (service: string): Promise<List<string>> =>
    list((await listOperations(threads, service)).map(({ name }) => name))

  api.openapi(servicesRoute, async (c) => c.json(list(await listServices(threads)), 200))
  api.openapi(operationNamesRoute, async (c) => c.json(await operationNames(c.req.valid('param').service), 200))
  // Grafana leaves the slashes in a service's name as they are.
  api.get('/jaeger/api/services/:service{.+}/operations', async (c) =>
    c.json(await operationNames(c.req.param('service'))),
  )
  api.openapi(operationsRoute, async (c) => {
    const { service, spanKind } = c.req.valid('query')
    return c.json(list(await listOperations(threads, service, spanKind)), 200)
  })
  api.openapi(searchRoute, async (c) => {
    const { tag, tags, minDuration, maxDuration, start, end, ...rest } = c.req.valid('query')
    const traces = await searchTraces(threads, {
      ...rest,
      tags: { ...tag, ...tags },
      minDurationMs: minDuration,
      maxDurationMs: maxDuration || undefined,
      fromMs: start ? start / 1000 : undefined,
      toMs: end ? end / 1000 : undefined,
    })
    return c.json(traceList(traces), 200)
  })
  api.openapi(traceRoute, async (c) => {
    const trace = await findTrace(threads, c.req.valid('param').id)
    if (trace) return c.json(traceList([trace]), 200)
    return c.json({ ...list([]), data: null, errors: [{ code: 404, msg: NOT_FOUND }], error: NOT_FOUND }, 404)
  })
  api.openapi(dependenciesRoute, async (c) => {
    const { endTs = clock.now(), lookback = DAY_MS } = c.req.valid('query')
    const within = (ms: number): number => Math.min(Math.max(ms, 0), LATEST_MS)
    return c.json(list(await listDependencies(threads, within(endTs - lookback), within(endTs))), 200)
  })
  return api
}
