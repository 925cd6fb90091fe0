import { limits } from '../../base/limits.ts'
import { chunks, idChunks } from '../../clickhouse/chunks.ts'
import type { Pool } from '../../clickhouse/pool.ts'
import type { RowPlace } from './thread-row.ts'

const PARENTS_PER_READ = 20_000

export const AT_TIMES = "first_heard_at IN (SELECT fromUnixTimestamp64Milli(arrayJoin({timesMs: Array(Int64)}), 'UTC'))"
export const KEPT_THREAD = 'first_heard_at >= fromUnixTimestamp64Milli({keptFromMs: Int64})'

/** With more lists of ids than this, it is cheaper to read all the rows at the moments. */
const MAX_ID_LISTS = 4

/** The rows with these ids that were first heard of at any of these moments, and perhaps other rows at them. */
export async function findRows(pool: Pool, ids: string[], timesMs: number[]): Promise<RowPlace[]> {
  const lists = idChunks(ids)
  let places: RowPlace[] = []
  for (const someIds of lists.length > MAX_ID_LISTS ? [undefined] : lists) {
    for (const some of chunks(timesMs)) {
      const rows = await pool.rows<RowPlace>(
        `SELECT id, toUnixTimestamp64Milli(first_heard_at) AS firstHeardAtMs FROM threads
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
export async function findChildren(pool: Pool, ids: string[], keptFromMs: number): Promise<Map<string, string[]>> {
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
export async function lastVersion(pool: Pool): Promise<number> {
  const [last] = await pool.rows<{ version: number }>('SELECT max(version) AS version FROM threads')
  return last?.version ?? 0
}
