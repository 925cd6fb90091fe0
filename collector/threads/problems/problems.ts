import { END_OF_TIME_MS } from '../../base/end-of-time.ts'
import type { ThreadReader } from '../read/thread-reader.ts'
import { earliestMs } from '../read/thread-search.ts'
import { loadLives, saveLife } from '../table/problem-lives.ts'
import { ownerSql, problemIdIn } from '../table/problem-sql.ts'
import { sqlFor } from '../table/scope.ts'
import { AT_TIMES, findRowTimes } from '../table/thread-table.ts'
import { closeWindow } from '../totals/agents.ts'
import type { Window } from '../totals/schemas.ts'
import { countAlerted, describeAlerted, standingOf, type ProblemAlert } from './alerted.ts'
import { describeProblems, TREND_BUCKETS } from './describe.ts'
import { problemStateSchema, type Problem, type Problems, type ProblemsQuery } from './schemas.ts'
import { overlaps, surveyProblems, type Standing, type Survey, type SurveyQuery } from './standing.ts'

export const MAX_PROBLEMS = 100

export interface ProblemBookOptions {
  threads: ThreadReader
  quietAfterMs(): number
  /** The firing alerts, and with `all` then the latest that has ended of each problem. */
  readAlerts(which: 'firing' | 'all'): Promise<ProblemAlert[]>
}

/** The one account of what is wrong. Pages, commands and alerts all quote it. */
export class ProblemBook {
  readonly #options: ProblemBookOptions

  constructor(options: ProblemBookOptions) {
    this.#options = options
  }

  get threads(): ThreadReader {
    return this.#options.threads
  }

  /** The problems with threads in the window, and the active ones whatever the window. */
  async list(query: ProblemsQuery): Promise<Problems> {
    if (query.thread === undefined) return this.#read(query)
    const [found] = await this.#options.threads.read([query.thread])
    const id = found && (await this.problemsOf([found.thread.id])).get(found.thread.id)
    return this.#read(query, id ? [id] : [])
  }

  /** Those that there are of these problems, in any state. */
  async find(references: string[], window: Window = {}): Promise<Map<string, Problem>> {
    if (references.length === 0) return new Map()
    const { problems } = await this.#read(window, references.map(problemIdIn))
    return new Map(problems.map((problem) => [problem.id, problem]))
  }

  /** The id of the problem that each thread counts in, or will once it is quiet. */
  async problemsOf(ids: string[]): Promise<Map<string, string>> {
    const { scope } = this.#options.threads
    const { kept, parameters } = sqlFor(scope)
    const where = `${kept} AND id IN {ids: Array(String)}`
    const timesMs = await findRowTimes(scope.pool, where, { ...parameters, ids })
    const rows = await scope.pool.rows<{ id: string; key: string }>(
      `SELECT id, ${ownerSql((await loadLives(scope)).episodes)} AS key FROM threads FINAL PREWHERE ${AT_TIMES}
       WHERE ${where} AND key != ''`,
      { ...parameters, ids, timesMs },
    )
    return new Map(rows.map(({ id, key }) => [id, problemIdIn(key)]))
  }

  setResolved(id: string, isResolved: boolean, author: string | null): Promise<void> {
    const { scope } = this.#options.threads
    return saveLife(scope, 'resolution', id, isResolved ? { key: id, atMs: scope.store.clock.now(), author } : null)
  }

  async surveyQuery(alerts?: ProblemAlert[]): Promise<SurveyQuery> {
    const alerting = new Map<string, number>()
    for (const { isFiring, heardMs, problemId } of alerts ?? (await this.#options.readAlerts('firing')))
      if (isFiring && heardMs !== null) alerting.set(problemId, Math.max(heardMs, alerting.get(problemId) ?? 0))
    return { quietAfterMs: this.#options.quietAfterMs(), alerting }
  }

  async #read(asked: Window, wanted?: string[]): Promise<Problems> {
    const { threads } = this.#options
    const window = { fromMs: asked.from ?? 0, toMs: asked.to === undefined ? END_OF_TIME_MS : asked.to + 1 }
    const [alerts, firstMs] = await Promise.all([this.#options.readAlerts('all'), earliestMs(threads.scope)])
    const query = await this.surveyQuery(alerts)
    const survey = await surveyProblems(threads, { ...query, window, ...(wanted && { wanted }) })
    const { from, to } = closeWindow(asked, firstMs, survey.totals.nowMs)
    const bucketMs = Math.max(1, Math.ceil((Date.parse(to) + 1 - Date.parse(from)) / TREND_BUCKETS))
    const trend = { fromMs: Date.parse(from), trendMs: bucketMs }

    const alertOf = new Map(alerts.toReversed().map((alert) => [alert.problemId, alert]))
    const firingOf = new Map<string, string>()
    for (const { id, problemId, otherProblemIds } of alerts.filter(({ isFiring }) => isFiring).reverse())
      for (const each of [problemId, ...otherProblemIds]) firingOf.set(each, id)
    const toldByAlert = [...alertOf.values()].filter(({ problemId }) => !survey.standings.has(problemId))
    const found = [...survey.standings.values(), ...toldByAlert.map((alert) => standingOf(alert, survey))]
      .filter((standing) => (wanted ? wanted.includes(standing.id) : isShown(standing, survey)))
      .sort((a, b) => compareStandings(a, b, firingOf))
    const shown = found.slice(0, wanted?.length ?? MAX_PROBLEMS)
    const withThreads = shown.filter(({ id }) => survey.standings.has(id))
    const described = new Map((await describeProblems(threads, survey, withThreads, trend)).map((one) => [one.id, one]))
    const counts = await countAlerted(
      threads,
      shown.filter(({ id }) => !described.has(id)),
    )
    const { tenants } = threads.scope
    const problems = shown.flatMap((standing) => {
      const { id } = standing
      const alert = alertOf.get(id)
      const resolvedBy = survey.lives.resolutions.get(id)?.author ?? null
      const problem =
        described.get(id) ??
        (alert && describeAlerted(alert, standing, counts.get(id) ?? 0, trend, survey.totals.nowMs))
      if (!problem) return []
      const threadFilter = { ...problem.threadFilter, ...(tenants?.length === 1 && { tenant: tenants[0] }) }
      return [{ ...problem, threadFilter, alertId: firingOf.get(id) ?? null, resolvedBy }]
    })
    return { from, to, bucketMs, problems, truncated: found.length > shown.length }
  }
}

function isShown({ state, tally, episode, recovery }: Standing, { window }: Survey): boolean {
  const hasRecoveredIn = recovery && recovery.toMs >= window.fromMs && recovery.toMs < window.toMs
  return (
    state === 'active' ||
    tally.inWindow > 0 ||
    Boolean(hasRecoveredIn) ||
    (episode !== undefined && overlaps(episode, window))
  )
}

function compareStandings(a: Standing, b: Standing, alerting: ReadonlyMap<string, string>): number {
  const ranks = ({ id, state, tally }: Standing): number[] => [
    problemStateSchema.options.indexOf(state),
    -alerting.has(id),
    // An agent that has stopped picking up hears no replies, and the endpoints that it sends to then seem silent.
    -tally.isStoppedPickup,
    -(state === 'active' ? tally.threads : tally.inWindow),
    -tally.lastHeardMs,
  ]
  const others = ranks(b)
  return (
    ranks(a)
      .map((rank, index) => rank - (others[index] ?? 0))
      .find(Boolean) ?? (a.id < b.id ? -1 : 1)
  )
}
