import type { Finding } from '../../reconstruct/model/thread.ts'
import type { Parameters } from '../../clickhouse/pool.ts'
import { QUEUE_CAUSES } from '../../reconstruct/problem.ts'
import type { Lives } from '../table/problem-lives.ts'
import { inEpisodeSql, ownerSql, showsTroubleSql } from '../table/problem-sql.ts'
import { KEPT_THREAD } from '../table/thread-table.ts'
import { HEARD_MS, problemRollup } from '../totals/rollups.ts'
import type { TimeRange } from '../totals/time-ranges.ts'
import type { Totals } from '../totals/totals.ts'
import { RATE_TEST } from './rate-test.ts'

/** What a cause's or an episode's threads add up to, within retention. It is all that a problem's state needs of them. */
export interface Tally {
  /** A cause's id, or an episode's key. */
  key: string
  kind: Finding['kind'] | ''
  /** Whether messages wait at a mediator for an agent that reports too. */
  isStoppedPickup: boolean
  protocols: string[]
  threads: number
  errors: number
  /** Those that wait for the other side. */
  unanswered: number
  inWindow: number
  /** Those since it last recovered, and when the first of them was heard of. */
  spell: [threads: number, fromMs: number]
  /** When its latest trouble was heard of. 0 if it was all imported. */
  lastHeardMs: number
  /** When its latest troubles happened, the latest first. */
  happenedMs: number[]
  /** When the threads with its latest troubles were first heard of. */
  recentMs: number[]
}

export const RECENT_TROUBLES = 5
/** Strangers can make up causes. Those that can be active or are asked for come first. */
const MAX_TALLIES = 5000

/** One row for each thread in each problem, with its problem's `key`. `totals` must be over all time. */
export function queryMembers<Row>(
  totals: Totals,
  { episodes }: Lives,
  parameters: Parameters,
  around: (members: string) => string,
): Promise<Row[]> {
  const shared =
    'problem_kind, problem_endpoint, problem_cause, problem_handler, protocol, quiet_status, first_heard_at'
  // Slow threads are otherwise healthy, and so in no rollup.
  const slow = episodes
    .filter(({ handling }) => handling)
    .map(
      (episode) => `UNION ALL SELECT '${episode.key}', ${shared}, false, false, [], ${HEARD_MS},
        least(${HEARD_MS}, toUnixTimestamp64Milli(started_at)) FROM threads FINAL WHERE ${KEPT_THREAD} AND ${inEpisodeSql(episode)}`,
    )
  return totals.query<Row>({ rollup: problemRollup, parameters }, (rollup) =>
    around(`(SELECT ${ownerSql(episodes)} AS key, ${shared}, toBool(nth <= loose_reports) AS is_loose,
        toBool(notEmpty(missed_keys) OR problem_kind = 'no-receipt') AS is_unanswered, instances AS replicas, trouble_heard_ms, trouble_ms
      FROM ${rollup} ARRAY JOIN times.1 AS first_heard_at, times.2 AS started_at, times.3 AS last_heard_at,
        troubles.1 AS missed_keys, troubles.2 AS trouble_heard_ms, troubles.3 AS trouble_ms, arrayEnumerate(times) AS nth
      WHERE ${showsTroubleSql(totals)} AND key != '' ${slow.join(' ')})`),
  )
}

export const IN_WINDOW = `(${HEARD_MS} >= {windowFromMs: Int64} AND ${HEARD_MS} < {windowToMs: Int64})`

export function windowParameters({ fromMs, toMs }: TimeRange): Parameters {
  return { windowFromMs: fromMs, windowToMs: toMs }
}

export function readTallies(totals: Totals, lives: Lives, window: TimeRange, wanted: string[]): Promise<Tally[]> {
  const recoveries = [...lives.recoveries.values()]
  const parameters = {
    ...windowParameters(window),
    wanted,
    notPickedUp: QUEUE_CAUSES.notPickedUp,
    // `transform` takes no empty list.
    recovered: ['', ...recoveries.map(({ key }) => key)],
    recoveredMs: [0, ...recoveries.map(({ toMs }) => toMs)],
  }
  const isFresh =
    'trouble_heard_ms > transform(key, {recovered: Array(String)}, {recoveredMs: Array(Int64)}, toInt64(0))'
  return queryMembers<Tally>(
    totals,
    lives,
    parameters,
    (members) => `
      SELECT key, any(problem_kind) AS kind, groupUniqArray(20)(protocol) AS protocols, count() AS threads,
        toBool(kind = 'unfinished' AND startsWith(any(problem_cause), {notPickedUp: String})) AS isStoppedPickup,
        countIf(quiet_status = 'error') AS errors, countIf(is_unanswered) AS unanswered, countIf(${IN_WINDOW}) AS inWindow,
        (countIf(${isFresh}), minIf(trouble_heard_ms, ${isFresh})) AS spell, max(trouble_heard_ms) AS lastHeardMs,
        arrayMap(ms -> -ms, groupArraySorted(${RATE_TEST.minMisses})(-trouble_ms)) AS happenedMs,
        groupArraySorted(${RECENT_TROUBLES})((-trouble_heard_ms, ${HEARD_MS})).2 AS recentMs
      FROM ${members} GROUP BY key
      ORDER BY has({wanted: Array(String)}, key) OR startsWith(key, 'r') DESC, inWindow > 0 DESC, lastHeardMs DESC, key
      LIMIT ${MAX_TALLIES}`,
  )
}
