import { appendTo } from '../../../protocol/append-to.ts'
import type { Rule } from '../../base/config/alert-rules.ts'
import type { Config } from '../../base/config/config.ts'
import { withPatience } from '../../base/patience.ts'
import { idChunks } from '../../clickhouse/chunks.ts'
import type { RowReader } from '../../clickhouse/pool.ts'
import type { ProblemAlert } from '../../threads/problems/alerted.ts'
import { ProblemBook } from '../../threads/problems/problems.ts'
import type { Problem } from '../../threads/problems/schemas.ts'
import type { Survey } from '../../threads/problems/standing.ts'
import type { ProblemTracker } from '../../threads/problems/tracker.ts'
import type { ProblemTrackers } from '../../threads/problems/trackers.ts'
import type { ThreadReader } from '../../threads/read/thread-reader.ts'
import type { ActiveAlerts } from './active-alerts.ts'
import { readAlerts } from './alert-log.ts'
import { isMeasured } from './conditions/measures.ts'
import { keptParts } from './expiry.ts'
import { audienceOf, lastHeardMs, ownProblemId, type AlertRecord } from './model/alert-record.ts'
import { alertLimits } from './model/limits.ts'
import { subjectOf } from './model/notification.ts'

const MAX_ALERTS = { firing: 2000, ended: 200 }

/** A book of problems that knows of alerts. `expiredMs` gives the time before which reports have passed retention. */
export function openProblemBook(threads: ThreadReader, config: Config, expiredMs: () => number): ProblemBook {
  return new ProblemBook({
    threads,
    quietAfterMs: () => config.alerts['resolve-after'],
    readAlerts: (which) => readProblemAlerts(threads.scope.pool, which, config.alerts.rules, expiredMs()),
  })
}

async function readProblemAlerts(
  pool: RowReader,
  which: 'firing' | 'all',
  rules: Rule[],
  keptFromMs: number,
): Promise<ProblemAlert[]> {
  // An alert that was over when it opened was never a problem.
  const hasFired = "JSONExtractString(body, 'resolvedAt') > JSONExtractString(body, 'lastSeenAt')"
  const [firing, ended] = await Promise.all([
    readAlerts(pool, `is_open ORDER BY opened_ms LIMIT ${MAX_ALERTS.firing}`),
    which === 'firing'
      ? []
      : readAlerts(
          pool,
          `NOT is_open AND last_seen_ms >= {keptFromMs: Int64} AND JSONHas(body, 'problemId') AND ${hasFired}
       ORDER BY last_seen_ms DESC LIMIT 1 BY JSONExtractString(body, 'problemId') LIMIT ${MAX_ALERTS.ended}`,
          { keptFromMs },
        ),
  ])
  const kept = [...firing, ...ended].map((alert) => ({ ...alert, ...keptParts(alert, rules, keptFromMs) }))
  return kept.map((alert) => ({
    id: alert.id,
    problemId: alert.problemId ?? ownProblemId(alert),
    otherProblemIds: alert.otherProblemIds ?? [],
    isFiring: alert.state === 'firing',
    recoveredMs: alert.resolution === 'recovered' ? Date.parse(alert.resolvedAt ?? '') : null,
    heardMs: alert.followsProblem ? null : lastHeardMs(alert),
    text: `${subjectOf(alert)}.`,
    handler: alert.handler ?? alert.group ?? null,
    firstMs: Date.parse(alert.openedAt),
    lastMs: Date.parse(alert.lastSeenAt),
    threadIds: [...new Set(alert.samples.flatMap(({ threadId }) => threadId ?? []))],
  }))
}

/** Keeps the alerts that count occurrences in step with their problems, and has each alert's problem ready to quote. */
export class ProblemLinks {
  readonly #trackers: ProblemTrackers
  readonly #active: ActiveAlerts
  readonly #rules: Map<string, Rule>
  /** The look of each tracker that its alerts have been brought in step with. */
  readonly #followed = new WeakMap<ProblemTracker, Survey | undefined>()
  readonly #quoted = new WeakMap<AlertRecord, Problem>()

  constructor(trackers: ProblemTrackers, active: ActiveAlerts, rules: Rule[]) {
    this.#trackers = trackers
    this.#active = active
    this.#rules = new Map(rules.map((rule) => [rule.name, rule]))
  }

  /** An alert's problem as `prepare` last read it. */
  problemOf(alert: AlertRecord): Problem | undefined {
    return this.#quoted.get(alert)
  }

