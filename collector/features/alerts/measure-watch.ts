import type { Rule, RuleOf } from '../../base/config/alert-rules.ts'
import type { ActiveAlerts } from './active-alerts.ts'
import type { AlertLog } from './alert-log.ts'
import { checkIntervalMs } from './assembly-clock.ts'
import type { Breach, Measure } from './conditions/condition.ts'
import { silentAgentMeasure } from './conditions/silent-agent.ts'
import { windowMeasure, type WindowOptions } from './conditions/window.ts'
import { isoTime, type AlertRecord } from './model/alert-record.ts'

type MeasuredRule = RuleOf<'error-share' | 'p95' | 'silent-agent'>

export interface MeasureWatchOptions extends WindowOptions {
  alertLog: AlertLog
  active: ActiveAlerts
}

/** Such a rule's alerts fire for as long as its measure says so, rather than until they go quiet. */
export function isMeasured(rule: Rule): rule is MeasuredRule {
  return rule.when === 'error-share' || rule.when === 'p95' || rule.when === 'silent-agent'
}

/** Keeps one rule's alerts in step with its measure. Their count is that of the times it was breached. */
export class MeasureWatch {
  readonly rule: MeasuredRule
  readonly measure: Measure
  readonly #options: MeasureWatchOptions

  constructor(rule: MeasuredRule, options: MeasureWatchOptions) {
    this.rule = rule
    this.measure = rule.when === 'silent-agent' ? silentAgentMeasure(rule, options.clock) : windowMeasure(rule, options)
    this.#options = options
  }

  /** Says how long to pause. */
  async step(): Promise<number> {
    const { active, alertLog, clock } = this.#options
    const firing = active.alerts.filter(({ rule, state }) => rule === this.rule.name && state === 'firing')
    const breaches = await this.measure.breaches(new Set(firing.map(({ handler }) => handler)))
    if (!clock.isBehind) {
      const breached = new Set(breaches.map((breach) => this.#fire(breach)))
      for (const alert of firing) if (!breached.has(alert)) active.recover(alert, alert.openCount)
      await alertLog.flush()
    }
    return checkIntervalMs(this.measure.spanMs)
  }

  #fire({ handler, cause, text, threadIds }: Breach): AlertRecord {
    const { active } = this.#options
    const alert = active.alertFor(this.rule, handler, cause)
    if (alert.state === 'resolved') active.add(alert, true)
    else if (alert.samples[0]?.text === text) return alert

    alert.lastSeenAt = isoTime(Date.now())
    alert.samples = []
    for (const threadId of threadIds.length ? threadIds : [null]) {
      active.addSample(alert, {
        key: '',
        rowId: threadId ?? '',
        threadId,
        messageId: null,
        messageType: null,
        handlers: [],
        route: [],
        text,
      })
    }
    active.save(alert)
    return alert
  }
}
