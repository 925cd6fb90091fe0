import { appendTo } from '../../../protocol/append-to.ts'
import { formatTime } from '../../../protocol/time.ts'
import type { Clock } from '../../base/clock.ts'
import type { Config } from '../../base/config/config.ts'
import { Jobs } from '../../base/jobs.ts'
import { PLATFORM } from '../../base/tenants.ts'
import { ThreadFeed } from '../../threads/feed/feed.ts'
import { QuietThreads, waitsIn, type QuietPosition } from '../../threads/feed/quiet-threads.ts'
import type { ProblemTrackers } from '../../threads/problems/trackers.ts'
import { ActiveAlerts } from './active-alerts.ts'
import { AlertLog } from './alert-log.ts'
import type { Measure, Violation } from './conditions/measure.ts'
import { silenceMeasure, windowMeasure, type MeasuredRule } from './conditions/measures.ts'
import { keptSamples } from './expiry.ts'
import { audienceOf, OTHER_CAUSES, type AlertRecord } from './model/alert-record.ts'
import { alertLimits } from './model/limits.ts'
import { OccurrenceCounter } from './occurrences.ts'
import { problemMeasure } from './problem-measure.ts'
import type { Occurrence, ThreadRule } from './thread-rules.ts'

// The rules that can fire with no new report. All of them go by the feed's time, not by the clock.

/** One timed rule, which the evaluator checks again and again. */
export interface TimedRule {
  name: string
  /** Checks the rule once, and says how long to pause. */
  check(): Promise<number>
  /** Writes the rule's position in the feed to the alert log, if it has one. */
  save?(): void
  /** Whether it has something new to check after each look of the problem tracker. */
  followsProblems?: boolean
}

export interface TimedRuleOptions {
  config: Config
  clock: Clock
  jobs: Jobs
  feed: ThreadFeed
  alertLog: AlertLog
  active: ActiveAlerts
  counter: OccurrenceCounter
  trackers: ProblemTrackers
}

/** Format 1 saved a row version, under the rule's name and again as `name (protocol)` for each `--stall-after`. */
export type SavedCursor = QuietPosition | { version: number }

/** How often to check something that takes this long to become true. */
function checkIntervalMs(ms: number): number {
  return Math.min(Math.max(ms / 4, 500), 15_000)
}

function positionOf(name: string, cursors: Map<string, SavedCursor>): QuietPosition | undefined {
  const own = cursors.get(name)
  if (!own || 'atMs' in own) return own
  const versions = [...cursors].flatMap(([key, cursor]) =>
    key.split(' ')[0] === name && 'version' in cursor ? cursor.version : [],
  )
  return { atMs: Math.min(...versions), id: '' }
}

/** For a rule that looks at a thread once it has gone quiet. A new rule starts from the present. */
export function quietRule(
  threadRule: ThreadRule,
  cursors: Map<string, SavedCursor>,
  options: TimedRuleOptions,
): TimedRule[] {
  const { rule, onceQuiet, collect } = threadRule
  if (!onceQuiet) return []
  const { config, jobs, feed, alertLog, counter } = options
  const waits = 'after' in rule && rule.after ? { defaultMs: rule.after, byProtocolMs: {} } : config['stall-after']
  const position = positionOf(rule.name, cursors) ?? { atMs: feed.threads.scope.store.nextVersion(), id: '' }
  const quiet = new QuietThreads(feed, { selection: onceQuiet.selection, waits }, position)
  const save = (): void => alertLog.putCursor(rule.name, quiet.position)
  save()

  async function check(): Promise<number> {
    const wasIdle = quiet.isIdle
    let hasMoved = false
    for await (const { threads, isCurrent } of quiet.batches()) {
      if (jobs.isStopped) break
      const found: Occurrence[] = []
      for (const examined of threads) collect(onceQuiet?.find, examined, found)
      await counter.lock.run(() => counter.record(found.filter(({ threadId }) => isCurrent(threadId))))
      hasMoved = true
    }
    // A saved position may lag, since an occurrence that is found again is not counted again.
    if (hasMoved || (quiet.isIdle && !wasIdle)) save()
    await alertLog.flush()
    return checkIntervalMs(Math.min(...waitsIn(waits)))
  }
  return [{ name: rule.name, check, save }]
}

