import { END_OF_TIME_MS } from '../../base/end-of-time.ts'
import { chunks } from '../../clickhouse/chunks.ts'
import { keyOf } from '../../clickhouse/key.ts'
import type { Pool } from '../../clickhouse/pool.ts'
import { KEPT, selectReports, selectWithinBytes, type ReportRow } from './report-table.ts'

export interface Groups {
  rows: ReportRow[]
  /** Keys with more rows than were asked for. None of their rows is in `rows`. */
  oversize: number[]
}

const USUAL_ROWS_PER_KEY = 30
/** Where rows are counted to bound memory, this many bytes count as one more. */
export const BYTES_PER_ROW = 4096

/** The rows under these keys, without reading more than a little of any key that has over `maxRowsPerKey`. */
export async function readGroups(
  pool: Pool,
  keys: number[],
  keptFromMs: number,
  maxRowsPerKey: number,
): Promise<Groups> {
  // Most parts hold none of the keys, and PREWHERE spares reading their bodies.
  const where = `PREWHERE key IN {keys: Array(UInt64)} WHERE ${KEPT}`
  const groups: Groups = { rows: [], oversize: [] }
  for (const some of chunks(keys)) {
    const limit = maxRowsPerKey + some.length * USUAL_ROWS_PER_KEY
    let rows = await selectWithinBytes(pool, `${where} LIMIT {limit: UInt32}`, { keys: some, keptFromMs, limit })
    if (!rows || rows.length > maxRowsPerKey) {
      const large = await pool.rows<{ key: number }>(
        `SELECT key FROM reports ${where} GROUP BY key
         HAVING count() > {maxRowsPerKey: UInt32} ${rows ? '' : `OR sum(length(body)) > {maxRowsPerKey: UInt32} * ${BYTES_PER_ROW}`}`,
        { keys: some, keptFromMs, maxRowsPerKey },
      )
      const oversize = new Set(large.map(({ key }) => key))
      groups.oversize.push(...oversize)
      rows =
        rows && rows.length < limit
          ? rows.filter(({ key }) => !oversize.has(key))
          : await selectReports(pool, where, { keys: some.filter((key) => !oversize.has(key)), keptFromMs })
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

export interface CutGroup {
  rows: ReportRow[]
  /** Distinct reports that are not among `rows`. */
  unread: number
  lastReceivedAtMs: number
}

/** The earliest distinct rows under one key. The cut falls between two receipts, so every reader makes the same one. */
export async function readEarliest(pool: Pool, key: number, keptFromMs: number, limit: number): Promise<CutGroup> {
  const where = `WHERE key = {key: UInt64} AND ${KEPT}`
  const distinct = 'ORDER BY received_at LIMIT 1 BY cityHash64(body), imported'
  let rows: ReportRow[] | undefined
  for (let wanted = limit; !rows; wanted = Math.ceil(wanted / 8)) {
    const [last] = await pool.rows<{ atMs: number }>(
      `SELECT toUnixTimestamp64Milli(received_at) AS atMs FROM reports ${where} ${distinct} LIMIT 1 OFFSET {skipped: UInt32}`,
      { key, keptFromMs, skipped: wanted - 1 },
    )
    const upToLast = `${where} AND received_at <= fromUnixTimestamp64Milli({lastMs: Int64}) ${distinct}`
    const parameters = { key, keptFromMs, lastMs: last?.atMs ?? END_OF_TIME_MS }
    rows = await (wanted > 1 ? selectWithinBytes : selectReports)(pool, upToLast, parameters)
  }
  const [all] = await pool.rows<{ count: number; lastMs: number }>(
    `SELECT uniqExact(cityHash64(body)) AS count, toUnixTimestamp64Milli(max(received_at)) AS lastMs FROM reports ${where}`,
    { key, keptFromMs },
  )
  const unread = Math.max(0, (all?.count ?? 0) - new Set(rows.map(({ body }) => body)).size)
  return { rows, unread, lastReceivedAtMs: all?.lastMs ?? 0 }
}
