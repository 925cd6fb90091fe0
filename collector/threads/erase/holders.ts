import { DAY_MS } from '../../../protocol/time.ts'
import { announceForgotten } from '../../base/engine/forgotten.ts'
import { chunks, idChunks } from '../../clickhouse/chunks.ts'
import { keyOf } from '../../clickhouse/key.ts'
import { backlogIn, type PendingQueue, type QueueName } from '../../clickhouse/pending-queue.ts'
import type { SetAside } from '../../clickhouse/set-aside.ts'
import type { Store } from '../../clickhouse/store.ts'
import type { Assembler } from '../assemble/assembler.ts'
import { walkFiled } from '../filing/filed-report.ts'
import { storeLinks } from '../filing/store-batch.ts'
import { BODY_HASH, bodyHash } from '../table/report-table.ts'
import { findRowTimes, hasTenantRow, markChanged, THREAD_TABLES } from '../table/thread-table.ts'
import { eventsToErase, findRowIds, rowsToErase, walkReporter, withReporter, type Plan } from './plan.ts'
import { eraseCountedThreads, renameInHistory, resultHistoryExpirer } from '../table/result-history.ts'

/** A place that holds reports, or something made from them. Either method may be cut short, and is then called again. */
export interface Holder {
  /** Removes what a plan names. */
  erase?(plan: Plan): Promise<void>
  /** Removes what comes from reports that were received before this time. */
  expire?(beforeMs: number): Promise<void>
}

export interface HolderOptions {
  store: Store
  assembler: Assembler
  setAside: SetAside
  queues: Record<QueueName, PendingQueue>
  /** What lies above `threads/`: the feed and the features. */
  others: Holder[]
}

const NOT_NEW = 'received_at <= fromUnixTimestamp64Milli({untilMs: Int64})'

/** Every holder, each before those that are made from it, so that nothing comes back once it has been erased. */
export function listHolders({ store, assembler, setAside, queues, others }: HolderOptions): Holder[] {
  const dropDays = async (tables: string[], beforeMs: number): Promise<void> => {
    for (const table of tables) await store.dropDaysBefore(table, beforeMs)
  }
  return [
    {
      erase: (plan) => eraseReports(store, plan),
      expire: (beforeMs) => dropDays(['reports', 'links'], beforeMs),
    },
    {
      erase: (plan) => replaceRows(store, assembler, plan),
      expire: (beforeMs) => dropDays(['pickup_events', ...THREAD_TABLES], beforeMs),
    },
    {
      async erase(plan) {
        await eraseCountedThreads(store, threadIdsIn(plan))
        if ('tenant' in plan.subject) await renameInHistory(store, plan.subject.tenant)
      },
      expire: resultHistoryExpirer(store),
    },
    ...others,
    {
      erase: (plan) => blankPositions(store, threadIdsIn(plan)),
    },
    {
      async erase() {
        for (const queue of Object.values(queues)) await queue.deleteFinished()
      },
      expire: () => expireQueues(store, Object.keys(queues) as QueueName[]),
    },
    {
      async erase(plan) {
        const names = [...plan.names, ...threadIdsIn(plan)]
        setAside.removeLines(names)
        // The HTTP thread holds the latest rejections.
        announceForgotten(names)
      },
      expire: async (beforeMs) => setAside.expire(beforeMs),
    },
  ]
}

export function threadIdsIn({ subject }: Plan): string[] {
  return 'threadIds' in subject ? subject.threadIds : []
}

