import { setTimeout as sleep } from 'node:timers/promises'
import { describeError } from '../base/errors.ts'
import type { Pool } from './pool.ts'
import type { StoreOptions } from './store.ts'

const OURS = 'database = currentDatabase()'
const MAX_WAIT_MS = 60_000
const POLL_MS = 250

const ON_SERVER =
  'The ClickHouse server keeps replaced parts for a few minutes. Its query log, log files and backups may name what was ' +
  "forgotten until its administrator removes them, and so may other collectors' set-aside files and rejections."
const IN_MUTATIONS =
  'system.mutations keeps the DELETE statements, which name what was forgotten, until they are removed with KILL MUTATION'

/**
 * A DELETE leaves its own text in a `mutation_N.txt` file, and the deleted rows in the parts that it replaced. This
 * removes both where it can, and returns a sentence for whatever is left.
 */
export async function purgeDeleted(pool: Pool, options: StoreOptions): Promise<string[]> {
  // A mutation that one replica has finished may still be due on another, which would then keep the rows.
  if (options['clickhouse-cluster'])
    return [ON_SERVER, `On every replica, ${IN_MUTATIONS}.`, 'A replica that is down keeps the rows until it is back.']
  const left = await pool.command(`KILL MUTATION WHERE ${OURS} AND is_done`).then(
    () => [],
    (error: unknown) => [`${IN_MUTATIONS}, which failed: ${describeError(error)}`],
  )
  if (options['clickhouse-url']) return [ON_SERVER, ...left]
  return [...left, ...(await removeReplacedParts(pool)), ...(await findDetachedParts(pool))]
}

async function removeReplacedParts(pool: Pool): Promise<string[]> {
  // Only a query that reads `_state` is shown the parts whose removal has begun.
  const readReplaced = (): Promise<{ table: string; path: string }[]> =>
    pool.rows(`SELECT table, path, _state FROM system.parts WHERE ${OURS} AND NOT active AND table != 'migrations'`)
  // After a start, the parts that were replaced before it are found in the background.
  const tables = await pool.rows<{ name: string }>(
    `SELECT name FROM system.tables WHERE ${OURS} AND engine LIKE '%MergeTree'`,
  )
  for (const { name } of tables) await pool.command(`SYSTEM WAIT LOADING PARTS ${name}`)
  const deadlineMs = performance.now() + MAX_WAIT_MS
  let parts = await readReplaced()
  const paths = new Set(parts.map(({ path }) => path))
  while (parts.length && performance.now() < deadlineMs) {
    await sleep(POLL_MS)
    // ClickHouse clears old parts every few minutes, and after dropping a partition, even one that is not there.
    for (const table of new Set(parts.map(({ table }) => table)))
      await pool.command(`ALTER TABLE ${table} DROP PARTITION ID 'none'`)
    parts = (await readReplaced()).filter(({ path }) => paths.has(path))
  }
  return parts.map(
    ({ path }) =>
      `${path} is still being read. It goes within minutes while the collector runs, or with the next forget.`,
  )
}

async function findDetachedParts(pool: Pool): Promise<string[]> {
  const parts = await pool.rows<{ path: string }>(`SELECT path FROM system.detached_parts WHERE ${OURS}`)
  return parts.map(({ path }) => `${path} is a detached part, which cannot be searched. It stays until you delete it.`)
}
