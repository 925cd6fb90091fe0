import { HTTPException } from 'hono/http-exception'
import { z } from 'zod'
import { DAY_MS } from '../../../protocol/time.ts'
import { MINUTE_MS, SECOND_MS } from '../../base/clock.ts'
import { KEYS_PER_QUERY } from '../../clickhouse/chunks.ts'
import type { Parameters, Pool } from '../../clickhouse/pool.ts'
import { statusSchema, type Status } from '../../reconstruct/model/thread.ts'
import type { ScopeSql, ThreadScope } from '../table/scope.ts'
import { SUMMARY_COLUMNS, type SummaryRow } from '../table/thread-row.ts'
import { AT_TIMES } from '../table/thread-table.ts'
import type { Histogram, ThreadFilter, ThreadQuery } from './schemas.ts'

/** A condition on rows of `threads`. */
export interface Condition {
  where: string
  parameters: Parameters
}

/** `matchedId` is the thread that has `q` as a message id or hop id. */
export function filterCondition(filter: ThreadFilter, context: ScopeSql, matchedId: string | undefined): Condition {
  const { id, status, handler, fromHandler, protocol, q, from, to, minDurationMs, kind } = filter
  // Forwards that cannot be joined would bury the conversations, so they show only when something points at them.
  const kinds = kind ? [kind] : (id ?? handler ?? q) === undefined ? ['thread'] : ['thread', 'forward']
  const conditions = [
    context.kept,
    'kind IN {kinds: Array(String)}',
    from !== undefined && 'first_heard_at >= fromUnixTimestamp64Milli({from: Int64})',
    to !== undefined && 'first_heard_at <= fromUnixTimestamp64Milli({to: Int64})',
    id && 'id = {id: String}',
    status && `${context.status} IN {status: Array(String)}`,
    handler && 'has(handlers, {handler: String})',
    fromHandler && 'has(hop_from, {fromHandler: String})',
    fromHandler &&
      handler &&
      'arrayExists((a, b) -> a = {fromHandler: String} AND b = {handler: String}, hop_from, hop_handler)',
    protocol &&
      (/\/\d[\d.]*$/.test(protocol)
        ? "concat(protocol, '/', protocol_version) = {protocol: String}"
        : 'protocol = {protocol: String}'),
    minDurationMs !== undefined && 'duration_ms >= {minDurationMs: Float64}',
    q &&
      '(position(search_text, {text: String}) > 0 OR positionCaseInsensitive(id, {q: String}) > 0 OR id = {matchedId: String})',
  ]
  const values = { ...filter, kinds, text: q?.toLowerCase(), matchedId: matchedId ?? q }
  return {
    where: conditions.filter(Boolean).join(' AND '),
    parameters: {
      ...context.parameters,
      ...Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined)),
    },
  }
}

/** The last row of the page before. */
export type Cursor = [durationMs: number, firstHeardAtMs: number, id: string]

export function cursorAt(row: SummaryRow): Cursor {
  return [row.duration_ms ?? -1, Date.parse(row.first_heard_at), row.id]
}

const CURSOR_TIME = 'fromUnixTimestamp64Milli({afterMs: Int64})'
const DURATION = 'ifNull(duration_ms, -1)'
const ORDERS = {
  newest: {
    by: 'first_heard_at DESC',
    tieBreak: 'id DESC',
    after: `first_heard_at <= ${CURSOR_TIME} AND (first_heard_at < ${CURSOR_TIME} OR id < {afterId: String})`,
  },
  oldest: {
    by: 'first_heard_at',
    tieBreak: 'id',
    after: `first_heard_at >= ${CURSOR_TIME} AND (first_heard_at > ${CURSOR_TIME} OR id > {afterId: String})`,
  },
  duration: {
    by: 'duration_ms DESC NULLS LAST, first_heard_at DESC',
    tieBreak: 'id DESC',
    after: `(${DURATION}, first_heard_at, id) < ({afterDuration: Int64}, ${CURSOR_TIME}, {afterId: String})`,
  },
}

/**
 * FINAL would read the whole table. So the first rows are found without it, which stops early but finds replaced rows
 * too, and only their moments are read again with it.
 */
