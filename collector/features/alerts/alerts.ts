import type { Tenants } from '../../base/tenants.ts'
import type { ProblemTrackers } from '../../threads/problems/trackers.ts'
import type { Feature, FeatureContext } from '../feature.ts'
import { ActiveAlerts } from './active-alerts.ts'
import { AlertLog } from './alert-log.ts'
import { createChannels, mayTell } from './channels/channels.ts'
import { Evaluator } from './evaluator.ts'
import { keptParts } from './expiry.ts'
import { removeFromAlerts } from './removal.ts'
import { registerAlertMetrics } from './metrics.ts'
import { openProblemBook } from './problem-links.ts'
import { alertRoutes } from './routes.ts'

/**
 * Alerts: any collector serves their routes, and the one that leads applies the rules and sends. `expiredMs` gives the
 * time before which reports have passed retention.
 */
export function createAlerts(context: FeatureContext, trackers: ProblemTrackers, expiredMs: () => number): Feature {
  const { config, store } = context
  let channels = createChannels(config)
  const names = (tenants: Tenants = null): { channels: string[]; rules: string[] } => ({
    channels: [...channels.keys()].filter(
      (name) => tenants?.some((forTenant) => mayTell(config)(name, { forTenant })) ?? true,
    ),
    rules: config.alerts.rules.map(({ name }) => name),
  })
  // The config file may name the flag's channel, and cannot know whether the flag is given.
  const unrouted = (): string[] =>
    config.alerts.rules
      .filter((rule) => rule.channels?.some((name) => !channels.has(name)))
      .map(({ name }) => `The alert rule ${name} sends to --alert-webhook, which is not set.`)
  let evaluator: Evaluator | undefined
  const metrics = registerAlertMetrics(context.metrics, names, () => evaluator?.active.alerts ?? [])

  return {
    routes: alertRoutes({
      store,
      expiredMs,
      withoutExpired: (record) => ({ ...record, ...keptParts(record, config.alerts.rules, expiredMs()) }),
      bookOf: (threads) => openProblemBook(threads, config, expiredMs),
      names,
      onControl: () => evaluator?.wake(),
    }),
    async lead(feed) {
      const starting = new Evaluator({ ...context, trackers, feed, channels, metrics })
      await starting.start()
      evaluator = starting
    },
    async resign() {
      const stopping = evaluator
      evaluator = undefined
      await stopping?.stop()
    },
    reload() {
      channels = createChannels(config)
    },
    async remove(subject) {
      if (evaluator) return evaluator.remove(subject)
      const alertLog = new AlertLog(store)
      await alertLog.open()
      await removeFromAlerts({ store, alertLog, active: new ActiveAlerts({ alertLog, clock: store.clock }) }, subject)
    },
    async expire(beforeMs) {
      await evaluator?.expire(beforeMs)
    },
    warnings: () => (evaluator ? [...unrouted(), ...evaluator.warnings] : []),
  }
}
