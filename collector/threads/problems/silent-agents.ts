import { DAY_MS } from '../../../protocol/time.ts'
import { SECOND_MS } from '../../base/clock.ts'
import { labelSql } from '../../reconstruct/model/agent-key.ts'
import type { ThreadReader } from '../read/thread-reader.ts'
import type { Episode } from '../table/problem-lives.ts'
import { textSql } from '../table/problem-sql.ts'
import type { ThreadScope } from '../table/scope.ts'
import { parseSeries, seriesText } from '../table/trials.ts'
import { HEARD_MS } from '../totals/rollups.ts'
import { rateProblemId } from './episodes.ts'
import { numbered } from './rate-watch.ts'

/** An agent is silent if it had `threads` in each of `busySteps` steps, and then no report for `silentSteps`. */
const SILENCE = { threads: 5, busySteps: 15, silentSteps: 5, minStepMs: 2 * SECOND_MS }
const LOOK_BACK_STEPS = 60

const SEEN_MS = 'toUnixTimestamp64Milli(last_heard_at) - 1000 * silent_s'
const SOURCE = `threads FINAL ARRAY JOIN arrayMap(key -> ${labelSql('key')}, handlers) AS handler, handler_silent_s AS silent_s
  WHERE NOT imported AND first_heard_at BETWEEN fromUnixTimestamp64Milli({fromMs: Int64}) AND fromUnixTimestamp64Milli({toMs: Int64})`

export interface SilenceQuery {
  nowMs: number
  /** Before this the collector may have been away, and then every agent was silent. */
  listeningSinceMs: number
  episodes: Episode[]
}

function silenceStepMs({ stallAfter }: ThreadScope): number {
  return Math.max(Math.ceil(stallAfter.defaultMs / SILENCE.silentSteps), SILENCE.minStepMs)
}

export function silentAfterMs(scope: ThreadScope): number {
  return SILENCE.silentSteps * silenceStepMs(scope)
}

/** Finds busy agents that have stopped reporting, and gives the episodes that are open or have just ended. */
export async function watchAgents(threads: ThreadReader, query: SilenceQuery): Promise<Episode[]> {
  const { scope } = threads
  const { nowMs, episodes } = query
  const watched: Episode[] = []
  for (const open of episodes.filter(({ series, to }) => !to && parseSeries(series).kind === 'reports')) {
    const { firstMs } = await countThreads(scope, parseSeries(open.series).name, open.foundAt[0], nowMs)
    watched.push({ ...open, to: firstMs ? [firstMs, 0] : null })
  }

  if (nowMs - query.listeningSinceMs < silentAfterMs(scope)) return watched
  for (const { handler, seenMs } of await findSilent(scope, nowMs)) {
    const series = seriesText('reports', '', handler)
    const isTold = ({ to, ...other }: Episode): boolean =>
      (other.series === series || other.vanished === handler) && (!to || to[0] > seenMs)
    if (episodes.some(isTold) || (await restedDayBefore(scope, handler, seenMs, nowMs))) continue
    if ((await threads.agentNames()).isFormer(handler)) continue
    const finding = { series, to: null, usualRate: 1, rate: 0, hit: 0 }
    watched.push(numbered({ ...finding, from: [seenMs, 0], foundAt: [nowMs, 0] }, rateProblemId(series), episodes))
  }
  return watched
}

async function findSilent(scope: ThreadScope, nowMs: number): Promise<{ handler: string; seenMs: number }[]> {
  const stepMs = silenceStepMs(scope)
  return scope.pool.rows(
    `WITH sumMap(map(intDiv(${HEARD_MS}, {stepMs: Int64}), toUInt64(1))) AS steps,
       intDiv(max(${HEARD_MS}), {stepMs: Int64}) AS last_step
     SELECT handler, max(${SEEN_MS}) AS seenMs FROM ${SOURCE} GROUP BY handler
     HAVING seenMs <= {toMs: Int64} - ${SILENCE.silentSteps} * {stepMs: Int64}
       AND arrayAll(back -> steps[last_step - back - 1] >= ${SILENCE.threads}, range(${SILENCE.busySteps}))
     LIMIT 20 SETTINGS max_threads = 1`,
    { stepMs, fromMs: nowMs - LOOK_BACK_STEPS * stepMs, toMs: nowMs },
  )
}

/** An agent that keeps office hours was as busy until this time yesterday, and then stopped too. */
async function restedDayBefore(scope: ThreadScope, handler: string, seenMs: number, nowMs: number): Promise<boolean> {
  const spanMs = SILENCE.busySteps * silenceStepMs(scope)
  const before = await countThreads(scope, handler, seenMs - DAY_MS - 4 * spanMs, seenMs - DAY_MS)
  const after = await countThreads(scope, handler, nowMs - DAY_MS + spanMs, nowMs - DAY_MS + 2 * spanMs)
  return before.threads > 0 && after.threads < SILENCE.busySteps
}

async function countThreads(
  { pool }: ThreadScope,
  handler: string,
  fromMs: number,
  toMs: number,
): Promise<{ threads: number; firstMs: number }> {
  const [row] = await pool.rows<{ threads: number; firstMs: number }>(
    `SELECT count() AS threads, min(${HEARD_MS}) AS firstMs FROM ${SOURCE} AND handler = ${textSql(handler)}`,
    { fromMs: Math.max(0, fromMs), toMs: Math.max(0, toMs) },
  )
  return row ?? { threads: 0, firstMs: 0 }
}
