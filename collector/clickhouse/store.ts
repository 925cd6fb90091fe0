import { join } from 'node:path'
import type { ClickHouseSettings } from '@clickhouse/client'
import { HOUR_MS, SteadyClock, systemClock, type Clock } from '../base/clock.ts'
import type { Config } from '../base/config/config.ts'
import { limits } from '../base/limits.ts'
import { memoryShares } from '../base/memory.ts'
import { embeddedConnector, serverConnector } from './connect.ts'
import { migrate, onCluster, readMigrations } from './migrate.ts'
import { deleteOnCluster, deleteOnServer } from './mutations.ts'
import { Pool, type Parameters, type RowReader } from './pool.ts'
import { completeReplicas } from './replicas.ts'

export type StoreOptions = Pick<Config, 'data' | 'clickhouse-url' | 'clickhouse-cluster' | 'memory-limit'>

export interface Store {
  clock: Clock
  /** The pool for requests and metrics, and nothing else. Its queries are limited in time and memory. */
  reads: Pool
  /** The pool for storing, assembling and alerting. Nothing slow belongs here. */
  writes: Pool
  /** The pool for work that nobody waits on: timed rules, rollups, exports and clean-ups. */
  background: Pool
  /** A row version: the time in milliseconds by a clock that never steps back, and always above the last one given. */
  nextVersion(): number
  /** How far versions are ahead of the time of day, since the clock was set back. */
  versionsAheadMs(): number
  /** Writes rows of `threads` under a new version. */
  withVersion<Result>(write: (version: number) => Promise<Result>): Promise<Result>
  /** Every row of `threads` that this collector writes with a version up to this one is visible. */
  writtenVersion(): number
  /** The version of the latest rows that `withVersion` has begun to write, or 0. */
  lastRowVersion(): number
  /** Raises later versions above this one, since rows may have come from a collector whose clock was ahead. */
  keepVersionsAbove(version: number): void
  loadState<Value>(pool: RowReader, name: string): Promise<Value | undefined>
  saveState(name: string, value: unknown): Promise<void>
  /** Removes rows from disk, and waits until they are gone. */
  deleteRows(table: string, where: string, parameters: Parameters): Promise<void>
  /** Drops the partitions of a table partitioned by day that end before this time. */
  dropDaysBefore(table: string, beforeMs: number): Promise<void>
  close(): Promise<void>
}

export interface ConnectedStore extends Store {
  /** Checks the database and brings its tables up to date, unless that is done already. */
  prepare(): Promise<void>
}

const everyPool: ClickHouseSettings = {
  async_insert: 0,
  // With this setting on, an error in mid-result would come as one more row.
  http_write_exception_in_output_format: 0,
  output_format_json_quote_64bit_integers: 0,
  // The default from 26.5 takes the seconds of a time before 1973, as a clock that was never set gives, for a date.
  date_time_input_format: 'basic',
  date_time_output_format: 'iso',
  // Each of these adds to the cost of a small query, and makes none of the large ones here quicker.
  compile_expressions: 0,
  compile_aggregate_expressions: 0,
  compile_sort_description: 0,
  optimize_and_compare_chain: 0,
  output_format_parallel_formatting: 0,
}

/** Connects, and brings the tables up to date. */
export async function openStore(options: StoreOptions): Promise<Store> {
  const store = await connectStore(options, systemClock)
  await store.prepare().catch(async (error: unknown) => {
    await store.close()
    throw error
  })
  return store
}

/**
 * Opens the pools, even while a server is down. Nothing but `prepare` may be called until that has succeeded. It makes a
 * server's database, unless that `mustExist`.
 */
export async function connectStore(
  options: StoreOptions,
  clock: Clock,
  { mustExist = false, warn }: { mustExist?: boolean; warn?(sentence: string): void } = {},
): Promise<ConnectedStore> {
  const { data, 'clickhouse-url': url, 'clickhouse-cluster': cluster } = options
  const connector = url
    ? serverConnector(url, cluster, { mustExist })
    : await embeddedConnector(join(data, 'clickhouse'), memoryShares(options['memory-limit']).clickHouseBytes)
  const openPool = async (size: number, timeoutMs: number, settings: ClickHouseSettings = {}): Promise<Pool> => {
    const clients = []
    const all = { ...everyPool, ...settings }
    while (clients.length < size) clients.push(await connector.client(all, timeoutMs))
    return new Pool(clients, connector.settings)
  }
  const reads = await openPool(3, (limits.querySeconds + 5) * 1000, {
    max_execution_time: limits.querySeconds,
    max_memory_usage: String(limits.queryBytes),
  })
  // No look-up here is made twice, so the cache would only grow.
  const writes = await openPool(4, 30_000, { use_query_condition_cache: 0 })
  const background = await openPool(3, HOUR_MS)

  const stored = (table: string): string => (cluster ? `${table}_local ${onCluster(cluster)}` : table)
  let isPrepared = false
  const unwritten = new Set<number>()
  let version = 0
  let lastRowVersion = 0
  const steadyClock = new SteadyClock(clock)
  const nextVersion = (): number => (version = Math.max(steadyClock.now(), version + 1))

  return {
    clock,
    reads,
    writes,
    background,
    nextVersion,
    withVersion(write) {
      const own = (lastRowVersion = nextVersion())
      unwritten.add(own)
      return write(own).finally(() => unwritten.delete(own))
    },
    writtenVersion: () => Math.min(nextVersion(), ...unwritten) - 1,
    lastRowVersion: () => lastRowVersion,
    async prepare() {
      if (isPrepared) return
      await connector.check()
      const news = cluster && (await completeReplicas(background, cluster))
      if (news) warn?.(news)
      await migrate(background, readMigrations(cluster))
      isPrepared = true
    },
    versionsAheadMs: () => steadyClock.aheadMs,
    keepVersionsAbove(floor) {
      version = Math.max(version, floor)
      steadyClock.keepAbove(floor)
    },
    async loadState<Value>(pool: RowReader, name: string) {
      const [row] = await pool.rows<{ value: string }>('SELECT value FROM state FINAL WHERE name = {name: String}', {
        name,
      })
      return row && (JSON.parse(row.value) as Value)
    },
    saveState: (name, value) =>
      writes.insert('state', [{ name, version: nextVersion(), value: JSON.stringify(value) }]),
    deleteRows(table, where, parameters) {
      if (cluster) return deleteOnCluster(background, { cluster, table: `${table}_local` }, where, parameters)
      if (url) return deleteOnServer(background, table, where, parameters)
      return background.command(`ALTER TABLE ${table} DELETE WHERE ${where} SETTINGS mutations_sync = 2`, parameters)
    },
    async dropDaysBefore(table, beforeMs) {
      const days = await background.rows<{ day: string }>(
        `SELECT DISTINCT _partition_id AS day FROM ${table} WHERE _partition_id < {day: String}`,
        { day: new Date(beforeMs).toISOString().slice(0, 10).replaceAll('-', '') },
      )
      for (const { day } of days)
        await background.command(`ALTER TABLE ${stored(table)} DROP PARTITION ID '${Number(day)}'`)
    },
    async close() {
      // Nobody waits for these answers any more, and the process cannot end while embedded ClickHouse works on them.
      if (!url) await writes.command("KILL QUERY WHERE query_kind = 'Select'").catch(() => {})
      for (const pool of [reads, background, writes]) await pool.close()
    },
  }
}
