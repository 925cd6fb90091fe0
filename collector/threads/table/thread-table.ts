import { PROBLEM_REPORT_NAME } from '../../../protocol/type-uri.ts'
import { limits } from '../../base/limits.ts'
import { chunks, idChunks } from '../../clickhouse/chunks.ts'
import { Lines } from '../../clickhouse/lines.ts'
import type { Parameters, Pool, RowReader } from '../../clickhouse/pool.ts'
import type { Store } from '../../clickhouse/store.ts'
import { encodeTombstone, THREADS, type RowPlace } from './thread-row.ts'

const PARENTS_PER_READ = 20_000
const IDS_PER_READ = 2000

/** The tables that hold threads' rows. What is removed from one must go from the other. */
export const THREAD_TABLES = ['tenant_threads', 'threads']

export const AT_TIMES = "first_heard_at IN (SELECT fromUnixTimestamp64Milli(arrayJoin({timesMs: Array(Int64)}), 'UTC'))"
export const KEPT_THREAD = 'first_heard_at >= fromUnixTimestamp64Milli({keptFromMs: Int64})'

/** `isProblemReportName`, as SQL over `name`. */
const IS_PROBLEM_REPORT = `(replaceAll(replaceAll(lower(name), '-', ''), '_', '') = '${PROBLEM_REPORT_NAME}')`
/** The place in `step_name` of the step at which a thread stands. A problem report says that it stopped, and not where. */
export const LAST_STEP_AT = `greatest(1, arrayLastIndex(name -> name != '' AND NOT ${IS_PROBLEM_REPORT}, step_name))`

/** With more lists of ids than this, it is cheaper to read all the rows at the moments. */
const MAX_ID_LISTS = 4

export type FoundRow = RowPlace & { tenants: string[] }

/** The rows with these ids that were first heard of at any of these moments, and perhaps other rows at them. */
export async function findRows(pool: Pool, ids: string[], timesMs: number[]): Promise<FoundRow[]> {
  const lists = idChunks(ids)
  let places: FoundRow[] = []
  for (const someIds of lists.length > MAX_ID_LISTS ? [undefined] : lists) {
    for (const some of chunks(timesMs)) {
      const rows = await pool.rows<FoundRow>(
        `SELECT id, toUnixTimestamp64Milli(first_heard_at) AS firstHeardAtMs, argMax(tenants, version) AS tenants FROM threads
         WHERE ${AT_TIMES} ${someIds ? 'AND id IN {ids: Array(String)}' : ''}
         GROUP BY first_heard_at, id HAVING argMax(deleted, version) = 0`,
        { timesMs: some, ids: someIds ?? [] },
      )
      places = places.concat(rows)
    }
  }
  return places
}

/** The ids of these threads' children, oldest first. */
export async function findChildren(pool: RowReader, ids: string[], keptFromMs: number): Promise<Map<string, string[]>> {
  const children = new Map<string, string[]>()
  for (const some of idChunks(ids)) {
    const candidates = await pool.rows<{ atMs: number }>(
      `SELECT DISTINCT parent_id, toUnixTimestamp64Milli(first_heard_at) AS atMs FROM threads
       WHERE parent_id IN {ids: Array(String)} AND ${KEPT_THREAD} ORDER BY atMs LIMIT ${2 * limits.childIds} BY parent_id`,
      { ids: some, keptFromMs },
    )
    // Only the places found are read again with FINAL, to leave out rows that were since replaced.
    for (const timesMs of chunks([...new Set(candidates.map(({ atMs }) => atMs))])) {
      const rows = await pool.rows<{ parent_id: string; id: string }>(
        `SELECT parent_id, id FROM threads FINAL
         WHERE ${AT_TIMES}
           AND parent_id IN {ids: Array(String)} AND kind = 'thread'
         ORDER BY first_heard_at, id LIMIT ${limits.childIds} BY parent_id`,
        { ids: some, timesMs },
      )
      for (const { parent_id: parentId, id } of rows) {
        const found = children.get(parentId) ?? []
        if (found.length < limits.childIds) found.push(id)
        children.set(parentId, found)
      }
    }
  }
  return children
}

/** The parent of every thread that has one, a page at a time. */
export async function* walkParentIds(pool: Pool): AsyncGenerator<string[]> {
  for (let afterMs = -1; ;) {
    const [page] = await pool.rows<{ ids: string[]; lastMs: number }>(
      `SELECT groupUniqArray(parent_id) AS ids, toUnixTimestamp64Milli(max(first_heard_at)) AS lastMs
       FROM (SELECT parent_id, first_heard_at FROM threads
         WHERE parent_id != '' AND first_heard_at >= fromUnixTimestamp64Milli({afterMs: Int64} + 1)
         ORDER BY first_heard_at LIMIT ${PARENTS_PER_READ} WITH TIES)`,
      { afterMs },
    )
    if (!page?.ids.length) return
    yield page.ids
    afterMs = page.lastMs
  }
}

