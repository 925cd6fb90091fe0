import { HTTPException } from 'hono/http-exception'
import { z } from 'zod'
import { DAY_MS, formatTime } from '../../../protocol/time.ts'
import { MINUTE_MS, SECOND_MS } from '../../base/clock.ts'
import { END_OF_TIME_MS } from '../../base/end-of-time.ts'
import { KEYS_PER_QUERY } from '../../clickhouse/chunks.ts'
import type { Parameters, RowReader } from '../../clickhouse/pool.ts'
import { statusSchema, type Status } from '../../reconstruct/model/thread.ts'
import type { ThreadScope } from '../table/scope.ts'
import { SUMMARY_COLUMNS, type SummaryRow } from '../table/thread-row.ts'
import { AT_TIMES, KEPT_THREAD } from '../table/thread-table.ts'
import { MATCH_COLUMN, MATCHES_EXACTLY, readMatch, type MatchRow } from './matches.ts'
import type { Histogram, ThreadFilter, ThreadQuery } from './schemas.ts'
import { timeColumn, type Condition } from './thread-filter.ts'

/** The last row of the page before. `rank` is what the order goes by before the time of hearing, if anything. */
export type Cursor = [rank: number, firstHeardAtMs: number, id: string, isPartialMatch?: boolean]

interface Order {
  /** SQL for a row's rank, and the same of a row that was read. */
  rank?: [sql: string, read: (row: SummaryRow) => number]
  isDescending: boolean
}

interface Search {
  order: Order
  limit: number
  after?: Cursor | undefined
  columns?: string
}

export function orderOf({ sort = 'newest', by }: ThreadQuery): Order {
  if (sort === 'duration')
    return { rank: ['ifNull(duration_ms, -1)', (row) => row.duration_ms ?? -1], isDescending: true }
  const rank: Order['rank'] = ['toUnixTimestamp64Milli(started_at)', (row) => Date.parse(row.started_at)]
  return { rank: by === 'started' ? rank : undefined, isDescending: sort === 'newest' }
}

export function cursorAt({ rank }: Order, row: SummaryRow & MatchRow): Cursor {
  const place: Cursor = [rank?.[1](row) ?? 0, Date.parse(row.first_heard_at), row.id]
  if (readMatch(row)?.exact === false) place.push(true)
  return place
}

function pastCursor({ rank, isDescending }: Order): string {
  const [past, time] = [isDescending ? '<' : '>', 'fromUnixTimestamp64Milli({afterMs: Int64})']
  if (rank) return `(${rank[0]}, first_heard_at, id) ${past} ({afterRank: Int64}, ${time}, {afterId: String})`
  // In this form the primary key serves it.
  return `first_heard_at ${past}= ${time} AND (first_heard_at ${past} ${time} OR id ${past} {afterId: String})`
}

/**
 * FINAL would read the whole table. So the first rows are found without it, which stops early but finds replaced rows
 * too, and only their moments are read again with it.
 */
export async function searchThreads<Row extends SummaryRow>(
  pool: RowReader,
  condition: Condition,
  { order, limit, after, columns = SUMMARY_COLUMNS }: Search,
): Promise<Row[]> {
  const direction = order.isDescending ? 'DESC' : 'ASC'
  const orderBy = `${order.rank ? `${order.rank[0]} ${direction}, ` : ''}first_heard_at ${direction}`
  const [afterRank = 0, afterMs = 0, afterId = ''] = after ?? []
  const where = `${condition.where} AND ${after ? pastCursor(order) : 1}`
  const parameters = { ...condition.parameters, afterRank, afterMs, afterId, limit }
  const readFinal = (among: string, more: Parameters = {}): Promise<Row[]> =>
    pool.rows<Row>(
      `SELECT ${columns} FROM threads FINAL ${among} WHERE ${where} ORDER BY ${orderBy}, id ${direction} LIMIT {limit: UInt32}`,
      { ...parameters, ...more },
    )

  for (let wanted = Math.ceil(1.5 * limit); wanted <= KEYS_PER_QUERY; wanted *= 6) {
    const candidates = await pool.rows<{ atMs: number; rank: number }>(
      `SELECT toUnixTimestamp64Milli(first_heard_at) AS atMs, ${order.rank?.[0] ?? 0} AS rank FROM threads WHERE NOT deleted AND ${where}
       ORDER BY ${orderBy} LIMIT ${wanted}`,
      parameters,
    )
    if (!candidates.length) return []
    const rows = await readFinal(`PREWHERE ${AT_TIMES}`, { timesMs: [...new Set(candidates.map(({ atMs }) => atMs))] })
    if (candidates.length < wanted) return rows

    // The page is whole unless it reaches past the last candidate, where there may be rows at other moments.
    const { atMs, rank } = candidates.at(-1) as (typeof candidates)[number]
    if (rows.length < limit) continue
    const [lastRank, lastAtMs] = cursorAt(order, rows.at(-1) as SummaryRow)
    const difference = lastRank === rank ? lastAtMs - atMs : lastRank - rank
    const endsWithinCandidates = order.isDescending ? difference >= 0 : difference <= 0
    if (endsWithinCandidates) return rows
  }
  return readFinal('')
}

