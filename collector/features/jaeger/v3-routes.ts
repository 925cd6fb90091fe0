import { createRoute } from '@hono/zod-openapi'
import { z } from 'zod'
import { addGet, createApi, json, parameter, timeSchema, type Api } from '../../base/api.ts'
import type { ThreadReader } from '../../threads/read/thread-reader.ts'
import { findTrace } from '../../threads/spans/find-trace.ts'
import { listOperations, listServices } from '../../threads/spans/listings.ts'
import { searchTraces } from '../../threads/spans/search-traces.ts'
import type { Trace } from '../../threads/spans/thread-spans.ts'
import { threadsFor } from '../feature.ts'
import {
  countParameter,
  durationParameter,
  inBothCases,
  inSnakeCase,
  tagsParameter,
  textParameter,
  traceIdParameters,
} from './parameters.ts'
import { summariesSchema, summaryOf } from './summaries.ts'

const resultSchema = z.object({
  result: z.object({ resourceSpans: z.array(z.looseObject({})).describe('As in OTLP’s JSON encoding') }),
})

// Grafana reads `error` as an object here, and fails on a sentence.
const notFoundSchema = z.object({ error: z.object({ httpCode: z.number(), message: z.string() }) })
const NOT_FOUND = { error: { httpCode: 404, message: 'No traces found' } }

const tags = ['Jaeger']
const get = { method: 'get' as const, tags }
const traceResponses = { 200: json(resultSchema, 'The spans'), 404: json(notFoundSchema, 'No trace matches') }

const searchParameters = {
  'query.service_name': textParameter,
  'query.operation_name': textParameter,
  'query.attributes': tagsParameter,
  'query.duration_min': durationParameter,
  'query.duration_max': durationParameter,
  'query.start_time_min': parameter(timeSchema),
  'query.start_time_max': parameter(timeSchema),
  'query.num_traces': countParameter,
  'query.search_depth': countParameter.describe('The newer name of `query.num_traces`'),
}
const searchQuery = z.object(inBothCases(searchParameters))

const searchRoute = createRoute({
  ...get,
  path: '/jaeger/api/v3/traces',
  summary: 'Search threads, as OTLP',
  request: { query: searchQuery },
  responses: traceResponses,
})

const traceRoute = createRoute({
  ...get,
  path: '/jaeger/api/v3/traces/{id}',
  summary: 'One thread, as OTLP',
  request: { params: traceIdParameters },
  responses: traceResponses,
})

// Jaeger writes integers as strings, which Grafana insists on, and leaves out flags and what is empty.
function asJaegerWrites(key: string, value: unknown): unknown {
  if (key === 'intValue') return String(value)
  return key === 'flags' || value === 0 || (Array.isArray(value) && !value.length) ? undefined : value
}

async function toResult(traces: Trace[]): Promise<z.infer<typeof resultSchema>> {
  // These modules are slow to load, and most collectors never need them.
  const [{ JsonTraceSerializer }, { toSdkSpans }] = await Promise.all([
    import('@opentelemetry/otlp-transformer'),
    import('../../threads/spans/sdk-spans.ts'),
  ])
  // Grafana takes each resource for part of one trace, so traces share none.
  const bytes = JsonTraceSerializer.serializeRequest(traces.flatMap(({ spans }) => toSdkSpans(spans)))
  return { result: JSON.parse(new TextDecoder().decode(bytes), asJaegerWrites) }
}

function search(threads: ThreadReader, asked: z.infer<typeof searchQuery>): Promise<Trace[]> {
  const query = inSnakeCase(asked)
  return searchTraces(threads, {
    service: query['query.service_name'],
    operation: query['query.operation_name'],
    tags: query['query.attributes'],
    minDurationMs: query['query.duration_min'],
    maxDurationMs: query['query.duration_max'] || undefined,
    fromMs: query['query.start_time_min'],
    toMs: query['query.start_time_max'],
    limit: query['query.search_depth'] ?? query['query.num_traces'],
  })
}

/** Jaeger's API v3, which Grafana uses behind a feature flag. */
export function v3Routes(): Api {
  const api = createApi()
  const services = { path: '/jaeger/api/v3/services', tags, summary: 'Handlers, as services' }
  addGet(api, { ...services, body: z.object({ services: z.array(z.string()) }) }, async (_, c) => ({
    services: await listServices(threadsFor(c)),
  }))
  const operations = {
    path: '/jaeger/api/v3/operations',
    tags,
    summary: 'The names and kinds of a service’s spans',
    query: z.object(inBothCases({ service: z.string(), span_kind: textParameter })),
    body: z.object({ operations: z.array(z.object({ name: z.string(), spanKind: z.string() })) }),
  }
  addGet(api, operations, async (query, c) => ({
    operations: await listOperations(threadsFor(c), query.service, inSnakeCase(query).span_kind),
  }))
  const summaries = { path: '/jaeger/api/v3/trace-summaries', tags, summary: 'Search threads, without their spans' }
  addGet(api, { ...summaries, query: searchQuery, body: summariesSchema }, async (query, c) => ({
    summaries: (await search(threadsFor(c), query)).map(summaryOf),
  }))
  api.openapi(searchRoute, async (c) => {
    const traces = await search(threadsFor(c), c.req.valid('query'))
    return traces.length ? c.json(await toResult(traces), 200) : c.json(NOT_FOUND, 404)
  })
  api.openapi(traceRoute, async (c) => {
    const trace = await findTrace(threadsFor(c), c.req.valid('param').id)
    return trace ? c.json(await toResult([trace]), 200) : c.json(NOT_FOUND, 404)
  })
  return api
}
