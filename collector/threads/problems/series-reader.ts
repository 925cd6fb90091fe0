import { latestTrueMs } from '../../base/clock.ts'
import { labelSql } from '../../reconstruct/model/agent-key.ts'
import type { Episode, Mark } from '../table/problem-lives.ts'
import { claimSql, hexOf, isRateEpisode, lookUpSql, MARK, markSql, textSql } from '../table/problem-sql.ts'
import { sqlFor, type ThreadScope } from '../table/scope.ts'
import { RATE_TEST, type Trial } from './rate-test.ts'

/** A trial with its thread's times. */
export interface StoredTrial extends Trial {
  mark: Mark
  lastHeardMs: number
  /** Until then it is no evidence: successes come sooner than silence shows, and failures sooner than successes. */
  isMature: boolean
}

export interface SeriesQuery {
  /** Every report from before this time has been assembled. */
  nowMs: number
  /** The range in which the threads were first heard of. */
  fromMs: number
  toMs?: number
  episodes: Episode[]
  /** By default, the series that have an open episode or may have fallen. */
  only?: string
}

type Row = { series: string; trials: [number, number, number, number, boolean][] }

const SERIES = "hex(CAST(series, 'String'))"
const MAX_TRIALS = 5000
const MAX_SERIES = 400
/** A thread is slow above this many times the usual handling, and by this much more. */
export const SLOW = { times: 3, byMs: 200 }
/** A cruder sum than the test's, and half its bar, picks the series that are worth testing. */
const SUSPECT_LOG_ODDS = Math.log(RATE_TEST.fallOdds) / 2 - 1

/** An episode that is over would make the next look usual, and one episode's threads would prove another. */
function accountedForSql(episodes: Episode[]): string {
  const valueOf = ({ series }: Episode): string => hexOf(series)
  const ended = episodes.filter(({ to }) => to !== null)
  const inEnded = lookUpSql(ended, { subject: SERIES, subjectOf: (one) => `'${valueOf(one)}'`, valueOf: () => 'ended' })
  const ofCauses = episodes.filter((episode) => !isRateEpisode(episode))
  const inCause = lookUpSql(ofCauses, {
    subject: "CAST(cause_id, 'String')",
    subjectOf: (one) => `'${one.problemId}'`,
    valueOf,
  })
  const others = `[${claimSql(episodes, valueOf)}, ${inCause}]`
  return `${inEnded} != '' OR (ms < 0 AND arrayExists(other -> other != '' AND other != ${SERIES}, ${others}))`
}

/** When the latest so many threads that have had time to stall began. */
export async function recentFromMs({ pool, stallAfter }: ThreadScope, nowMs: number, threads: number): Promise<number> {
  const [row] = await pool.rows<{ ms: number }>(
    `SELECT toUnixTimestamp64Milli(first_heard_at) AS ms FROM threads
     WHERE first_heard_at < fromUnixTimestamp64Milli({toMs: Int64}) ORDER BY first_heard_at DESC LIMIT 1 OFFSET ${threads}`,
    { toMs: nowMs - stallAfter.defaultMs },
  )
  return row?.ms ?? 0
}