  /** Call before telling of these alerts. One that opened for a backlog of a resolved problem is closed untold. */
  async prepare(alerts: AlertRecord[]): Promise<void> {
    const deadlineMs = performance.now() + alertLimits.quoteMs
    for (const [tracker, own] of this.#byTracker(alerts))
      await this.#prepare(tracker, own, deadlineMs - performance.now())
  }

  /** Ends the alerts whose problems have all recovered or been resolved. */
  async follow(): Promise<void> {
    const firing = this.#active.alerts.filter(({ state }) => state === 'firing')
    for (const [tracker, own] of this.#byTracker(firing)) {
      if (this.#followed.get(tracker) === tracker.survey && tracker.survey) continue
      const { survey } = tracker
      await this.#follow(tracker, own)
      this.#followed.set(tracker, survey)
    }
  }

  /** The platform's come first. */
  #byTracker(alerts: AlertRecord[]): [ProblemTracker, AlertRecord[]][] {
    const byAudience = new Map<string, AlertRecord[]>()
    for (const alert of alerts) appendTo(byAudience, audienceOf(alert), alert)
    return [...this.#trackers.all].flatMap(([audience, tracker]) => {
      const own = byAudience.get(audience)
      return own ? [[tracker, own]] : []
    })
  }

  async #prepare({ book }: ProblemTracker, alerts: AlertRecord[], patienceMs: number): Promise<void> {
    const ids = [...new Set(alerts.flatMap(({ problemId }) => problemId ?? []))]
    const found = patienceMs > 0 ? await withPatience(book.find(ids), patienceMs) : undefined
    for (const alert of alerts) {
      const problem = found?.get(alert.problemId ?? '')
      if (problem) this.#quoted.set(alert, problem)
      else this.#quoted.delete(alert)
      if (problem?.state !== 'resolved' || alert.told || alert.otherProblemIds?.length || !this.#counts(alert)) continue
      alert.told = { state: 'resolved', atMs: Date.parse(alert.lastSeenAt) }
      this.#active.close(alert, 'recovered')
    }
  }

  async #follow(tracker: ProblemTracker, firing: AlertRecord[]): Promise<void> {
    await this.#relink(
      tracker,
      firing.filter((alert) => alert.problemId === undefined || this.#isAboutSilence(alert)),
    )
    const { survey } = tracker
    if (!survey) return
    for (const alert of firing.filter((one) => this.#counts(one) && one.told)) {
      const isOver = (id: string): boolean => {
        const { state, recovery } = survey.standings.get(id) ?? {}
        const resolvedMs = survey.lives.resolutions.get(id)?.atMs ?? 0
        if (state === 'recovered') return (recovery?.toMs ?? 0) >= lastHeardMs(alert)
        if (state === 'resolved') return survey.totals.nowMs > Date.parse(alert.lastSeenAt)
        return state === undefined && resolvedMs >= Date.parse(alert.openedAt)
      }
      const all = [alert.problemId ?? '', ...(alert.otherProblemIds ?? [])]
      // A further problem that no thread has any more holds nothing up.
      const [problemId, ...others] = all.filter((id, index) => !isOver(id) && (index === 0 || survey.standings.has(id)))
      if (problemId === undefined) this.#active.close(alert, 'recovered')
      else if (problemId !== alert.problemId)
        this.#active.save(Object.assign(alert, { problemId, otherProblemIds: others }))
    }
  }

  #counts(alert: AlertRecord): boolean {
    const rule = this.#rules.get(alert.rule)
    return rule !== undefined && !isMeasured(rule)
  }

  /** An episode may claim unanswered threads after their alert has opened. */
  #isAboutSilence(alert: AlertRecord): boolean {
    const rule = this.#rules.get(alert.rule)
    return (
      rule?.when === 'stalled' ||
      (rule?.when === 'finding' && rule.kind.some((kind) => kind === 'no-receipt' || kind === 'awaiting-reply'))
    )
  }

  /** Gives each alert the problem of its latest sample. */
  async #relink({ book }: ProblemTracker, alerts: AlertRecord[]): Promise<void> {
    const rowOf = (alert: AlertRecord): string => (this.#counts(alert) && alert.samples.at(-1)?.rowId) || ''
    const problems = new Map<string, string>()
    for (const ids of idChunks(alerts.map(rowOf).filter(Boolean)))
      for (const [id, problemId] of await book.problemsOf(ids)) problems.set(id, problemId)
    for (const alert of alerts) {
      const problemId = problems.get(rowOf(alert)) ?? alert.problemId ?? ownProblemId(alert)
      if (problemId !== alert.problemId) this.#active.save(Object.assign(alert, { problemId, otherProblemIds: [] }))
    }
  }
}
