import { createRoute } from '@hono/zod-openapi'
import type { Registry } from 'prom-client'
import { z } from 'zod'
import { addGet, createApi, json, parameter, type Api } from '../../base/api.ts'
import type { Health } from '../../base/engine/messages.ts'
import { runtimeText, watchRuntime, type MetricValues } from '../../base/engine/runtime-metrics.ts'
import { addGauge } from '../../base/gauge.ts'
import { version } from '../../base/package-root.ts'
import { publicPath } from '../../base/public-path.ts'
import { readinessSchema } from '../schemas.ts'
import type { RunningEngine } from './start-engine.ts'

export function statusRoutes({ journal, progress, client }: RunningEngine, metrics: Registry): Api {
  const api = createApi()
  addGauge(metrics, { name: 'didtrace_journal_bytes', help: 'The size of the journal on disk' }, () => progress.bytes)
  const help = "The process's memory, embedded ClickHouse included"
  addGauge(metrics, { name: 'didtrace_resident_memory_bytes', help }, () => process.memoryUsage.rss())
  const readRuntime = watchRuntime('http')

  api.openapi(
    createRoute({
      method: 'get',
      path: '/healthz',
      summary: 'Whether the process is up',
      security: [],
      responses: { 200: json(z.object({ ok: z.literal(true) }), 'It is') },
    }),
    (c) => c.json({ ok: true as const }, 200),
  )

  // Anyone may ask, so those who ask at the same time share one look at the database.
  let health: Promise<Health> | undefined
  const readHealth = (): Promise<Health> =>
    (health ??= client
      .control('health')
      .then((text) => JSON.parse(text) as Health)
      .finally(() => (health = undefined)))
  api.openapi(
    createRoute({
      method: 'get',
      path: '/readyz',
      summary: 'Whether reports are being accepted, stored and assembled',
      security: [],
      request: {
        query: z.object({
          only: parameter(z.literal('ingest')).describe(
            'Only whether they are accepted, as a load balancer should ask',
          ),
        }),
      },
      responses: { 200: json(readinessSchema, 'They are'), 503: json(readinessSchema, 'They are not') },
    }),
    async (c) => {
      const engine: Health = c.req.valid('query').only ? { error: undefined, warnings: [] } : await readHealth()
      const error = [journal.trouble, engine.error].filter(Boolean).join(' ') || undefined
      return c.json({ ready: !error, error, warnings: engine.warnings, backlog: progress.records }, error ? 503 : 200)
    },
  )

  api.openapi(
    createRoute({
      method: 'get',
      path: '/metrics',
      summary: 'Metrics for Prometheus',
      responses: { 200: { description: 'The text format', content: { 'text/plain': { schema: z.string() } } } },
    }),
    async (c) => {
      const engineRuntime = client.control('runtime').then((text) => JSON.parse(text) as MetricValues)
      const runtime = Promise.all([readRuntime(), engineRuntime]).then(runtimeText)
      const parts = await Promise.all([metrics.metrics(), client.control('metrics'), runtime])
      return c.text(parts.join('\n'), 200, { 'content-type': metrics.contentType })
    },
  )

  return api
}

function serversOf(publicUrl: string): { url: string; description: string }[] {
  return [
    { url: '..', description: "Where this description was read: behind the proxy, or on the collector's own port" },
    { url: new URL(publicUrl).origin + publicPath(publicUrl), description: 'The public URL' },
  ]
}

/** Serves one description of the routes of both threads. */
export function addOpenApiRoute(app: Api, { client }: RunningEngine, publicUrl: string | undefined): void {
  const body = z.record(z.string(), z.unknown())
  addGet(app, { path: '/api/openapi.json', summary: 'This description, in OpenAPI 3.1', body }, async () => {
    const own = app.getOpenAPI31Document({
      openapi: '3.1.0',
      info: { title: 'didtrace', version },
      ...(publicUrl && { servers: serversOf(publicUrl) }),
      security: [{ readToken: [] }],
    })
    const behind = JSON.parse(await client.control('openapi')) as typeof own
    const bearer = { type: 'http', scheme: 'bearer' }
    const components = {
      schemas: { ...behind.components?.schemas, ...own.components?.schemas },
      securitySchemes: { readToken: bearer, ingestToken: bearer },
    }
    return { ...own, paths: { ...behind.paths, ...own.paths }, components }
  })
}
