import { pino } from 'pino'
import { Registry } from 'prom-client'
import { configFileSchema, type Config } from '../../collector/base/config/config.ts'
import type { Store } from '../../collector/clickhouse/store.ts'
import { createAlerts } from '../../collector/features/alerts/alerts.ts'
import { openProblemBook } from '../../collector/features/alerts/problem-links.ts'
import type { Feature, FeatureContext } from '../../collector/features/feature.ts'
import { reconstruct } from '../../collector/reconstruct/reconstruct.ts'
import type { AssembledThread } from '../../collector/threads/assemble/assemble-tree.ts'
import { ThreadFeed } from '../../collector/threads/feed/feed.ts'
import { ProblemTracker } from '../../collector/threads/problems/tracker.ts'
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
  return { kind, thread, head: thread, reports, replacedIds: [], lastReceivedAtMs: receivedAtMs }
}

/** What a feature needs, with no engine around it. */
export function contextOn(store: Store, config: Config, retention = { keptFromMs: 0 }): FeatureContext {
  const threads = new ThreadReader(
    { store, pool: store.reads, stallAfter: config['stall-after'], handlerGroups: config['handler-groups'], retention },
    catalogue,
  )
  return { config, clock: store.clock, store, threads, log: pino({ level: 'silent' }), metrics: new Registry() }
}

export function problemsOn(context: FeatureContext) {
  const book = openProblemBook(context.threads, context.config, () => 0)
  return { book, tracker: new ProblemTracker(book, context.log) }
}

export function feedOn({ threads, clock, log }: FeatureContext): ThreadFeed {
  return new ThreadFeed({ log, threads, ownProgressMs: clock.now, isShared: false })
}

export type AlertsUnderTest = Required<Feature> & { feed: ThreadFeed }

/** The alerts of one collector on this store. */
export function alertsOn(store: Store, settings: object = {}): AlertsUnderTest {
  const context = contextOn(store, configFileSchema.parse(settings))
  return { ...(createAlerts(context, problemsOn(context), () => 0) as Required<Feature>), feed: feedOn(context) }
}
