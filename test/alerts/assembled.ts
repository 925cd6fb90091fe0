import { pino } from 'pino'
import { Registry } from 'prom-client'
import { createApi, type Api } from '../../collector/base/api.ts'
import { configFileSchema, type Config } from '../../collector/base/config/config.ts'
import type { Store } from '../../collector/clickhouse/store.ts'
import { readerGate } from '../../collector/engine/reader-gate.ts'
import { createAlerts } from '../../collector/features/alerts/alerts.ts'
import { openProblemBook } from '../../collector/features/alerts/problem-links.ts'
import type { Feature, FeatureContext } from '../../collector/features/feature.ts'
import { reconstruct } from '../../collector/reconstruct/reconstruct.ts'
import type { AssembledThread } from '../../collector/threads/assemble/assemble-tree.ts'
import { ThreadFeed } from '../../collector/threads/feed/feed.ts'
import { ProblemTrackers } from '../../collector/threads/problems/trackers.ts'
import { ThreadReader } from '../../collector/threads/read/thread-reader.ts'
import { createCatalogue } from '../../protocol/catalogue/catalogue.ts'
import { readReport } from '../../protocol/read-report.ts'

const catalogue = createCatalogue([])

/** One thread's reports, as the assembler hands them on. */
export function assembled(rootId: string, wireReports: unknown[], receivedAtMs = Date.now()): AssembledThread {
  const reports = wireReports.map((wire) => {
    const read = readReport(wire)
    if (!('report' in read)) throw new Error(read.reason)
    return { report: read.report, receivedAtMs, heardAtMs: receivedAtMs, imported: false }
  })
  const { kind, thread } = reconstruct(reports, { rootId, catalogue })
  return { kind, rootId, thread, head: thread, reports, replacedIds: [], lastReceivedAtMs: receivedAtMs }
}

export type TestContext = FeatureContext & { threads: ThreadReader }

/** What a feature needs, with no engine around it. */
export function contextOn(store: Store, config: Config, retention = { keptFromMs: 0 }): TestContext {
  const threads = new ThreadReader(
    { store, pool: store.reads, stallAfter: config['stall-after'], handlerGroups: config['handler-groups'], retention },
    catalogue,
  )
  return { config, clock: store.clock, store, threads, log: pino({ level: 'silent' }), metrics: new Registry() }
}

export function problemsOn({ threads, config, log }: TestContext) {
  const bookOf = (reader: ThreadReader) => openProblemBook(reader, config, () => 0)
  return { bookOf, trackers: new ProblemTrackers({ log, openBook: () => bookOf(threads), watchedTenants: () => [] }) }
}

/** A feature whose routes can be asked with no engine before them. */
export function behindGate(feature: Feature, { threads }: TestContext): Feature {
  return {
    ...feature,
    routes: createApi()
      .use(readerGate(threads))
      .route('/', feature.routes as Api) as Api,
  }
}

export function feedOn({ threads, clock, log }: TestContext): ThreadFeed {
  return new ThreadFeed({ log, threads, ownProgressMs: clock.now, isShared: false })
}

export type AlertsUnderTest = Required<Feature> & { feed: ThreadFeed }

/** The alerts of one collector on this store. */
export function alertsOn(store: Store, settings: object = {}): AlertsUnderTest {
  const context = contextOn(store, configFileSchema.parse(settings))
  const alerts = createAlerts(context, problemsOn(context).trackers, () => 0)
  return { ...(behindGate(alerts, context) as Required<Feature>), feed: feedOn(context) }
}