/** A rule's measure for each audience, the platform's first. */
function measuresOf(rule: MeasuredRule, options: TimedRuleOptions): Map<string, Measure> {
  const { feed, trackers, active } = options
  // It names the platform's own agents.
  if (rule.when === 'silent-agent') return new Map([[PLATFORM, silenceMeasure(rule, feed)]])

  const measures = new Map<string, Measure>()
  const isFiringForPlatform = (): boolean =>
    active.alerts.some((alert) => alert.rule === rule.name && alert.state === 'firing' && !alert.forTenant)
  for (const [audience, tracker] of trackers.all) {
    const { threads } = tracker.book
    if (rule.when === 'error-share' || rule.when === 'p95')
      measures.set(
        audience,
        windowMeasure(rule, {
          feed,
          threads,
          isWorthReading: audience === PLATFORM ? () => true : isFiringForPlatform,
        }),
      )
    else measures.set(audience, problemMeasure(rule, { audience, tracker, active }))
  }
  return measures
}

/** Keeps a rule's alerts in step with its measure. Their count is the number of times that it was violated. */
export function measuredRule(rule: MeasuredRule, options: TimedRuleOptions): TimedRule {
  const { clock, feed, active, alertLog } = options
  const measures = measuresOf(rule, options)
  const { lookBackMs } = measures.get(PLATFORM) as Measure

  /** An alert has more than one violation if a flood was folded into it. */
  function fire(alert: AlertRecord, violations: Violation[]): void {
    const shown = violations
      .slice(-alertLimits.samples)
      .flatMap(({ handler, text, threadIds, heardMs, mentions = [] }) => {
        const [whose, ids] =
          alert.group === undefined ? [[], threadIds] : [handler === null ? [] : [handler], threadIds.slice(0, 1)]
        const noMessage = {
          key: '',
          messageId: null,
          messageType: null,
          handlers: [...whose, ...mentions],
          route: whose,
          ...(heardMs && { heardAt: formatTime(heardMs) }),
        }
        return (ids.length ? ids : [null]).map((threadId) => ({ ...noMessage, rowId: threadId ?? '', threadId, text }))
      })
    if (alert.openCount === violations.length && alert.samples[0]?.text === shown[0]?.text) return

    active.setHandlers(
      alert,
      violations.flatMap(({ handler }) => handler ?? []),
    )
    while (alert.openCount < violations.length) active.add(alert, true)
    alert.openCount = violations.length
    const { endpoint, problemId } = violations[0] ?? {}
    if (endpoint && alert.cause !== OTHER_CAUSES) alert.endpoint = endpoint
    if (problemId) {
      const otherProblemIds = violations.slice(1, alertLimits.problems).flatMap((other) => other.problemId ?? [])
      Object.assign(alert, { problemId, otherProblemIds, followsProblem: true, lastReply: undefined })
    }
    alert.lastSeenAt = formatTime(clock.now())
    alert.samples = []
    for (const sample of shown) active.addSample(alert, sample)
    alert.samples = keptSamples(alert.samples, feed.threads.scope.retention.keptFromMs)
    active.save(alert)
  }

  async function check(): Promise<number> {
    const { nowMs } = feed
    if (!nowMs) return checkIntervalMs(0)
    const byAudience = new Map<string, AlertRecord[]>()
    for (const alert of active.alerts)
      if (alert.rule === rule.name && alert.state === 'firing') appendTo(byAudience, audienceOf(alert), alert)

    for (const [audience, measure] of measures) {
      const firing = byAudience.get(audience) ?? []
      const violations = await measure.violations(nowMs, firing)
      if (!violations) continue
      const violated = active.alertsFor(rule, audience, violations)
      for (const [alert, own] of violated) fire(alert, own)
      for (const alert of firing.filter((one) => !violated.has(one))) {
        if (measure.end) await measure.end(alert)
        else active.recover(alert, alert.openCount)
      }
      await alertLog.flush()
    }
    return checkIntervalMs(lookBackMs)
  }

  return { name: rule.name, check, followsProblems: lookBackMs === Infinity }
}
