import { Counter, Gauge, type Registry } from 'prom-client'
import { isUnsent, type AlertRecord } from './model/alert-record.ts'

const RESULTS = ['sent', 'failed', 'cancelled'] as const

export interface AlertMetrics {
  countDelivery(channel: string, result: (typeof RESULTS)[number]): void
}

/** Every label is a name from the config. `liveAlerts` gives none on a collector that does not lead. */
export function registerAlertMetrics(
  registry: Registry,
  names: { rules: string[]; channels: string[] },
  liveAlerts: () => AlertRecord[],
): AlertMetrics {
  const registers = [registry]
  const deliveries = new Counter({
    name: 'didtrace_alert_deliveries_total',
    help: 'Attempts to send a notification that succeeded or failed, and notifications given up.',
    labelNames: ['channel', 'result'],
    registers,
  })
  for (const channel of names.channels) for (const result of RESULTS) deliveries.inc({ channel, result }, 0)

  new Gauge({
    name: 'didtrace_alert_deliveries_waiting',
    help: 'Notifications that a channel has not yet taken.',
    labelNames: ['channel'],
    registers,
    collect() {
      const unsent = liveAlerts().flatMap((alert) => alert.deliveries.filter(isUnsent))
      for (const channel of names.channels)
        this.set({ channel }, unsent.filter((one) => one.channel === channel).length)
    },
  })
  new Gauge({
    name: 'didtrace_alerts_firing',
    help: 'Alerts that are firing.',
    labelNames: ['rule'],
    registers,
    collect() {
      const firing = liveAlerts().filter(({ state }) => state === 'firing')
      for (const rule of names.rules) this.set({ rule }, firing.filter((alert) => alert.rule === rule).length)
    },
  })
  return { countDelivery: (channel, result) => deliveries.inc({ channel, result }) }
}
