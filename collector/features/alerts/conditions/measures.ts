import { latestTrueMs, watchSteps } from '../../../base/clock.ts'
import type { Rule, RuleOf } from '../../../base/config/alert-rules.ts'
import { namePattern } from '../../../base/config/handler-groups.ts'
import { durationText } from '../../../base/duration-text.ts'
import { newsTimesOf } from '../../../reconstruct/model/heard-report.ts'
import { ThreadFeed } from '../../../threads/feed/feed.ts'
import type { ThreadReader } from '../../../threads/read/thread-reader.ts'
import { readWindow, type WindowReading } from '../../../threads/totals/windows.ts'
import { alertLimits } from '../model/limits.ts'
import { clipName } from '../model/text.ts'
import { protocolPattern } from './filter.ts'
import { blaming, type Measure, type Violation } from './measure.ts'

const MEASURED = ['error-share', 'p95', 'silent-agent', 'silent-endpoint', 'degraded', 'regressed'] as const
export type MeasuredRule = RuleOf<(typeof MEASURED)[number]>

export function isMeasured(rule: Rule): rule is MeasuredRule {
  return (MEASURED as readonly string[]).includes(rule.when)
}

/** Silence counts from the collector's start at the earliest, since nothing could be heard before, or from the clock's last step. */
export function silenceMeasure({ handler: handlers, after }: RuleOf<'silent-agent'>, feed: ThreadFeed): Measure {
  const { clock } = feed.threads.scope.store
  const heardAtMs = new Map<string | null, number>(handlers.map((handler) => [handler, 0]))
  const hasStepped = watchSteps(clock)
  let startedAtMs = clock.now()
  function followClock(): void {
    if (!hasStepped()) return
    startedAtMs = clock.now()
    for (const handler of handlers) heardAtMs.set(handler, 0)
  }
  feed.onChange((threads) => {
    followClock()
    const latestMs = latestTrueMs(clock.now())
    for (const { reports } of threads) {
      for (const heard of reports) {
        const { handler } = heard.report
        if (!heardAtMs.has(handler)) continue
        for (const ms of newsTimesOf(heard))
          if (ms <= latestMs && ms > (heardAtMs.get(handler) ?? 0)) heardAtMs.set(handler, ms)
      }
    }
  })
  const cause = `no report for ${durationText(after)}`
  return {
    lookBackMs: after,
    async violations(nowMs, alerts) {
      followClock()
      const firing = new Set(alerts.map(({ handler }) => handler))
      const isSilent = (handler: string): boolean =>
        Math.max(heardAtMs.get(handler) ?? 0, firing.has(clipName(handler)) ? 0 : startedAtMs) + after <= nowMs
      return handlers
        .filter(isSilent)
        .map((handler) => ({ handler: clipName(handler), cause, text: `${handler} has sent ${cause}.`, threadIds: [] }))
    },
  }
}

export interface WindowOptions {
  feed: ThreadFeed
  threads: ThreadReader
  /** Until this holds, nothing counts as past the threshold, and no query is made. */
  isWorthReading(): boolean
}

/** An error share or a p95, over the threads last heard of within the rule's window. */
export function windowMeasure(rule: RuleOf<'error-share' | 'p95'>, options: WindowOptions): Measure {
  const { feed, threads, isWorthReading } = options
  const query = {
    statistic: rule.when === 'p95' ? (`${rule.of}-p95` as const) : ('error-percent' as const),
    handlers: namePattern(rule.handler),
    protocols: protocolPattern(rule.protocol),
    above: rule.above,
    minCount: rule['min-count'],
    limit: alertLimits.violations,
  }
  return {
    lookBackMs: rule.window,
    async violations(nowMs) {
      const fromMs = Math.max(0, nowMs - rule.window)
      const isEmpty = feed.lastChangeMs - feed.threads.scope.store.versionsAheadMs() < fromMs
      const readings = isEmpty || !isWorthReading() ? [] : await readWindow(threads, { ...query, fromMs })
      return readings.map((reading) => ({
        ...describe(rule, reading),
        threadIds: reading.threadIds,
        heardMs: fromMs,
      }))
    },
  }
}

function describe(rule: RuleOf<'error-share' | 'p95'>, reading: WindowReading): Omit<Violation, 'threadIds'> {
  const { value, total } = reading
  const [name, window] = [clipName(reading.name), durationText(rule.window)]
  if (rule.when === 'error-share') {
    const text = `${Number(value.toFixed(1))}% of its ${total} hops in the last ${window} ended in ERR.`
    return { ...blaming(reading.name), cause: `error share above ${rule.above}% over ${window}`, text }
  }
  const limit = `above ${durationText(rule.above)} over ${window}`
  const result = `in the last ${window} is ${Math.round(value)} ms.`
  if (rule.of === 'handling')
    return {
      ...blaming(reading.name),
      cause: `p95 of handling time ${limit}`,
      text: `The p95 of its ${total} hops ${result}`,
    }
  const cause = `p95 of ${name || 'untyped'} threads ${limit}`
  return { handler: null, cause, text: `The p95 of ${total} threads that ended ${result}` }
}
