import { createRoute } from '@hono/zod-openapi'
import type { Context } from 'hono'
import { z } from 'zod'
import { DAY_MS } from '../../../protocol/time.ts'
import { addGet, createApi, json, withinEpoch, type Api } from '../../base/api.ts'
import { findTrace } from '../../threads/spans/find-trace.ts'
import { listDependencies, listOperations, listServices } from '../../threads/spans/listings.ts'
import { searchTraces } from '../../threads/spans/search-traces.ts'
import type { Trace } from '../../threads/spans/thread-spans.ts'
import { threadsFor, type FeatureContext } from '../feature.ts'
import { jaegerTraceSchema, toJaegerTrace, type JaegerTrace } from './model.ts'
import {
  countParameter,
  durationParameter,
  tagPairsParameter,
  tagsParameter,
  textParameter,
  traceIdParameters,
} from './parameters.ts'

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

function listOf<Item>(item: z.ZodType<Item>): z.ZodType<List<Item>> {
  return z.object({ data: z.array(item), ...counts, errors: z.null() })
}

function list<Item>(data: Item[]): List<Item> {
  return { data, total: data.length, limit: 0, offset: 0, errors: null }
}

function traceList(traces: Trace[]): List<JaegerTrace> {
  return list(traces.map(({ spans, thread }) => toJaegerTrace(spans, thread.truncated)))
}

const tags = ['Jaeger']
const names = listOf(z.string())
const searchSchema = z.object({
  service: textParameter,
  operation: textParameter,
  tags: tagsParameter,
  tag: tagPairsParameter,
  minDuration: durationParameter,
  maxDuration: durationParameter,
  start: countParameter.describe('Microseconds since the epoch'),
  end: countParameter.describe('Microseconds since the epoch'),
  limit: countParameter,
})

const traceRoute = createRoute({
  method: 'get',
  path: '/jaeger/api/traces/{id}',
  tags,
  summary: 'One thread, as a trace',
  request: { params: traceIdParameters },
  responses: { 200: json(listOf(jaegerTraceSchema), 'The one trace'), 404: json(notFoundSchema, NOT_FOUND) },
})

/** The API that Jaeger's own pages use, and Grafana by default. */
export function v1Routes({ clock }: FeatureContext): Api {
  const api = createApi()
  const services = { path: '/jaeger/api/services', tags, summary: 'Handlers, as services', body: names }
  addGet(api, services, async (_, c) => list(await listServices(threadsFor(c))))

  const operationNames = async ({ service }: { service: string }, c: Context): Promise<List<string>> =>
    list((await listOperations(threadsFor(c), service)).map(({ name }) => name))
  const ofService = { path: '/jaeger/api/services/{service}/operations', summary: 'The names of a service’s spans' }
  addGet(api, { ...ofService, tags, params: z.object({ service: z.string() }), body: names }, operationNames)
  // Grafana leaves the slashes in a service's name as they are.
  api.get('/jaeger/api/services/:service{.+}/operations', async (c) => c.json(await operationNames(c.req.param(), c)))

  const operations = {
    path: '/jaeger/api/operations',
    tags,
    summary: 'The names and kinds of a service’s spans',
    query: z.object({ service: z.string(), spanKind: textParameter }),
    body: listOf(z.object({ name: z.string(), spanKind: z.string() })),
  }
  addGet(api, operations, async ({ service, spanKind }, c) =>
    list(await listOperations(threadsFor(c), service, spanKind)),
  )

  const search = { path: '/jaeger/api/traces', tags, summary: 'The newest threads that match, as traces' }
  addGet(api, { ...search, query: searchSchema, body: listOf(jaegerTraceSchema) }, async (query, c) => {
    const { tag, tags, minDuration, maxDuration, start, end, ...rest } = query
    const traces = await searchTraces(threadsFor(c), {
      ...rest,
      tags: { ...tag, ...tags },
      minDurationMs: minDuration,
      maxDurationMs: maxDuration || undefined,
      fromMs: start ? start / 1000 : undefined,
      toMs: end ? end / 1000 : undefined,
    })
    return traceList(traces)
  })

  api.openapi(traceRoute, async (c) => {
    const trace = await findTrace(threadsFor(c), c.req.valid('param').id)
    if (trace) return c.json(traceList([trace]), 200)
    return c.json({ ...list([]), data: null, errors: [{ code: 404, msg: NOT_FOUND }], error: NOT_FOUND }, 404)
  })

  const dependencies = {
    path: '/jaeger/api/dependencies',
    tags,
    summary: 'How many messages went straight from one handler to another, busiest first',
    query: z.object({
      endTs: countParameter.describe('Milliseconds since the epoch; now by default'),
      lookback: countParameter.describe('Milliseconds; a day by default'),
    }),
    body: listOf(z.object({ parent: z.string(), child: z.string(), callCount: z.number() })),
  }
  addGet(api, dependencies, async ({ endTs = clock.now(), lookback = DAY_MS }, c) =>
    list(await listDependencies(threadsFor(c), withinEpoch(endTs - lookback), withinEpoch(endTs))),
  )
  return api
}
