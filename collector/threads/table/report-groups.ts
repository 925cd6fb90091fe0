import { limits } from '../../base/limits.ts'
import { chunks, KEYS_PER_QUERY } from '../../clickhouse/chunks.ts'
import { keyOf } from '../../clickhouse/key.ts'
import type { Pool } from '../../clickhouse/pool.ts'
import { KEPT, selectReports, selectWithinBytes, walkReports, type Narrowing, type ReportRow } from './report-table.ts'

export interface Groups {
  rows: ReportRow[]
  /** Keys with more rows than were asked for. None of their rows is in `rows`. */
  oversize: number[]
}

// Most parts hold none of the keys, and PREWHERE spares reading their bodies.
const UNDER_KEYS = `PREWHERE key IN {keys: Array(UInt64)} WHERE ${KEPT}`
const USUAL_ROWS_PER_KEY = 30
/** Where rows are counted to bound memory, this many bytes count as one more. */
export const BYTES_PER_ROW = 4096

function hasOversize(rows: ReportRow[], maxRowsPerKey: number): boolean {
  const counts = new Map<number, number>()
  for (const { key } of rows) counts.set(key, (counts.get(key) ?? 0) + 1)
  return [...counts.values()].some((count) => count > maxRowsPerKey)
}

/** The rows under these keys, without reading more than a little of any key that has over `maxRowsPerKey`. */
export async function readGroups(
  pool: Pool,
  keys: number[],
  keptFromMs: number,
  maxRowsPerKey: number,
): Promise<Groups> {
  const groups: Groups = { rows: [], oversize: [] }
  for (const some of chunks(keys)) {
    const limit = maxRowsPerKey + some.length * USUAL_ROWS_PER_KEY
    let rows = await selectWithinBytes(pool, `${UNDER_KEYS} LIMIT {limit: UInt32}`, { keys: some, keptFromMs, limit })
    if (!rows || rows.length === limit || hasOversize(rows, maxRowsPerKey)) {
      // Some key may have too many rows, or too much text. Counting finds it without reading its rows.
      const large = await pool.rows<{ key: number }>(
        `SELECT key FROM reports ${UNDER_KEYS} GROUP BY key
         HAVING count() > {maxRowsPerKey: UInt32} ${rows ? '' : `OR sum(length(body)) > {maxRowsPerKey: UInt32} * ${BYTES_PER_ROW}`}`,
        { keys: some, keptFromMs, maxRowsPerKey },
      )
      const oversize = new Set(large.map(({ key }) => key))
      groups.oversize.push(...oversize)
      rows =
        rows && rows.length < limit
          ? rows.filter(({ key }) => !oversize.has(key))
          : await selectReports(pool, UNDER_KEYS, { keys: some.filter((key) => !oversize.has(key)), keptFromMs })
    }
    groups.rows = groups.rows.concat(rows)
  }
  return groups
}

/** Splits ids into lists that each have about this many reports filed under them, so that a list fits in memory. */
export async function chunksByReports(pool: Pool, ids: string[], maxReports: number): Promise<string[][]> {
  const lists: string[][] = []
  let room = 0
  for (const some of chunks(ids)) {
    const rows = await pool.rows<{ key: number; count: number }>(
      'SELECT key, count() AS count FROM reports WHERE key IN {keys: Array(UInt64)} GROUP BY key',
      { keys: some.map(keyOf) },
    )
    const counts = new Map(rows.map(({ key, count }) => [key, count]))
    for (const id of some) {
      if (room <= 0) {
        lists.push([])
        room = maxReports
      }
      lists.at(-1)?.push(id)
      room -= counts.get(keyOf(id)) ?? 1
    }
  }
  return lists
}

/** All that is under these keys, a page at a time. Of a report with very many copies, only the first and last may come. */
export async function* walkGroups(pool: Pool, keys: number[], keptFromMs: number): AsyncGenerator<ReportRow[]> {
  for (const some of chunks(keys)) {
    const parameters = { keys: some, keptFromMs }
    const rows = await selectWithinBytes(pool, `${UNDER_KEYS} LIMIT ${limits.threadReports + 1}`, parameters)
    if (rows && rows.length <= limits.threadReports) {
      yield rows
      continue
    }
    // Too much to read at once. The moments of each text's first and last copy let the copies in between be skipped.
    const [narrowing] = await pool.rows<Narrowing>(
      `SELECT groupUniqArrayArray(${KEYS_PER_QUERY + 1})(ends) AS momentsMs, toUInt32(ceil(ifNotFinite(avg(size), 1))) AS usualSize
       FROM (SELECT arrayMap(at -> toUnixTimestamp64Milli(at), [min(received_at), max(received_at)]) AS ends, max(length(body)) AS size
         FROM reports ${UNDER_KEYS} GROUP BY cityHash64(body), imported)`,
      parameters,
    )
    yield* walkReports(pool, keptFromMs, some, narrowing)
  }
}
