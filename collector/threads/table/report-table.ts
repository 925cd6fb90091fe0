import { createHash } from 'node:crypto'
import { chunks, KEYS_PER_QUERY } from '../../clickhouse/chunks.ts'
import { errorType } from '../../clickhouse/errors.ts'
import type { Lines } from '../../clickhouse/lines.ts'
import { dateTime, type InsertTarget, type Pool } from '../../clickhouse/pool.ts'
import type { JournalRecord } from '../../journal/record.ts'

export interface ReportRow extends JournalRecord {
  key: number
}

const COLUMNS = 'key, toUnixTimestamp64Milli(received_at), toUInt8(imported), body'
export const KEPT = 'received_at >= fromUnixTimestamp64Milli({keptFromMs: Int64})'
const ROWS_PER_READ = 20_000
const BYTES_PER_READ = 64 * 2 ** 20

export const REPORTS: InsertTarget = {
  table: 'reports',
  columns: ['key', 'received_at', 'imported', 'body'],
  format: 'TabSeparated',
}

export function encodeReport(key: number, { receivedAtMs, imported, body }: JournalRecord, lines: Lines): void {
  const escaped = body.includes('\\') ? body.replaceAll('\\', '\\\\') : body
  lines.number(key).text('\t').text(dateTime(receivedAtMs))
  lines.text(imported ? '\t1\t' : '\t0\t')
  lines.text(escaped).end()
}

/** `bodyHash`, as SQL. */
export const BODY_HASH = 'lower(hex(SHA256(body)))'

export function bodyHash(body: string): string {
  return createHash('sha256').update(body).digest('hex')
}

function cellsOf(rows: string): string[][] {
  return rows
    .split('\n')
    .slice(0, -1)
    .map((row) => row.split('\t'))
}

/** Undoes `encodeReport`, for any number of rows. */
export function decodeReports(rows: Buffer): JournalRecord[] {
  return cellsOf(rows.toString()).map(([, time = '', imported, body = '']) => {
    const receivedAtMs = Number(time.replace('.', ''))
    return { receivedAtMs, imported: imported === '1', body: body.replaceAll('\\\\', '\\') }
  })
}

// A body holds no tab or line end, so rows can be read with no unescaping.
export async function selectReports(
  pool: Pool,
  rest: string,
  parameters: Record<string, unknown>,
): Promise<ReportRow[]> {
  const text = await pool.text(`SELECT ${COLUMNS} FROM reports ${rest}`, parameters, 'TabSeparatedRaw')
  return cellsOf(text).map(([key, receivedAtMs, imported, body = '']) => {
    return { key: Number(key), receivedAtMs: Number(receivedAtMs), imported: imported === '1', body }
  })
}

/** `undefined` if the rows are too large to hold at once. */
export async function selectWithinBytes(
  pool: Pool,
  rest: string,
  parameters: Record<string, unknown>,
): Promise<ReportRow[] | undefined> {
  return selectReports(pool, `${rest} SETTINGS max_result_bytes = ${BYTES_PER_READ}`, parameters).catch(
    (error: unknown) => {
      if (errorType(error) !== 'TOO_MANY_ROWS_OR_BYTES') throw error
      return undefined
    },
  )
}

/** When the latest stored report was received, or 0 if there is none. */
export async function lastReceiptMs(pool: Pool): Promise<number> {
  const [last] = await pool.rows<{ ms: number }>('SELECT toUnixTimestamp64Milli(max(received_at)) AS ms FROM reports')
  return last?.ms ?? 0
}

/** Ways to read less. */
export interface Narrowing {
  /** The body has one of these texts. */
  holding?: string[]
  /** The row was received at one of these moments. With more of them than a query takes, rows at any come. */
  momentsMs?: number[]
  /** The mean length of a body, which spares trying pages that are too large. */
  usualSize?: number
}

/** Every row, or those under some keys, a page at a time, in order of key and then of receipt. */
export async function* walkReports(
  pool: Pool,
  keptFromMs: number,
  keys?: number[],
  { holding, momentsMs, usualSize = 1 }: Narrowing = {},
): AsyncGenerator<ReportRow[]> {
  const moments = momentsMs && momentsMs.length <= KEYS_PER_QUERY ? momentsMs : undefined
  const where = [
    KEPT,
    keys && 'key IN {keys: Array(UInt64)}',
    holding && 'multiSearchAny(body, {holding: Array(String)})',
    moments && 'toUnixTimestamp64Milli(received_at) IN {moments: Array(Int64)}',
  ]
    .filter(Boolean)
    .join(' AND ')
  const pageRows = Math.min(ROWS_PER_READ, Math.ceil(BYTES_PER_READ / 4 / usualSize))
  const narrowing = { keptFromMs, holding: holding ?? [], moments: moments ?? [] }
  for (const some of keys ? chunks(keys.toSorted((a, b) => a - b)) : [undefined]) {
    for (let after = { key: 0, receivedAtMs: -1 }, limit = pageRows; ;) {
      const rows = await (limit > 1 ? selectWithinBytes : selectReports)(
        pool,
        `WHERE ${where} AND (key > {key: UInt64}
           OR key = {key: UInt64} AND received_at > fromUnixTimestamp64Milli({receivedAtMs: Int64}))
         ORDER BY key, received_at LIMIT ${limit} WITH TIES`,
        { ...narrowing, keys: some ?? [], key: after.key, receivedAtMs: after.receivedAtMs },
      )
      if (!rows) {
        limit = Math.ceil(limit / 8)
        continue
      }
      if (rows.length) yield rows
      if (rows.length < limit) break
      limit = Math.min(2 * limit, pageRows)
      after = rows.at(-1) as ReportRow
    }
  }
}

/** About how many keys have reports, plus how many are mentioned. */
export async function estimateKeys(pool: Pool): Promise<number> {
  const counts = await pool.rows<{ count: number }>(
    'SELECT uniqCombined64(key) AS count FROM reports UNION ALL SELECT count() FROM links',
  )
  return counts.reduce((sum, { count }) => sum + count, 0)
}

/** Keys that have reports, that are mentioned by reports, and that are mentioned under more than one key. */
export type StoredKeys = Record<'filed' | 'mentioned' | 'shared', number[]>

/** Every key in the store, a slice of the key space at a time. */
export async function* walkKeys(pool: Pool): AsyncGenerator<StoredKeys> {
  const [size] = await pool.rows<{ count: number }>('SELECT count() AS count FROM reports')
  const width = Math.ceil(2 ** 52 / Math.ceil(((size?.count ?? 0) + 1) / 200_000))
  const inSlice = 'WHERE key >= {from: UInt64} AND key < {to: UInt64}'
  for (let from = 0; from < 2 ** 52; from += width) {
    yield* await pool.rows<StoredKeys>(
      `SELECT groupArrayIf(key, mentions = 0) AS filed, groupArrayIf(key, mentions > 0) AS mentioned,
         groupArrayIf(key, mentions > 1) AS shared
       FROM (SELECT DISTINCT key, 0 AS mentions FROM reports ${inSlice}
         UNION ALL SELECT key, if(min(mentioned_under) = max(mentioned_under), 1, 2) FROM links ${inSlice} GROUP BY key)`,
      { from, to: from + width },
    )
  }
}
