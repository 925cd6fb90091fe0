import { appendTo } from '../../../protocol/append-to.ts'
import { formatTime } from '../../../protocol/time.ts'
import { groupNamer } from '../../base/config/handler-groups.ts'
import type { Parameters } from '../../clickhouse/pool.ts'
import { ThreadReader } from '../read/thread-reader.ts'
import { earliestMs } from '../read/thread-search.ts'
import { problemSql, sqlFor, type ThreadScope } from '../table/scope.ts'
import { AT_TIMES } from '../table/thread-table.ts'
import { closeWindow } from '../totals/agents.ts'
import { MAX_ENDPOINTS } from '../totals/endpoints.ts'
import { endingRollup, endpointRollup, handlerRollup, HEARD_MS, problemRollup } from '../totals/rollups.ts'
import { inRanges } from '../totals/time-ranges.ts'
import { Totals, type TotalsQuery } from '../totals/totals.ts'
import type { Problem, Problems, ProblemsQuery } from './schemas.ts'
import { isStoppedPickup, sentenceFor } from './sentence.ts'
import { comparingWith, loneReplicaAmong, TRAIT_COLUMNS, type Traits } from './traits.ts'

export const MAX_PROBLEMS = 100
/** A cause that shows at more handlers than this is one problem, not one for each. */
export const FEW_HANDLERS = 10
const TREND_BUCKETS = 24
/** A problem's threads at its latest moments stand for all of them, when they are compared with the latest healthy ones. */
const SAMPLE = { moments: 12, troubled: 100, healthy: 2000 }

interface ProblemRow extends Pick<Problem, 'id' | 'kind' | 'handlers' | 'threads' | 'looseReports' | 'errors'> {
  handler: string
  endpoint: string
  cause: string
  protocols: string[]
  /** Up to two. */
  instances: string[]
  firstMs: number
  lastMs: number
  trend: [buckets: number[], counts: number[]]
  sinceReply: [threads: number, fromMs: number]
  /** Negated, so that the latest sort first. */
  moments: number[]
}

interface EndpointRow {
  endpoint: string
  /** By its hash, an endpoint fits in a query's parameter however long it is. */
  hash: string
  total: number
  replies: number
  lastRepliedMs: number
}

interface Survey {
  scope: ThreadScope
  totals: Totals
  /** SQL for the rows in the window, and for those of them that have a problem. */
  inWindow: string
  troubled: string
  /** SQL for the rows of the one cause that is asked for, if one is. */
  ofCause: string
  parameters: Parameters
}

/** The endpoints where some thread waits or has failed. */
function readEndpoints(totals: Totals): Promise<EndpointRow[]> {
  return totals.rows<EndpointRow>({
    rollup: endpointRollup,
    select: `endpoint, toString(cityHash64(endpoint)) AS hash, sum(threads) AS total, sum(replied) AS replies,
      max(last_replied_ms) AS lastRepliedMs`,
    rest: `GROUP BY endpoint HAVING sum(waiting + failed) > 0 ORDER BY sum(waiting + failed) DESC LIMIT ${MAX_ENDPOINTS}`,
  })
}

/**
 * One row for each problem. The inner query adds up the threads of each cause at each handler, into the columns named
 * `own_…`. The outer query then joins the handlers of a cause that more than a few of them have.
 *
 * `handlers_with_cause` is the number of those handlers. `since_reply` counts the threads that started after their endpoint
 * last replied, and `since_reply_ms` is when the first of them started.
 */
