import { formatTime } from '../../../protocol/time.ts'
import type { ThreadReader } from '../read/thread-reader.ts'
import { alertedReference, alertedThreadsSql } from '../table/problem-sql.ts'
import { sqlFor } from '../table/scope.ts'
import { TREND_BUCKETS, type Trend } from './describe.ts'
import { whenOver } from './life-sentence.ts'
import type { Problem } from './schemas.ts'
import { emptyTally, withResolution, type Standing, type Survey } from './standing.ts'

// Every firing alert has a problem. Where no thread's verdict shows it, as with a p95, the alert speaks for it.

/** An alert, as far as its problem needs to know of it. */
export interface ProblemAlert {
  id: string
  problemId: string
  isFiring: boolean
  /** When it ended, if that was because what it counts was put right. */
  recoveredMs: number | null
  /** When its latest trouble was heard of. `null` for an alert that only follows its problem's state. */
  heardMs: number | null
  /** The further problems that its occurrences belong to. */
  otherProblemIds: string[]
  /** What it says by itself. It speaks for a problem that no thread shows. */
  text: string
  handler: string | null
  firstMs: number
  lastMs: number
  threadIds: string[]
}

export function standingOf(alert: ProblemAlert, { lives, window }: Survey): Standing {
  const { problemId: id, isFiring, recoveredMs, firstMs, lastMs } = alert
  const inWindow = Number(firstMs < window.toMs && lastMs >= window.fromMs)
  const tally = { ...emptyTally(id), inWindow, lastHeardMs: lastMs, happenedMs: [firstMs] }
  const life = { id, tally, episodes: [], episode: undefined, recovery: undefined }
  return withResolution({ ...life, state: isFiring ? 'active' : recoveredMs ? 'recovered' : 'quiet' }, lives)
}

/** How many threads the alerts of each of these problems have counted. */
export async function countAlerted({ scope }: ThreadReader, standings: Standing[]): Promise<Map<string, number>> {
  if (standings.length === 0) return new Map()
  const { kept, parameters } = sqlFor(scope)
  const alerted = alertedThreadsSql('{ids: Array(String)}')
  const rows = await scope.pool.rows<{ problem_id: string; threads: number }>(
    `SELECT problem_id, count() AS threads FROM (${alerted}) WHERE thread_id GLOBAL IN (
       SELECT id FROM threads FINAL WHERE ${kept} AND id GLOBAL IN (SELECT thread_id FROM (${alerted})))
     GROUP BY problem_id`,
    { ...parameters, ids: standings.map(({ id }) => id) },
  )
  return new Map(rows.map((row) => [row.problem_id, row.threads]))
}

export function describeAlerted(
  alert: ProblemAlert,
  { id, state, regressed, resolvedMs }: Standing,
  threads: number,
  trend: Trend,
  nowMs: number,
): Problem {
  const { handler, threadIds, firstMs, lastMs } = alert
  const toMs = state === 'recovered' ? alert.recoveredMs : null
  const lastBucket = Math.min(Math.floor((lastMs - trend.fromMs) / trend.trendMs), TREND_BUCKETS - 1)
  return {
    id,
    text: toMs ? `${alert.text} It recovered ${whenOver({ fromMs: firstMs, toMs }, nowMs)}.` : alert.text,
    state,
    regressed,
    resolvedAt: resolvedMs === null ? null : formatTime(resolvedMs),
    recoveredAt: toMs ? formatTime(toMs) : null,
    episodes: [],
    kind: 'alert',
    handler,
    handlers: Number(handler !== null),
    instance: null,
    endpoint: null,
    release: null,
    threads,
    looseReports: 0,
    errors: 0,
    likeThreads: threads,
    share: Number(threads > 0),
    firstAt: formatTime(firstMs),
    lastAt: formatTime(lastMs),
    trend: Array.from({ length: TREND_BUCKETS }, (_, bucket) => (bucket === lastBucket ? threads : 0)),
    inCommon: [],
    threadIds,
    threadFilter: { problem: alertedReference(id) },
    alertId: null,
    resolvedBy: null,
  }
}
