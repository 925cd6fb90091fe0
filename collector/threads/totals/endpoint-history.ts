import { STEP_TOLERANCE_MS } from '../../base/clock.ts'
import type { ThreadReader } from '../read/thread-reader.ts'
import { sqlFor } from '../table/scope.ts'

/** A thread that got a reply through an endpoint. */
export interface Reply {
  /** How long the reply took, by the reports' clocks or by the collector's, whichever is shorter. */
  afterMs: number
  /** The unanswered threads between it and the reply before. */
  misses: number
}

/** A thread that has had no reply through an endpoint. */
export interface Miss {
  lastHeardMs: number
  /** Until this time it is pending. */
  quietAtMs: number
}

/** An endpoint's threads in the order in which they were first heard of. The run is those after the last reply. */
export interface EndpointHistory {
  endpoint: string
  /** How many threads came before the run, going back at least as far as `replies`. */
  earlier: number
  /** When the last thread with a reply was first heard of and when it started, or two zeros. */
  lastReply: [heardMs: number, startedMs: number]
  runLength: number
  runStartedMs: number
  /** When each of the run's last `minRun` threads was first heard of. */
  runEndMs: number[]
  /** The first three threads of the run. */
  threadIds: string[]
  /** The latest replies and the start of the run, oldest first. Both are empty for a run shorter than `minRun`. */
  replies: Reply[]
  run: Miss[]
}

export interface HistoryQuery {
  /** All by default, and then those with the longest runs after some reply come first. */
  endpoints?: string[]
  minRun: number
  maxRun: number
  maxReplies: number
  maxEndpoints: number
}

/** A reply is its place among the endpoint's threads and its `afterMs`; a miss is its two times. */
type Row = Omit<EndpointHistory, 'replies' | 'run'> & Record<'replies' | 'run', [number, number][]>

/**
 * Leaves out the threads that needed no reply, and every thread that has an imported report. So too those that a fast
 * clock put in the future, where one would stay the last reply.
 */
export async function readEndpointHistories({ scope }: ThreadReader, query: HistoryQuery): Promise<EndpointHistory[]> {
  const { kept, quietAtMs, parameters } = sqlFor(scope)
  const threads = `SELECT endpoint, toUnixTimestamp64Milli(first_heard_at) AS heard, toUnixTimestamp64Milli(started_at) AS started,
      id, state = 'replied' AS is_replied, toUnixTimestamp64Milli(last_heard_at) AS last_heard, ${quietAtMs} AS quiet,
      least(last_heard - heard, ifNull(reply_ms, last_heard - heard)) AS after
    FROM threads FINAL ARRAY JOIN endpoint_origin AS endpoint, endpoint_state AS state, endpoint_reply_ms AS reply_ms
    WHERE ${kept} AND kind = 'thread' AND NOT imported AND state != 'sent'
      AND heard <= {nowMs: Int64} + ${STEP_TOLERANCE_MS}
      ${query.endpoints ? 'AND endpoint IN {endpoints: Array(String)}' : ''}`
  // A first pass finds how far back each endpoint's replies are wanted, so that older threads are never held in memory.
  const wanted = query.maxReplies + 1
  const starts = `SELECT endpoint, -groupArraySortedIf(${wanted})(-heard, is_replied)[${wanted}] AS wanted_from
    FROM (${threads}) GROUP BY endpoint`
  const columns = ['heard', 'started', 'id', 'is_replied', 'last_heard', 'quiet', 'after']
  const [heard, started, id, isReplied, lastHeard, quiet, after] = columns.map((_, index) => index + 1)
  const rows = await scope.pool.rows<Row>(
    `WITH arraySlice(sorted, earlier + 1, {maxRun: UInt32}) AS misses, runLength >= {minRun: UInt32} AS is_long
     SELECT endpoint, arrayLastIndex(is -> is, sorted.${isReplied}) AS earlier, length(sorted) - earlier AS runLength,
       [sorted[earlier].${heard}, sorted[earlier].${started}] AS lastReply, misses[1].${started} AS runStartedMs,
       arraySlice(sorted.${heard}, greatest(toInt64(earlier), length(sorted) - {minRun: Int64}) + 1) AS runEndMs,
       arraySlice(misses.${id}, 1, 3) AS threadIds, if(is_long, arrayZip(misses.${lastHeard}, misses.${quiet}), []) AS run,
       if(is_long, arraySlice(arrayReverse(arrayFilter((reply, is) -> is, arrayZip(arrayEnumerate(sorted), sorted.${after}),
         sorted.${isReplied})), 1, {maxReplies: UInt32} + 1), []) AS replies
     FROM (SELECT endpoint, arraySort(groupArray((${columns.join(', ')}))) AS sorted
       FROM (${threads}) AS uses GLOBAL JOIN (${starts}) AS starts USING endpoint WHERE heard >= wanted_from GROUP BY endpoint)
     ORDER BY earlier > 0 DESC, runLength DESC LIMIT {maxEndpoints: UInt32}`,
    { ...parameters, ...query },
  )
  return rows.map(({ replies, run, ...history }) => ({
    ...history,
    replies: replies
      .map(([place, afterMs], index) => ({ afterMs, misses: place - (replies[index + 1]?.[0] ?? 0) - 1 }))
      .slice(0, query.maxReplies)
      .reverse(),
    run: run.map(([lastHeardMs, quietAtMs]) => ({ lastHeardMs, quietAtMs })),
  }))
}