function readGroups(
  { scope, totals, ofCause, parameters }: Survey,
  endpoints: EndpointRow[],
  fromMs: number,
  bucketMs: number,
): Promise<ProblemRow[]> {
  const { handler, id } = problemSql(scope)
  const startMs = 'toUnixTimestamp64Milli(started_at)'
  const afterReply = `${startMs} > transform(cityHash64(problem_endpoint), {hashes: Array(UInt64)}, {repliedMs: Array(Int64)}, toInt64(0))`
  const values = {
    ...parameters,
    fromMs,
    trendMs: bucketMs,
    // `transform` takes no empty list.
    hashes: [0n, ...endpoints.map(({ hash }) => BigInt(hash))],
    repliedMs: [0, ...endpoints.map(({ lastRepliedMs }) => lastRepliedMs)],
  }
  return totals.query<ProblemRow>(
    { rollup: problemRollup, where: ofCause, parameters: values },
    (
      source,
    ) => `SELECT if(handlers_with_cause > ${FEW_HANDLERS}, cause_id, own_id) AS id, if(any(handlers_with_cause) > ${FEW_HANDLERS}, '', any(name)) AS handler,
       any(own_kind) AS kind, any(own_endpoint) AS endpoint, any(own_cause) AS cause, sum(members) AS handlers,
       sum(own_threads) AS threads, sum(own_errors) AS errors, min(first_ms) AS firstMs, max(last_ms) AS lastMs,
       sum(own_loose) AS looseReports, groupUniqArrayArray(2)(own_instances) AS instances,
       groupUniqArrayArray(own_protocols) AS protocols, sumMap(own_trend) AS trend,
       (sum(since_reply), minIf(since_reply_ms, since_reply > 0)) AS sinceReply, groupArraySortedArray(${SAMPLE.moments})(own_moments) AS moments
     FROM (
       SELECT cause_id, ${handler} AS name, any(${id}) AS own_id, count() OVER (PARTITION BY cause_id) AS handlers_with_cause,
         any(problem_kind) AS own_kind, any(problem_endpoint) AS own_endpoint, any(problem_cause) AS own_cause,
         uniqExactIf(problem_handler, problem_handler != '') AS members, count() AS own_threads,
         countIf(quiet_status = 'error') AS own_errors, min(${HEARD_MS}) AS first_ms, max(${HEARD_MS}) AS last_ms,
         groupUniqArray(${MAX_PROBLEMS})(protocol) AS own_protocols,
         countIf(nth <= loose_reports) AS own_loose, groupUniqArrayArray(2)(instances) AS own_instances,
         sumMap([intDiv(${HEARD_MS} - {fromMs: Int64}, {trendMs: Int64})], [toUInt64(1)]) AS own_trend,
         countIf(${afterReply}) AS since_reply, minIf(${startMs}, ${afterReply}) AS since_reply_ms,
         groupArraySorted(${SAMPLE.moments})(-${HEARD_MS}) AS own_moments
       FROM ${source} ARRAY JOIN times.1 AS first_heard_at, times.2 AS started_at, times.3 AS last_heard_at,
         arrayEnumerate(times) AS nth
       WHERE ${totals.status} != 'pending' GROUP BY cause_id, name)
     GROUP BY id ORDER BY threads DESC, lastMs DESC, id LIMIT ${MAX_PROBLEMS + 1}`,
  )
}

/** The latest threads of each problem, by its id. */
async function readSamples(
  { scope, troubled, parameters }: Survey,
  rows: ProblemRow[],
): Promise<Map<string, (Traits & { id: string })[]>> {
  const found = await scope.pool.rows<Traits & { id: string; problem: string }>(
    `SELECT id, if(cause_id IN {ids: Array(String)}, cause_id, ${problemSql(scope).id}) AS problem, ${TRAIT_COLUMNS}
     FROM threads FINAL PREWHERE ${AT_TIMES} WHERE ${troubled} AND problem IN {ids: Array(String)}
     ORDER BY first_heard_at DESC, started_at DESC, id LIMIT ${SAMPLE.troubled} BY problem`,
    {
      ...parameters,
      ids: rows.map(({ id }) => id),
      timesMs: [...new Set(rows.flatMap(({ moments }) => moments.map((ms) => -ms)))],
    },
  )
  const samples = new Map<string, (Traits & { id: string })[]>()
  for (const row of found) appendTo(samples, row.problem, row)
  return samples
}

/** With no FINAL, which would read every row: the few that were since replaced hardly change a share. */
function readHealthy({ scope, inWindow, parameters }: Survey): Promise<Traits[]> {
  return scope.pool.rows<Traits>(
    `SELECT ${TRAIT_COLUMNS} FROM threads WHERE ${inWindow} AND kind = 'thread' AND NOT deleted AND cause_id = ''
     ORDER BY first_heard_at DESC LIMIT ${SAMPLE.healthy}`,
    parameters,
  )
}

/** How many threads each of these problems' handlers and protocols have. */
async function countLike({ totals }: Survey, rows: ProblemRow[]): Promise<(row: ProblemRow) => number> {
  const count = async (query: Omit<TotalsQuery, 'select' | 'rest'>, column: string): Promise<Map<string, number>> => {
    const select = `${column} AS name, sum(threads) AS total`
    const found = await totals.rows<{ name: string; total: number }>({ ...query, select, rest: 'GROUP BY name' })
    return new Map(found.map(({ name, total }) => [name, total]))
  }
  const names = rows.map(({ handler }) => handler.slice(0, 1000))
  const [byHandler, byProtocol] = await Promise.all([
    count(
      {
        rollup: handlerRollup,
        renaming: totals.groups,
        where: 'handler IN {names: Array(String)}',
        parameters: { names },
      },
      'handler',
    ),
    count(
      {
        rollup: endingRollup,
        where: 'protocol IN {names: Array(String)}',
        parameters: { names: [...new Set(rows.flatMap(({ protocols }) => protocols))].slice(0, MAX_PROBLEMS) },
      },
      'protocol',
    ),
  ])
  return ({ handler, protocols }) =>
    handler ? (byHandler.get(handler) ?? 0) : protocols.reduce((sum, name) => sum + (byProtocol.get(name) ?? 0), 0)
}

