import { pino } from 'pino'
import { Registry } from 'prom-client'
import { configFileSchema } from '../../collector/base/config/config.ts'
import type { Store } from '../../collector/clickhouse/store.ts'
import { createAlerts } from '../../collector/features/alerts/alerts.ts'
import type { Feature } from '../../collector/features/feature.ts'
import { reconstruct } from '../../collector/reconstruct/reconstruct.ts'
import type { AssembledThread } from '../../collector/threads/assemble/assemble-tree.ts'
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
  return { kind, thread, reports, replacedIds: [] }
}

/** The alerts of one collector on this store, with no engine around them. */
export function alertsOn(store: Store, settings: object = {}): Required<Feature> {
  const config = configFileSchema.parse(settings)
  const stallAfter = config['stall-after']
  const threads = new ThreadReader({ pool: store.reads, catalogue, stallAfter, retention: { keptFromMs: 0 } })
  return createAlerts({
    config,
    store,
    threads,
    log: pino({ level: 'silent' }),
    metrics: new Registry(),
  }) as Required<Feature>
}
