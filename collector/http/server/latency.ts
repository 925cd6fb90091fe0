import type { RequestListener } from 'node:http'
import type { MiddlewareHandler } from 'hono'
import { routePath } from 'hono/route'
import { Histogram, type Registry } from 'prom-client'
import { ROUTE_HEADER } from '../../base/engine/route-header.ts'

const INGEST_BUCKETS = [0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5]
const READ_BUCKETS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 20]
/** nginx's code for it. The dashboard drops a read whenever a page is left, and that is no fault of the collector. */
const CLIENT_LEFT = 499

const secondsSince = (startMs: number): number => (performance.now() - startMs) / 1000

/** Times each post of reports. `ingest` settles once it has answered. */
export function timeIngest(ingest: RequestListener, metrics: Registry): RequestListener {
  const durations = new Histogram({
    name: 'didtrace_ingest_duration_seconds',
    help: 'From the headers of a post of reports to its answer, by status code',
    labelNames: ['code'],
    buckets: INGEST_BUCKETS,
    registers: [metrics],
  })
  durations.zero({ code: 202 })
  return async (request, response) => {
    const startMs = performance.now()
    await ingest(request, response)
    durations.observe({ code: response.statusCode }, secondsSince(startMs))
  }
}

/** Times each read until its answer starts, so that a stream's length does not count. No label holds a request's text. */
export function timeReads(metrics: Registry): MiddlewareHandler {
  const durations = new Histogram({
    name: 'didtrace_read_duration_seconds',
    help: 'From a GET of the API to the start of its answer, by route and status code',
    labelNames: ['route', 'code'],
    buckets: READ_BUCKETS,
    registers: [metrics],
  })
  return async (c, next) => {
    const startMs = performance.now()
    await next()
    const route = c.res.headers.get(ROUTE_HEADER) ?? routePath(c)
    c.res.headers.delete(ROUTE_HEADER)
    if (c.req.method !== 'GET') return
    const code = c.req.raw.signal.aborted ? CLIENT_LEFT : c.res.status
    durations.observe({ route: route.endsWith('*') ? 'other' : route, code }, secondsSince(startMs))
  }
}