/** Failed and stalled threads, grouped by cause and place, those with the most threads first. `alertId` is left `null`. */
export async function listProblems(threads: ThreadReader, totals: Totals, query: ProblemsQuery): Promise<Problems> {
  const { scope } = threads
  const own = query.thread === undefined ? undefined : (await threads.read([query.thread]))[0]?.thread
  const window = inRanges([totals.range])
  const { status, parameters } = sqlFor(scope, totals.nowMs)
  const inWindow = window.where
  const ofCause = query.thread === undefined ? '1' : 'cause_id = {causeId: String}'
  const survey: Survey = {
    scope,
    totals,
    inWindow,
    ofCause,
    troubled: `${inWindow} AND cause_id != '' AND ${ofCause} AND ${status} IN ('error', 'stalled')`,
    parameters: { ...parameters, ...window.parameters, causeId: own?.problem?.causeId ?? '' },
  }

  const [endpoints, firstMs] = await Promise.all([readEndpoints(totals), earliestMs(scope)])
  const { from, to } = closeWindow(query, firstMs, totals.nowMs)
  const bucketMs = Math.max(1, Math.ceil((Date.parse(to) + 1 - Date.parse(from)) / TREND_BUCKETS))
  const groupOf = groupNamer(scope.handlerGroups)
  const ownHandler = own?.problem?.handler ? groupOf(own.problem.handler) : ''
  const found = (await readGroups(survey, endpoints, Date.parse(from), bucketMs)).filter(
    ({ id, handler }) => !own || id === own.problem?.causeId || handler === ownHandler,
  )
  // An agent that has stopped picking up hears no replies, and the endpoints that it sends to then seem silent.
  const rows = found.slice(0, MAX_PROBLEMS).sort((a, b) => Number(isStoppedPickup(b)) - Number(isStoppedPickup(a)))
  if (rows.length === 0) return { from, to, bucketMs, problems: [], truncated: false }

  const [samples, healthy, likeOf] = await Promise.all([
    readSamples(survey, rows),
    readHealthy(survey),
    countLike(survey, rows),
  ])
  const inCommon = comparingWith(healthy, groupOf)
  const loneReplicaOf = loneReplicaAmong(healthy, groupOf)
  const problems = rows.map((row): Problem => {
    const { id, kind, handlers, threads: count, looseReports, errors, cause, sinceReply } = row
    const endpoint =
      kind === 'controller-unreachable' ? undefined : endpoints.find((one) => one.endpoint === row.endpoint)
    const likeThreads = Math.max(count, endpoint?.total ?? likeOf(row))
    const facts = {
      kind,
      handler: row.handler || null,
      handlers,
      instance: loneReplicaOf(row.handler, row.instances),
      endpoint: row.endpoint || null,
      threads: count,
      looseReports,
      likeThreads,
    }
    const history = { replied: endpoint?.replies ?? 0, sinceReply: { threads: sinceReply[0], fromMs: sinceReply[1] } }
    const sample = samples.get(id) ?? []
    return {
      id,
      text: sentenceFor({ ...facts, ...history, cause }, totals.nowMs),
      ...facts,
      errors,
      share: count / likeThreads,
      firstAt: formatTime(row.firstMs),
      lastAt: formatTime(row.lastMs),
      trend: trendOf(row),
      inCommon: inCommon(sample),
      threadIds: sample.slice(0, 5).map((one) => one.id),
      alertId: null,
    }
  })
  return { from, to, bucketMs, problems, truncated: found.length > MAX_PROBLEMS }
}

function trendOf({ trend: [buckets, counts] }: ProblemRow): number[] {
  const trend = Array<number>(TREND_BUCKETS).fill(0)
  for (const [index, bucket] of buckets.entries()) {
    // A thread may be heard of after the window's open end was fixed.
    const place = Math.min(Math.max(bucket, 0), TREND_BUCKETS - 1)
    trend[place] = (trend[place] ?? 0) + (counts[index] ?? 0)
  }
  return trend
}
