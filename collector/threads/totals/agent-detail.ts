import { DAY_MS, formatTime } from '../../../protocol/time.ts'
import type { RowReader } from '../../clickhouse/pool.ts'
import { ThreadReader } from '../read/thread-reader.ts'
import { sqlFor } from '../table/scope.ts'
import type { ThreadKind } from '../table/thread-row.ts'
import { AT_TIMES } from '../table/thread-table.ts'
import { agentsOf, busiestHandlers, closeWindow, type HandlerFilter } from './agents.ts'
import { mergePercentiles, readPercentiles, type PercentilesColumn } from './percentiles.ts'
import { HEARD_MS, hopRollup } from './rollups.ts'
import type { AgentDetail, AgentPoint, AgentQuery, LooseReport, UnjoinedForward } from './schemas.ts'
import { inRanges, ROUND_LENGTHS_MS, type TimeRange } from './time-ranges.ts'
import type { Totals } from './totals.ts'

export const MAX_LISTED = 50
export const MAX_TEXT_LENGTH = 4096
const MAX_WAITING = 200
const MAX_BUCKETS = 100
const WITH_HANDLER = 'hasAny(handlers, {keys: Array(String)})'

/** An agent's name, and the keys that rows have for it. */
interface Named {
  handler: string
  keys: string[]
}

function ofHandler({ handler, keys }: Named): HandlerFilter {
  const sql = (): string => '{handler: String}'
  return {
    keysWhere: 'handler IN {keys: Array(String)}',
    threadsWhere: WITH_HANDLER,
    parameters: { keys },
    renaming: { sql, memberSql: sql, parameters: { handler } },
  }
}

async function seriesOf(totals: Totals, named: Named, bucketMs: number): Promise<AgentPoint[]> {
  const rows = await totals.rows<{ atMs: number; hops: number; errorCount: number; times: PercentilesColumn }>({
    ...ofHandler(named),
    rollup: hopRollup,
    bucketMs,
    select: `first_ms - first_ms % {bucketMs: Int64} AS atMs, sum(sent + forwarded + received) AS hops,
      sum(errors) AS errorCount, ${mergePercentiles('handling')} AS times`,
    rest: `GROUP BY atMs ORDER BY atMs LIMIT ${2 * MAX_BUCKETS}`,
  })
  return rows.map(({ atMs, hops, errorCount, times }) => ({
    at: new Date(atMs).toISOString(),
    hops,
    errors: errorCount,
    handling: readPercentiles(times),
  }))
}

/** These rows may be few among millions, so they are found without FINAL, and only their moments are read with it. */
async function newestRows(
  pool: RowReader,
  range: TimeRange,
  { keys }: Named,
  kind: ThreadKind,
): Promise<UnjoinedForward[]> {
  const inWindow = inRanges([range])
  const where = `kind = {kind: String} AND ${WITH_HANDLER}`
  const moments = await pool.rows<{ atMs: number }>(
    `SELECT ${HEARD_MS} AS atMs FROM threads WHERE ${inWindow.where} AND ${where}
     ORDER BY first_heard_at DESC LIMIT ${2 * MAX_LISTED}`,
    { ...inWindow.parameters, keys, kind },
  )
  return pool.rows<UnjoinedForward>(
    `WITH arrayFirstIndex(key -> has({keys: Array(String)}, key), hop_handler) AS hop
     SELECT id, first_heard_at AS firstHeardAt, CAST(hop_outcome, 'Array(String)')[hop] AS outcome,
       hop_handling_ms[hop] AS handlingMs
     FROM threads FINAL WHERE ${AT_TIMES} AND ${where}
     ORDER BY first_heard_at DESC, id DESC LIMIT ${MAX_LISTED}`,
    { timesMs: moments.map(({ atMs }) => atMs), keys, kind },
  )
}

async function looseReportsOf(threads: ThreadReader, range: TimeRange, named: Named): Promise<LooseReport[]> {
  const rows = await newestRows(threads.scope.pool, range, named, 'loose')
  const reports = await threads.reportsOf(rows.map(({ id }) => id))
  return reports.flatMap((stored) =>
    stored.slice(0, 1).map(({ report, receivedAtMs, body }) => ({
      receivedAt: new Date(receivedAtMs).toISOString(),
      outcome: report.outcome,
      text: report.text.slice(0, MAX_TEXT_LENGTH),
      body: body.slice(0, MAX_TEXT_LENGTH),
    })),
  )
}

async function waitingAt(
  { scope }: ThreadReader,
  { keys }: Named,
): Promise<Pick<AgentDetail, 'waiting' | 'waitingConnections'>> {
  const { kept, parameters } = sqlFor(scope)
  const rows = await scope.pool.rows<{
    connection: string
    messages: number
    oldestMs: number
    threadId: string
    all: number
  }>(
    `SELECT queued_connection AS connection, count() AS messages, min(queued_since_ms) AS oldestMs,
       argMin(id, queued_since_ms) AS threadId, count() OVER () AS all
     FROM threads FINAL ARRAY JOIN queued_handler, queued_connection, queued_since_ms
     WHERE ${kept} AND queued_handler IN {keys: Array(String)} GROUP BY connection ORDER BY oldestMs, connection LIMIT ${MAX_WAITING}`,
    { ...parameters, keys },
  )
  const waiting = rows.map(({ connection, messages, oldestMs, threadId }) => ({
    connectionId: connection || null,
    messages,
    oldestAt: formatTime(oldestMs),
    threadId,
  }))
  return { waiting, waitingConnections: rows[0]?.all ?? 0 }
}

export async function agentDetail(threads: ThreadReader, totals: Totals, query: AgentQuery): Promise<AgentDetail> {
  const named = { handler: query.handler, keys: (await totals.names()).keysOf(query.handler) }
  const handlers = await busiestHandlers(totals, 1, ofHandler(named))
  const [own] = handlers.rows
  const window = closeWindow(query, handlers.firstMs, totals.nowMs)
  const shortestMs = (Date.parse(window.to) - Date.parse(window.from)) / MAX_BUCKETS
  const bucketMs = ROUND_LENGTHS_MS.find((ms) => ms >= shortestMs) ?? Math.ceil(shortestMs / DAY_MS) * DAY_MS
  const [looseReports, unjoinedForwards, series, [agent = null], waiting] = await Promise.all([
    own?.looseReports ? looseReportsOf(threads, totals.range, named) : [],
    own?.unjoinedForwards ? newestRows(threads.scope.pool, totals.range, named, 'forward') : [],
    seriesOf(totals, named, bucketMs),
    agentsOf(totals, handlers, ofHandler(named)),
    waitingAt(threads, named),
  ])
  return { ...window, agent, bucketMs, series, ...waiting, looseReports, unjoinedForwards }
}
