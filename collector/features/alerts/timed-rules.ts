import { formatTime } from '../../../protocol/time.ts'
import type { Clock } from '../../base/clock.ts'
import type { Config } from '../../base/config/config.ts'
import { Jobs } from '../../base/jobs.ts'
import { ThreadFeed } from '../../threads/feed/feed.ts'
import { QuietThreads, waitsIn, type QuietPosition } from '../../threads/feed/quiet-threads.ts'
import { ActiveAlerts } from './active-alerts.ts'
import { AlertLog } from './alert-log.ts'
import type { Measure, Violation } from './conditions/measure.ts'
import { thresholdMeasure, type MeasuredRule } from './conditions/measures.ts'
import { keptSamples } from './expiry.ts'
import { OTHER_CAUSES, type AlertRecord } from './model/alert-record.ts'
import { alertLimits } from './model/limits.ts'
import { OccurrenceCounter } from './occurrences.ts'
import type { Problems } from './problem-links.ts'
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
  problems: Problems
}

/** Format 1 saved a row version, under the rule's name and again as `name (protocol)` for each `--stall-after`. */
export type SavedCursor = QuietPosition | { version: number }

/** How often to check something that takes this long to become true. */
function checkIntervalMs(ms: number): number {
  return Math.min(Math.max(ms / 4, 200), 15_000)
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
      for (const examined of threads) collect(onceQuiet?.find(examined) ?? [], examined, found)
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

function measureOf(rule: MeasuredRule, options: TimedRuleOptions): Measure {
  const hasThreshold = rule.when === 'error-share' || rule.when === 'p95' || rule.when === 'silent-agent'
  return hasThreshold ? thresholdMeasure(rule, options.feed) : problemMeasure(rule, options)
}

/** Keeps a rule's alerts in step with its measure. Their count is the number of times that it was violated. */
export function measuredRule(rule: MeasuredRule, options: TimedRuleOptions): TimedRule {
  const { clock, feed, active, alertLog } = options
  const measure = measureOf(rule, options)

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
    const firing = active.alerts.filter((alert) => alert.rule === rule.name && alert.state === 'firing')
    const violations = await measure.violations(nowMs, firing)
    if (!violations) return checkIntervalMs(measure.lookBackMs)
    const violated = active.alertsFor(rule, violations)
    for (const [alert, own] of violated) fire(alert, own)
    for (const alert of firing.filter((one) => !violated.has(one))) {
      if (measure.end) await measure.end(alert)
      else active.recover(alert, alert.openCount)
    }
    await alertLog.flush()
    return checkIntervalMs(measure.lookBackMs)
  }
  return { name: rule.name, check, followsProblems: measure.lookBackMs === Infinity }
}
