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

export function encodeReport({ key, receivedAtMs, imported, body }: ReportRow, lines: Lines): void {
  lines.add(
    `${key}\t${dateTime(receivedAtMs)}\t${imported ? 1 : 0}\t${body.includes('\\') ? body.replaceAll('\\', '\\\\') : body}`,
  )
}

export function bodyOf(line: Buffer): string {
  return (line.toString().split('\t')[3] ?? '').replaceAll('\\\\', '\\')
}

// A body holds no tab or line end, so rows can be read with no unescaping.
export async function selectReports(
  pool: Pool,
  rest: string,
  parameters: Record<string, unknown>,
): Promise<ReportRow[]> {
  const text = await pool.text(`SELECT ${COLUMNS} FROM reports ${rest}`, parameters, 'TabSeparatedRaw')
  return text
    .split('\n')
    .slice(0, -1)
    .map((line) => {
      const [key, receivedAtMs, imported, body = ''] = line.split('\t')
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

/** Every key that has reports or is mentioned by some, a slice of the key space at a time. */
export async function* walkKeys(pool: Pool): AsyncGenerator<number[]> {
  const [size] = await pool.rows<{ count: number }>('SELECT count() AS count FROM reports')
  const width = Math.ceil(2 ** 52 / Math.ceil(((size?.count ?? 0) + 1) / 200_000))
  const inSlice = 'WHERE key >= {from: UInt64} AND key < {to: UInt64}'
  for (let from = 0; from < 2 ** 52; from += width) {
    const text = await pool.text(
      `SELECT DISTINCT key FROM reports ${inSlice} UNION ALL SELECT key FROM links ${inSlice}`,
      { from, to: from + width },
      'TabSeparatedRaw',
    )
    yield text.split('\n').slice(0, -1).map(Number)
  }
}
