import { once } from 'node:events'
import type { RequestListener } from 'node:http'
import { join } from 'node:path'
import { getRequestListener, type HttpBindings } from '@hono/node-server'
import { bodyLimit } from 'hono/body-limit'
import type { Logger } from 'pino'
import { Registry } from 'prom-client'
import { createApi, errorHandler, notFound } from '../../base/api.ts'
import type { Config } from '../../base/config/config.ts'
import { limits } from '../../base/limits.ts'
import { memoryShares } from '../../base/memory.ts'
import { packageRoot } from '../../base/package-root.ts'
import { withPatience } from '../../base/patience.ts'
import { publicPath } from '../../base/public-path.ts'
import { admittedOf, checkExposure, createAccess, type Access } from '../access/access.ts'
import { createIngest, isIngestPath } from '../ingest/ingest.ts'
import { Intake } from '../ingest/intake.ts'
import { ingestRoutes } from '../ingest/routes.ts'
import { dashboardFiles } from './dashboard-files.ts'
import { timeIngest, timeReads } from './latency.ts'
import { allowSlowBody, listen, listenError } from './listen.ts'
import { createReloader } from './reloader.ts'
import { startEngine, type RunningEngine } from './start-engine.ts'
import { addOpenApiRoute, statusRoutes } from './status-routes.ts'

export interface Collector {
  url: string
  /** Takes up those of the settings that can change while it runs. */
  reload(read: () => Config): Promise<void>
  /** How many reports wait in the journal. */
  backlog(): number
  stop(): Promise<void>
}

// How long requests under way get to finish at shutdown. Live streams never do.
const GRACE_MS = 500
// An answer waits no longer for its audit entry to reach a store that hangs.
const AUDIT_PATIENCE_MS = 2000
// Less than the pause after which an import's connection is closed.
const SETTLE_PATIENCE_MS = 20_000
const API_PATHS = ['/api/*', '/jaeger/*']

function createListener(options: {
  config: Config
  log: Logger
  engine: RunningEngine
  intake: Intake
  metrics: Registry
  access: Access
}): RequestListener {
  const { config, log, engine, intake, metrics, access } = options
  const { bodiesBytes } = memoryShares(config['memory-limit'])
  const ingest = timeIngest(
    createIngest({ intake, posterOf: access.posterOf, headers: access.ingestHeaders, bodiesBytes, log }),
    metrics,
  )

  const app = createApi()
  app.notFound(notFound)
  app.onError(errorHandler(log))
  app.use(access.guard)
  app.on('ALL', API_PATHS, timeReads(metrics))
  app.post('/api/import', (c, next) => {
    const { incoming, outgoing } = c.env as HttpBindings
    allowSlowBody(incoming, outgoing)
    return next()
  })
  const settle = (): Promise<unknown> => withPatience(engine.client.control('settle', {}), SETTLE_PATIENCE_MS)
  for (const routes of [
    access.routes,
    statusRoutes(engine, metrics),
    ingestRoutes(intake, (c) => admittedOf(c).tenants, settle),
  ])
    app.route('/', routes)
  addOpenApiRoute(app, engine, config['public-url'])
  const smallBodies = bodyLimit({
    maxSize: limits.apiBodyBytes,
    onError: (c) => c.json({ error: `The body is over the limit of ${limits.apiBodyBytes / 1024} KiB.` }, 413),
  })
  app.on('ALL', API_PATHS, smallBodies, (c) => engine.client.forward(c.req.raw, admittedOf(c)))
  const dashboard = dashboardFiles(join(packageRoot, 'dist', 'dashboard'), publicPath(config['public-url']))
  app.get('*', dashboard.serve)

  const rest = getRequestListener(app.fetch)
  return (request, response) => {
    if (request.method === 'GET') request.url = dashboard.withoutRoot(request.url ?? '')
    const own = request.method === 'POST' ? ingest : request.method === 'OPTIONS' ? access.answerPreflight : undefined
    void (own && isIngestPath(request.url) ? own : rest)(request, response)
  }
}

async function receiveMail(
  config: Config,
  log: Logger,
  intake: Intake,
): Promise<{ close(): Promise<void> } | undefined> {
  const { host, 'smtp-port': port, 'ingest-token': ingestTokens } = config
  if (port === undefined) return undefined
  const { startMailReceiver } = await import('../mail/receiver.ts')
  const accept = intake.accept.bind(intake)
  const receiver = await startMailReceiver({ host, port, ingestTokens, log, accept }).catch((cause: unknown) => {
    throw listenError(cause, host, port, '--smtp-port')
  })
  log.info({ smtpPort: receiver.port }, 'Receiving reports by mail')
  return receiver
}

/** The composition root of the HTTP thread. */
export async function startCollector(settings: Config, log: Logger): Promise<Collector> {
  checkExposure(settings)
  const { server, port } = await listen(settings.host, settings.port)
  const config = { ...settings, port }
  const early: Parameters<RequestListener>[] = []
  server.on('request', (...exchange) => early.push(exchange))

  const engine = await startEngine(config, log)
  const metrics = new Registry()
  const intake = new Intake(engine.journal, metrics)
  const mail = await receiveMail(config, log, intake).catch(async (error: unknown) => {
    await engine.stop()
    throw error
  })
  const access = createAccess(config, log, async (entry) => {
    const recording = engine.client
      .control('audit', entry)
      .catch((err: unknown) => log.warn({ err }, 'An audit entry was lost'))
    await withPatience(recording, AUDIT_PATIENCE_MS)
  })
  const listener = createListener({ config, log, engine, intake, metrics, access })
  server.removeAllListeners('request').on('request', listener)
  for (const exchange of early.splice(0)) listener(...exchange)

  return {
    url: `http://${config.host.includes(':') ? `[${config.host}]` : config.host}:${port}`,
    reload: createReloader({ settings, log, metrics, client: engine.client, config, access }),
    backlog: () => engine.progress.records,
    async stop() {
      const timer = setTimeout(() => server.closeAllConnections(), GRACE_MS)
      await Promise.all([once(server.close(), 'close'), mail?.close()])
      clearTimeout(timer)
      await engine.stop()
    },
  }
}