/** As `searchThreads`, for a condition with `q`. All exact matches come first, and each row says what matched. */
export async function searchMatches(
  pool: RowReader,
  { where, parameters }: Condition,
  { order, limit, after }: Search,
): Promise<(SummaryRow & MatchRow)[]> {
  const columns = `${SUMMARY_COLUMNS}, ${MATCH_COLUMN}`
  const search = (among: string, wanted: number, from: Cursor | undefined): Promise<(SummaryRow & MatchRow)[]> =>
    searchThreads(pool, { where: `${among} AND ${where}`, parameters }, { order, columns, limit: wanted, after: from })
  const [, , , isPastExact] = after ?? []
  const exact = isPastExact ? [] : await search(MATCHES_EXACTLY, limit, after)
  if (exact.length === limit) return exact
  return [...exact, ...(await search(`NOT ${MATCHES_EXACTLY}`, limit - exact.length, isPastExact ? after : undefined))]
}

const BUCKETS_MS = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21_600, 43_200, 86_400].map(
  (seconds) => seconds * SECOND_MS,
)
const MAX_BUCKETS = 120

export async function countByTime(
  scope: ThreadScope,
  { where, parameters }: Condition,
  status: string,
  filter: ThreadFilter,
): Promise<Histogram> {
  const [firstMs, lastMs] = await extentOf(scope, { where, parameters }, filter)
  const toMs = filter.to ?? lastMs
  const fromMs = Math.min(filter.from ?? firstMs, toMs)
  const wantedMs = (toMs - fromMs) / MAX_BUCKETS
  const bucketMs = BUCKETS_MS.find((ms) => ms >= wantedMs) ?? Math.ceil(wantedMs / DAY_MS) * DAY_MS
  const rows = await scope.pool.rows<{ atMs: number; status: Status; count: number }>(
    `SELECT intDiv(toUnixTimestamp64Milli(${timeColumn(filter)}), {bucketMs: Int64}) * {bucketMs: Int64} AS atMs, ${status} AS status, count() AS count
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
  return {
    from: formatTime(fromMs),
    to: formatTime(toMs),
    bucketMs,
    buckets: [...buckets].map(([atMs, counts]) => ({ at: formatTime(atMs), counts })),
  }
}

/** The ends of a histogram that is given none: up to now, or by start, those of its own threads, as of an old log. */
async function extentOf(
  scope: ThreadScope,
  { where, parameters }: Condition,
  filter: ThreadFilter,
): Promise<[number, number]> {
  const nowMs = scope.store.clock.now()
  if (filter.by !== 'started') return [filter.from ?? Math.min(await earliestMs(scope), nowMs - MINUTE_MS), nowMs]
  const [row] = await scope.pool.rows<{ ends: [number | null, number | null] }>(
    `WITH toUnixTimestamp64Milli(started_at) AS ms SELECT (minOrNull(ms), maxOrNull(ms)) AS ends FROM threads WHERE NOT deleted AND ${where}`,
    parameters,
  )
  const lastMs = row?.ends[1] ?? nowMs
  return [Math.min(row?.ends[0] ?? lastMs, lastMs - SECOND_MS), lastMs]
}

/** When the oldest thread that is kept was first heard of, or `Infinity`. */
export async function earliestMs({ pool, retention: { keptFromMs } }: ThreadScope): Promise<number> {
  const [row] = await pool.rows<{ ms: number }>(
    `SELECT toUnixTimestamp64Milli(first_heard_at) AS ms FROM threads WHERE ${KEPT_THREAD} ORDER BY first_heard_at LIMIT 1`,
    { keptFromMs },
  )
  return row?.ms ?? Infinity
}

const cursorSchema = z.tuple([z.int(), z.int().min(0).max(END_OF_TIME_MS), z.string(), z.boolean().optional()])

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