async function eraseReports(store: Store, { subject, anchors, untilMs }: Plan): Promise<void> {
  if (!('threadIds' in subject)) {
    // ClickHouse finds the usual report in one pass. The few whose reporter only our reader finds go by their hashes.
    const field = 'handler' in subject ? 'handler' : 'tenant'
    const isTheirs = `JSONExtractString(body, '${field}') = {${field}: String}`
    await store.deleteRows('reports', `${isTheirs} AND ${NOT_NEW}`, { ...subject, untilMs })
    for await (const reports of walkReporter(store.background, subject, untilMs)) {
      for (const hashes of idChunks(reports.map(({ body }) => bodyHash(body))))
        await store.deleteRows('reports', `${BODY_HASH} IN {hashes: Array(String)}`, { hashes })
    }
  }
  for (const keys of chunks(anchors.map(keyOf))) {
    await store.deleteRows('reports', `key IN {keys: Array(UInt64)} AND ${NOT_NEW}`, { keys, untilMs })
    await store.deleteRows('links', 'mentioned_under IN {keys: Array(UInt64)}', { keys })
  }
  // New reports under these ids have lost their links too.
  for await (const reports of walkFiled(store.background, 0, anchors)) await storeLinks(store.background, reports)
}

/** Makes the rows again from the reports that are left, and deletes their earlier versions. */
async function replaceRows(store: Store, assembler: Assembler, plan: Plan): Promise<void> {
  const { subject, changedIds } = plan
  // Rows below this version may still hold the erased reports, and later ones don't.
  const version = await assembler.withAllLocks(async () => {
    assembler.clearCache()
    return store.nextVersion()
  })
  for (const condition of eventsToErase(plan)) await store.deleteRows('pickup_events', ...condition)
  // A reporter may have reported on new threads meanwhile, whose rows are about to be deleted too.
  const newIds = 'threadIds' in subject ? [] : await findRowIds(store.background, withReporter(subject))
  await assembler.refresh([...new Set([...changedIds, ...newIds])])

  const timesMs = new Set(plan.rowTimesMs)
  for (const [where, values] of rowsToErase(plan)) {
    const older = [`${where} AND version < {version: UInt64}`, { ...values, version }] as const
    const found = await findRowTimes(store.background, ...older)
    for (const ms of found) timesMs.add(ms)
    // The two tables merge their replaced rows away at different times.
    if (await hasTenantRow(store.background, ...older)) await store.deleteRows('tenant_threads', ...older)
    if (found.length) await store.deleteRows('threads', ...older)
  }
  // A tombstone names its tenant too. The rows that these ones hid have gone by now.
  if ('tenant' in subject)
    await store.deleteRows('tenant_threads', 'deleted AND trimLeft(audience) = {tenant: String}', subject)
  await markChanged(store, timesMs)
}

/** A saved position in the feed names the last thread that was handed out. Without that id, a few come again. */
async function blankPositions(store: Store, threadIds: string[]): Promise<void> {
  const ids = new Set<unknown>(threadIds)
  const withoutIds = (json: string): unknown =>
    JSON.parse(json, (key, value: unknown) => (key === 'id' && ids.has(value) ? '' : value))
  const rows = await store.background.rows<{ name: string; value: string }>(
    `SELECT name, value FROM state WHERE match(value, '"id":"[^"]')`,
  )
  const naming = rows.filter(({ value }) => JSON.stringify(withoutIds(value)) !== value)
  for (const name of new Set(naming.map(({ name }) => name))) {
    const version = store.nextVersion()
    await store.saveState(name, withoutIds(JSON.stringify(await store.loadState(store.background, name))))
    await store.deleteRows('state', 'name = {name: String} AND version < {version: UInt64}', { name, version })
  }
}

/** A queue's rows go a day after they are finished, whatever the retention. */
async function expireQueues(store: Store, queues: QueueName[]): Promise<void> {
  const { oldestAtMs } = await backlogIn(store.background, queues)
  // The queues are timed by the server's clock, which this collector's may be ahead of.
  const [server] = await store.background.rows<{ nowMs: number }>('SELECT toUnixTimestamp(now()) * 1000 AS nowMs')
  await store.dropDaysBefore('pending', Math.min(server?.nowMs ?? 0, oldestAtMs ?? Infinity) - DAY_MS)
}