export async function searchThreads(
  pool: Pool,
  condition: Condition,
  { sort, limit, after }: { sort: NonNullable<ThreadQuery['sort']>; limit: number; after: Cursor | undefined },
): Promise<SummaryRow[]> {
  const order = ORDERS[sort]
  const [afterDuration = 0, afterMs = 0, afterId = ''] = after ?? []
  const where = `${condition.where} AND ${after ? order.after : 1}`
  const parameters = { ...condition.parameters, afterDuration, afterMs, afterId, limit }
  const readFinal = (among: string, more: Parameters = {}): Promise<SummaryRow[]> =>
    pool.rows<SummaryRow>(
      `SELECT ${SUMMARY_COLUMNS} FROM threads FINAL ${among} WHERE ${where} ORDER BY ${order.by}, ${order.tieBreak} LIMIT {limit: UInt32}`,
      { ...parameters, ...more },
    )

  for (let wanted = Math.ceil(1.5 * limit); wanted <= KEYS_PER_QUERY; wanted *= 6) {
    const candidates = await pool.rows<{ atMs: number; ms: number | null }>(
      `SELECT toUnixTimestamp64Milli(first_heard_at) AS atMs, duration_ms AS ms FROM threads WHERE NOT deleted AND ${where}
       ORDER BY ${order.by} LIMIT ${wanted}`,
      parameters,
    )
    if (!candidates.length) return []
    const rows = await readFinal(`PREWHERE ${AT_TIMES}`, { timesMs: [...new Set(candidates.map(({ atMs }) => atMs))] })
    if (candidates.length < wanted) return rows

    // The page is whole unless it reaches past the last candidate, where there may be rows at other moments.
    const { atMs, ms } = candidates.at(-1) as (typeof candidates)[number]
    const [lastMs, lastAtMs] = rows.length === limit ? cursorAt(rows.at(-1) as SummaryRow) : []
    if (lastMs === undefined || lastAtMs === undefined) continue
    if (sort !== 'duration' || (lastMs - (ms ?? -1) || lastAtMs - atMs) >= 0) return rows
  }
  return readFinal('')
}

const BUCKETS_MS = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600, 43_200, 86_400].map(
  (seconds) => seconds * SECOND_MS,
)
const MAX_BUCKETS = 120

export async function countByTime(
  { pool, store: { clock } }: ThreadScope,
  { where, parameters }: Condition,
  status: string,
  filter: ThreadFilter,
): Promise<Histogram> {
  const toMs = filter.to ?? clock.now()
  const fromMs = Math.min(filter.from ?? Math.min(await earliestMs(pool, parameters), clock.now() - MINUTE_MS), toMs)
  const wantedMs = (toMs - fromMs) / MAX_BUCKETS
  const bucketMs = BUCKETS_MS.find((ms) => ms >= wantedMs) ?? Math.ceil(wantedMs / DAY_MS) * DAY_MS
  const rows = await pool.rows<{ atMs: number; status: Status; count: number }>(
    `SELECT intDiv(toUnixTimestamp64Milli(first_heard_at), {bucketMs: Int64}) * {bucketMs: Int64} AS atMs, ${status} AS status, count() AS count
     FROM threads FINAL WHERE ${where} GROUP BY atMs, status ORDER BY atMs`,
    { ...parameters, bucketMs },
  )
  const buckets = new Map<number, Record<Status, number>>()
  for (const row of rows) {
    const counts =
      buckets.get(row.atMs) ??
      (Object.fromEntries(statusSchema.options.map((name) => [name, 0])) as Record<Status, number>)
    buckets.set(row.atMs, { ...counts, [row.status]: row.count })
  }
  const iso = (ms: number): string => new Date(ms).toISOString()
  return {
    from: iso(fromMs),
    to: iso(toMs),
    bucketMs,
    buckets: [...buckets].map(([atMs, counts]) => ({ at: iso(atMs), counts })),
  }
}

async function earliestMs(pool: Pool, parameters: Parameters): Promise<number> {
  const [row] = await pool.rows<{ ms: number }>(
    `SELECT toUnixTimestamp64Milli(first_heard_at) AS ms FROM threads
     WHERE first_heard_at >= fromUnixTimestamp64Milli({keptFromMs: Int64}) ORDER BY first_heard_at LIMIT 1`,
    parameters,
  )
  return row?.ms ?? Infinity
}

const cursorSchema = z.tuple([z.int(), z.int().min(0).max(Date.UTC(2200, 0)), z.string()])

export function encodeCursor(cursor: Cursor): string {
  return Buffer.from(JSON.stringify(cursor)).toString('base64url')
}

export function decodeCursor(text: string): Cursor {
  try {
    return cursorSchema.parse(JSON.parse(Buffer.from(text, 'base64url').toString()))
  } catch (cause) {
    throw new HTTPException(400, {
      message: 'The request is not valid (cursor: expected `next` from an earlier page).',
      cause,
    })
  }
}