/** Each series' latest trials, oldest first. Imports are left out, and so is what a fast clock put in the future. */
export async function readSeries(scope: ThreadScope, query: SeriesQuery): Promise<Map<string, StoredTrial[]>> {
  const { nowMs, episodes, only } = query
  const { kept, quietAtMs, parameters } = sqlFor(scope, nowMs)
  const open = episodes.filter(({ to }) => to === null).map(({ series }) => `'${hexOf(series)}'`)
  const isOpen = open.length ? `${SERIES} IN (${open.join(', ')})` : '0'
  const rows = await scope.pool.rows<Row>(
    `WITH arrayMap(trial -> trial.3, arrayFilter(trial -> trial.5, trials)) AS times,
       greatest(${RATE_TEST.minBaseline}, intDiv(length(times), 4)) AS oldest,
       arrayReduce('quantileExactLow', arraySlice(times, 1, oldest)) AS usual_ms,
       if(startsWith(series, 'handling'), greatest(${SLOW.times} * usual_ms, usual_ms + ${SLOW.byMs}), toInt64(1e10)) AS slow_ms,
       arrayMap(time -> time >= 0 AND time <= slow_ms, times) AS successes,
       greatest((arraySum(arraySlice(successes, 1, oldest)) + 1) / (oldest + 2), (arraySum(successes) + 1) / (length(times) + 2)) AS rate,
       arrayMax(arrayCumSumNonNegative(arrayMap(is -> if(is, log(0.5), log((1 - rate / 2) / (1 - rate))), successes))) AS log_odds,
       length(times) - arraySum(successes) AS misses
     SELECT series, trials FROM (
       SELECT series, arrayMap(one -> (-one.1, -one.2, one.3, one.4, one.5),
           arrayReverse(groupArraySorted(${MAX_TRIALS})((-heard, -started, ms, last_heard, is_mature)))) AS trials
       FROM (
         SELECT series, ms, toUnixTimestamp64Milli(first_heard_at) AS heard, toUnixTimestamp64Milli(started_at) AS started,
           toUnixTimestamp64Milli(last_heard_at) AS last_heard,
           toBool(startsWith(series, 'handling') OR startsWith(series, 'verifies')
             OR ${quietAtMs} - if(quiet_status IN ('ok', 'error') OR ms >= 0, last_heard - heard, 0) <= {nowMs: Int64}) AS is_mature
         FROM threads FINAL ARRAY JOIN trial_series AS series, trial_ms AS ms
         WHERE ${kept} AND NOT imported AND ${only === undefined ? '1' : `series = ${textSql(only)}`}
           AND first_heard_at BETWEEN fromUnixTimestamp64Milli({fromMs: Int64}) AND fromUnixTimestamp64Milli({toMs: Int64})
           AND NOT (${accountedForSql(episodes)}))
       GROUP BY series HAVING count() >= ${RATE_TEST.minMisses} OR ${isOpen})
     WHERE ${only !== undefined} OR ${isOpen} OR (misses >= ${RATE_TEST.minMisses}
       AND (log_odds > ${SUSPECT_LOG_ODDS} OR NOT has(arraySlice(successes, ${RATE_TEST.minBaseline}), 1)))
     ORDER BY ${isOpen} OR 0 = length(trials) DESC, log_odds DESC LIMIT ${MAX_SERIES}
     SETTINGS max_bytes_before_external_group_by = 134217728, max_threads = 1`,
    { ...parameters, fromMs: query.fromMs, toMs: query.toMs ?? latestTrueMs(scope.store.clock.now()) },
  )
  return new Map(
    rows.map(({ series, trials }) => [
      series,
      trials.map(([heardMs, startedMs, ms, lastHeardMs, isMature]) => ({
        mark: [heardMs, startedMs],
        ms,
        lastHeardMs,
        waitedMs: nowMs - (ms < 0 ? lastHeardMs : heardMs),
        isMature,
      })),
    ]),
  )
}

/** What tells whose fault a fall is, for each of a series' threads. */
export interface Witness {
  ms: number
  causeId: string
  labels: string[]
  /** The series of the endpoints that gave it no reply. */
  endpoints: string[]
}

/** The last threads of a series that meet a condition. */
export function readWitnesses(scope: ThreadScope, series: string, where: string): Promise<Witness[]> {
  const { kept, parameters } = sqlFor(scope)
  return scope.pool.rows<Witness>(
    `SELECT trial_ms[indexOf(trial_series, ${textSql(series)})] AS ms, cause_id AS causeId,
       arrayMap(key -> ${labelSql('key')}, handlers) AS labels,
       arrayFilter((one, time) -> time < 0 AND startsWith(one, 'endpoint'), trial_series, trial_ms) AS endpoints
     FROM threads FINAL WHERE ${kept} AND NOT imported AND has(trial_series, ${textSql(series)}) AND ${where}
     ORDER BY first_heard_at DESC, started_at DESC LIMIT 200`,
    parameters,
  )
}

/** Whether a thread after this mark has had a reply through an endpoint. */
export async function hasReplied({ pool }: ThreadScope, endpoint: string, after: Mark): Promise<boolean> {
  const rows = await pool.rows(
    `SELECT 1 FROM threads FINAL WHERE first_heard_at >= fromUnixTimestamp64Milli(toInt64(${after[0]}))
       AND ${MARK} > ${markSql(after)} AND NOT imported AND has(arrayZip(endpoint_origin, CAST(endpoint_state, 'Array(String)')), (${textSql(endpoint)}, 'replied'))
     LIMIT 1`,
  )
  return rows.length > 0
}
