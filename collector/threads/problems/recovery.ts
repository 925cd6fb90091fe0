import type { Episode, Mark } from '../table/problem-lives.ts'
import { inEpisodeSql, MARK, markSql, showsTroubleSql, textSql } from '../table/problem-sql.ts'
import { sqlFor, type ThreadScope } from '../table/scope.ts'
import { AT_TIMES } from '../table/thread-table.ts'
import { HEARD_MS } from '../totals/rollups.ts'
import { RECENT_TROUBLES, type Tally } from './tallies.ts'

/** The successes must be so many that trouble at its recent rate would have shown, with this chance of being wrong. */
const MAX_CHANCE = 0.01
const MAX_SUCCESSES = 200

interface Trouble {
  mark: Mark
  heardMs: number
  protocol: string
  handler: string
  endpoint: string
}

function successesNeeded(troubles: number, successesBetween: number): number {
  const rate = troubles / (troubles + successesBetween + 1)
  return Math.min(Math.ceil(Math.log(MAX_CHANCE) / Math.log(1 - rate)), MAX_SUCCESSES)
}

/** When threads like a cause's latest began to succeed again, if enough of them have. */
export async function findRecoveryMs(scope: ThreadScope, tally: Tally, nowMs: number): Promise<number | null> {
  const sql = sqlFor(scope, nowMs)
  const troubles = await scope.pool.rows<Trouble>(
    `SELECT ${MARK} AS mark, trouble_heard_ms AS heardMs, protocol, problem_handler AS handler, problem_endpoint AS endpoint
     FROM threads FINAL WHERE ${AT_TIMES}
       AND cause_id = {causeId: String} AND kind = 'thread' AND NOT imported AND ${showsTroubleSql(sql)}
     ORDER BY heardMs DESC, mark DESC LIMIT ${RECENT_TROUBLES}`,
    { ...sql.parameters, causeId: tally.key, timesMs: tally.recentMs },
  )
  const [last, first] = [troubles[0], troubles.at(-1)]
  // No thread is like a report with no ids.
  if (!last || !first || last.heardMs < tally.lastHeardMs) return null

  const isAtEndpoint = last.endpoint !== '' && tally.kind !== 'controller-unreachable'
  const isLike = [
    `protocol = ${textSql(last.protocol)}`,
    isAtEndpoint && `has(endpoint_origin, ${textSql(last.endpoint)})`,
    // Where a crowd of wallets has the trouble, the last of them may never be seen again.
    last.handler &&
      troubles.every(({ handler }) => handler === last.handler) &&
      `has(handlers, ${textSql(last.handler)})`,
    // Successes come sooner than a stall shows.
    tally.errors === 0 && `${sql.quietAtMs} <= {nowMs: Int64}`,
  ]
  // In brackets, since ClickHouse 25 reads `NOT (a, b) > c` as a call of `not` with two arguments.
  const isAfter = `(${MARK} > ${markSql([last.heardMs, last.heardMs === last.mark[0] ? last.mark[1] : 0])})`
  const [found] = await scope.pool.rows<{ between: number; after: number; firstMs: number }>(
    `SELECT countIf(NOT ${isAfter}) AS between, countIf(${isAfter}) AS after, minIf(${HEARD_MS}, ${isAfter}) AS firstMs
     FROM threads FINAL WHERE first_heard_at >= fromUnixTimestamp64Milli({fromMs: Int64}) AND ${MARK} > ${markSql(first.mark)}
       AND kind = 'thread' AND NOT imported AND quiet_result = 'completed' AND ${sql.status} != 'pending'
       AND ${isLike.filter(Boolean).join(' AND ')}
     SETTINGS max_threads = 1`,
    { ...sql.parameters, fromMs: first.mark[0] },
  )
  return found && found.after >= successesNeeded(troubles.length, found.between) ? found.firstMs : null
}

export async function countHit({ pool }: ThreadScope, episode: Episode): Promise<number> {
  const [row] = await pool.rows<{ hit: number }>(
    `SELECT count() AS hit FROM threads FINAL WHERE ${inEpisodeSql(episode)}`,
  )
  return row?.hit ?? 0
}