/** The highest version of any row, which a new leader's versions must pass. */
export async function lastVersion(pool: RowReader): Promise<number> {
  const [last] = await pool.rows<{ version: number }>('SELECT max(version) AS version FROM threads')
  return last?.version ?? 0
}

/**
 * Gives a tombstone to each row below a version. The tombstones have that very version, so a row that is written meanwhile
 * wins over them, and no lock is needed. A nameless tombstone of a later version has the rollups notice.
 */
export async function buryRowsBelow(store: Store, version: number): Promise<void> {
  for (const table of THREAD_TABLES) {
    await store.background.command(
      `INSERT INTO ${table} (audience, first_heard_at, id, version, deleted)
       SELECT audience, first_heard_at, id, {version: UInt64}, 1 FROM ${table} FINAL WHERE version < {version: UInt64}`,
      { version },
    )
  }
  await markChanged(store, await findRowTimes(store.background, 'version = {version: UInt64}', { version }))
}

/** The moments that have a row which meets a condition, replaced rows included. */
export async function findRowTimes(pool: RowReader, where: string, parameters: Parameters): Promise<number[]> {
  const query = `SELECT DISTINCT toUnixTimestamp64Milli(first_heard_at) AS ms FROM threads WHERE ${where}`
  return (await pool.rows<{ ms: number }>(query, parameters)).map(({ ms }) => ms)
}

/** Leaves a nameless tombstone at each of these moments, from which the rollups learn that rows there have gone. */
export async function markChanged(store: Store, timesMs: Iterable<number>): Promise<void> {
  await store.withVersion((version) => {
    const lines = new Lines()
    for (const firstHeardAtMs of timesMs) encodeTombstone({ id: '', firstHeardAtMs }, version, lines)
    return store.background.insertBytes(THREADS, lines.bytes())
  })
}

/** The version of the row at a place, or `undefined` if there is none or it has been replaced. */
export async function rowVersionAt(pool: Pool, { id, firstHeardAtMs }: RowPlace): Promise<number | undefined> {
  const [row] = await pool.rows<{ version: number }>(
    `SELECT version FROM threads FINAL WHERE ${AT_TIMES} AND id = {id: String}`,
    { id, timesMs: [firstHeardAtMs] },
  )
  return row?.version
}

/** How many threads were first heard of in a range, and the rows of those that have later reports too. */
export async function findExpiring(
  pool: Pool,
  fromMs: number,
  toMs: number,
): Promise<{ count: number; survivors: (RowPlace & { reports: number })[] }> {
  const [found] = await pool.rows<{ count: number; rows: [string, number, number][] }>(
    `WITH fromUnixTimestamp64Milli({toMs: Int64}) AS until
     SELECT count() AS count,
       groupArrayIf((id, toUnixTimestamp64Milli(first_heard_at), report_count), last_received_at >= until) AS rows
     FROM threads FINAL WHERE first_heard_at >= fromUnixTimestamp64Milli({fromMs: Int64}) AND first_heard_at < until`,
    { fromMs, toMs },
  )
  const survivors = (found?.rows ?? []).map(([id, firstHeardAtMs, reports]) => ({ id, firstHeardAtMs, reports }))
  return { count: found?.count ?? 0, survivors }
}

/** The id of every row, a page at a time. */
export async function* walkRowIds(pool: RowReader, keptFromMs: number): AsyncGenerator<string[]> {
  for (let fromMs = keptFromMs; ;) {
    const rows = await pool.rows<{ id: string; atMs: number }>(
      `SELECT id, toUnixTimestamp64Milli(first_heard_at) AS atMs FROM threads FINAL
       WHERE first_heard_at >= fromUnixTimestamp64Milli({fromMs: Int64}) ORDER BY first_heard_at LIMIT ${IDS_PER_READ} WITH TIES`,
      { fromMs },
    )
    const last = rows.at(-1)
    if (!last) return
    yield rows.map(({ id }) => id)
    fromMs = last.atMs + 1
  }
}

/** Whether a row of `tenant_threads` meets a condition, replaced rows included. */
export async function hasTenantRow(pool: Pool, where: string, parameters: Parameters): Promise<boolean> {
  return (await pool.rows(`SELECT 1 FROM tenant_threads WHERE ${where} LIMIT 1`, parameters)).length > 0
}

/** The connections of the threads that have all of these tags, the latest first. */
export async function findTagConnections(pool: RowReader, tags: string[], keptFromMs: number): Promise<string[]> {
  const rows = await pool.rows<{ connection: string }>(
    `SELECT arrayJoin(tag_connections) AS connection FROM threads
     WHERE hasAll(tag_pairs, {tags: Array(String)}) AND ${KEPT_THREAD}
     GROUP BY connection ORDER BY max(first_heard_at) DESC, connection LIMIT ${limits.labels}`,
    { tags, keptFromMs },
  )
  return rows.map(({ connection }) => connection)
}
