import type { RuleOf } from '../../base/config/alert-rules.ts'
import { agentOf } from '../../reconstruct/model/agent-key.ts'
import type { Problem } from '../../threads/problems/schemas.ts'
import { hasReplied } from '../../threads/problems/series-reader.ts'
import type { Standing, Survey } from '../../threads/problems/standing.ts'
import type { ProblemTracker } from '../../threads/problems/tracker.ts'
import type { ActiveAlerts } from './active-alerts.ts'
import { blaming, type Measure, type Violation } from './conditions/measure.ts'
import { audienceOf, type AlertRecord } from './model/alert-record.ts'
import { clipName } from './model/text.ts'

export type ProblemRule = RuleOf<'silent-endpoint' | 'degraded' | 'regressed'>

/** Whether a rule tells of a problem. `isTold` says that another rule's alert does already. */
function isViolation({ when }: ProblemRule, standing: Standing, isTold: boolean): boolean {
  const { state, episode, series, regressed, recovery, resolvedMs } = standing
  if (state !== 'active') return false
  const hasFallen = episode !== undefined && episode.usualRate !== null
  if (when === 'silent-endpoint') return hasFallen && series?.kind === 'endpoint'
  if (isTold) return false
  if (when === 'degraded') return hasFallen && series?.kind !== 'endpoint'
  return regressed && !hasFallen && (recovery?.toMs ?? 0) < (resolvedMs ?? 0)
}

/** An alert's cause stays the same for as long as it fires, so that a silence can name it. */
function subjectOf(
  { when }: ProblemRule,
  { id, series, episode }: Standing,
  problem: Problem,
): Pick<Violation, 'handler' | 'tenant' | 'cause' | 'endpoint'> {
  if (when === 'regressed' || !series) return { handler: problem.handler, cause: `problem ${id} has come back` }
  const [name, protocol] = [clipName(series.name), clipName(series.protocol)]
  const silence = episode?.rate ? 'answers far fewer threads' : 'has stopped answering'
  if (series.kind === 'endpoint') return { handler: null, cause: `${name} ${silence}`, endpoint: series.name }
  if (episode?.vanished !== undefined) return { handler: clipName(episode.vanished), cause: 'has stopped reporting' }
  const causes = {
    answers: `fewer of its ${protocol} threads complete`,
    qr: `fewer of its ${protocol} QR codes complete`,
    verifies: 'fewer presentations verify',
    handling: `handles ${protocol} more slowly`,
    reports: 'has stopped reporting',
  }
  return { ...blaming(series.name), cause: causes[series.kind] }
}

/** Tells of what the problem tracker has found. It measures nothing itself. */
export function problemMeasure(
  rule: ProblemRule,
  { audience, tracker, active }: { audience: string; tracker: ProblemTracker; active: ActiveAlerts },
): Measure {
  const { book } = tracker
  const { scope } = book.threads
  let seen: Survey | undefined

  /** An alert of format 2 has no episode until the tracker finds it again, which it cannot once the baseline has expired. */
  async function carriedOver({ endpoint, lastReply, samples, cause }: AlertRecord): Promise<Violation[]> {
    if (!endpoint || !lastReply || !samples[0] || (await hasReplied(scope, endpoint, lastReply))) return []
    const threadIds = samples.flatMap(({ threadId }) => threadId ?? [])
    return [
      {
        handler: null,
        cause,
        endpoint,
        text: samples[0].text,
        threadIds,
        heardMs: Date.parse(samples[0].heardAt ?? samples[0].at),
      },
    ]
  }

  return {
    lookBackMs: Infinity,
    async violations(_nowMs, firing) {
      const { survey } = tracker
      if (!survey || survey === seen) return undefined
      const own = new Set(firing.map(({ problemId }) => problemId))
      const ofAudience = active.alerts.filter((alert) => alert.state === 'firing' && audienceOf(alert) === audience)
      const told = new Set(ofAudience.map(({ problemId }) => problemId))
      const standings = [...survey.standings.values()].filter((one) =>
        isViolation(rule, one, told.has(one.id) && !own.has(one.id)),
      )
      const found = await book.find(standings.map(({ id }) => id))
      const violations = standings.flatMap((standing): Violation[] => {
        const problem = found.get(standing.id)
        if (!problem) return []
        const { id: problemId, text, threadIds, lastAt } = problem
        const mentions = [standing.series && agentOf(standing.series.name).label, problem.handler].flatMap((name) =>
          name && text.includes(name) ? [name] : [],
        )
        const quoted = { text, mentions, threadIds: threadIds.slice(0, 3), heardMs: Date.parse(lastAt) }
        return [{ ...subjectOf(rule, standing, problem), ...quoted, problemId }]
      })
      for (const alert of firing.filter(({ cause }) => !violations.some((one) => one.cause === cause)))
        violations.push(...(await carriedOver(alert)))
      seen = survey
      return violations
    },
    // Closed for good, so that the next outage is a new alert.
    async end(alert) {
      const problem = (await book.find([alert.problemId ?? ''])).get(alert.problemId ?? '')
      if (problem?.state === 'recovered') for (const sample of alert.samples) sample.text = problem.text
      const hasLapsed =
        !alert.samples.length ||
        problem?.state === 'quiet' ||
        (problem?.kind === 'alert' && problem.state === 'active' && !alert.lastReply)
      active.close(alert, hasLapsed ? 'quiet' : 'recovered')
    },
  }
}
