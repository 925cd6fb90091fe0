import { routePath } from 'hono/route'
import { deserialize } from 'node:v8'
import type { Logger } from 'pino'
import { createApi, errorHandler, notFound, type Api } from '../base/api.ts'
import { askerOf } from '../base/engine/reader-header.ts'
import { ROUTE_HEADER } from '../base/engine/route-header.ts'
import { watchRuntime } from '../base/engine/runtime-metrics.ts'
import { UserError } from '../base/errors.ts'
import { limits } from '../base/limits.ts'
import { explainStoreError } from '../clickhouse/errors.ts'
import type { ForgetRequest } from '../threads/erase/plan.ts'
import type { Engine } from './engine.ts'
import type { NewAuditEntry } from '../base/engine/audit-entry.ts'
import type { Reloaded } from '../base/config/reload.ts'
import type { Leader } from './leader.ts'
import { ReadQueue } from './read-queue.ts'
import { readerGate, withTenantParameter } from './reader-gate.ts'

/** These answers go on for as long as their client reads, so they neither queue nor are shared. */
const STREAMS = ['/api/live', '/api/export', '/api/threads.csv']

/** What the engine thread serves on its private port: the read API, and `/control/` for the HTTP thread and commands. */
export function createEngineApp(engine: Engine, log: Logger): Api {
  const app = createApi()
  app.notFound(notFound)
  app.onError(errorHandler(log, explainStoreError))

  async function leader(): Promise<Leader> {
    if (engine.leader) return engine.leader
    const otherwise = 'Another collector assembles this store. Run the command beside that one, on its data folder.'
    throw new UserError((await engine.health()).error ?? otherwise)
  }

  app.get('/control/health', async (c) => c.json(await engine.health()))
  app.get('/control/metrics', async (c) => c.text(await engine.metrics.metrics()))
  const readRuntime = watchRuntime('engine')
  app.get('/control/runtime', async (c) => c.json(await readRuntime()))
  app.get('/control/openapi', (c) =>
    c.json(withTenantParameter(app.getOpenAPI31Document({ openapi: '3.1.0', info: { title: '', version: '' } }))),
  )
  app.post('/control/rebuild', async () => {
    await (await leader()).rebuild()
    return app.request('/api/stats')
  })
  app.post('/control/audit', async (c) => {
    await engine.audit.record(await c.req.json<NewAuditEntry>())
    return c.json({})
  })
  app.post('/control/reload', async (c) => {
    const { settings } = await c.req.json<{ settings: string }>()
    await engine.reload(deserialize(Buffer.from(settings, 'base64')) as Reloaded)
    return c.json({})
  })
  app.post('/control/settle', async (c) => {
    await engine.settle()
    return c.json({})
  })
  // A route of its own, so that an older collector refuses a dry run, and does not take it for a real one.
  app.post('/control/preview-forget', async (c) => {
    await leader()
    await engine.settle()
    return c.json(await (await leader()).previewForget(await c.req.json<ForgetRequest>()))
  })
  app.post('/control/forget', async (c) => {
    const { user = 'anonymous', ...request } = await c.req.json<ForgetRequest & { user?: string }>()
    await leader()
    await engine.settle()
    // Only the kind of subject, since the id is what must go.
    await engine.audit.record({ user, action: 'forget', target: Object.keys(request).join(), ids: [] })
    return c.json(await (await leader()).forget(request))
  })

  let running = 0
  app.use(async (c, next) => {
    if (!engine.isPrepared) return c.json({ error: (await engine.health()).error }, 503, { 'retry-after': '2' })
    if (running >= limits.concurrentReads) {
      return c.json({ error: `The limit of ${limits.concurrentReads} requests at once is reached.` }, 503, {
        'retry-after': '1',
      })
    }
    running++
    await next().finally(() => running--)
    if (!c.res.headers.has(ROUTE_HEADER)) c.res.headers.set(ROUTE_HEADER, routePath(c))
  })
  app.use(readerGate(engine.threads))

  const reads = new ReadQueue()
  app.get('*', async (c, next) => {
    if (c.req.method !== 'GET' || STREAMS.includes(c.req.path)) return next()
    const key = JSON.stringify([askerOf(c).tenants, c.req.header('accept'), c.req.url])
    const response = await reads.run(key, c.req.raw.signal, async () => {
      await next()
      c.res.headers.set(ROUTE_HEADER, routePath(c))
      return c.res
    })
    if (!c.finalized || response !== c.res) c.res = response
  })
  for (const routes of engine.routes) app.route('/', routes)
  return app
}
