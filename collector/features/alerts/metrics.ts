import { Counter, type Registry } from 'prom-client'
import { addGauge } from '../../base/gauge.ts'
import { isUnsent, type AlertRecord } from './model/alert-record.ts'

const RESULTS = ['sent', 'failed', 'cancelled'] as const

export interface AlertMetrics {
  countDelivery(channel: string, result: (typeof RESULTS)[number]): void
}

/** Every label is a name from the config. `liveAlerts` gives none on a collector that does not lead. */
export function registerAlertMetrics(
  registry: Registry,
  names: () => { rules: string[]; channels: string[] },
  liveAlerts: () => AlertRecord[],
): AlertMetrics {
  const deliveries = new Counter({
    name: 'didtrace_alert_deliveries_total',
    help: 'Attempts to send a notification that succeeded or failed, and notifications given up.',
    labelNames: ['channel', 'result'],
    registers: [registry],
    collect() {
      for (const channel of names().channels) for (const result of RESULTS) this.inc({ channel, result }, 0)
    },
  })

  const waiting = { name: 'didtrace_alert_deliveries_waiting', help: 'Notifications that a channel has not yet taken.' }
  addGauge(registry, { ...waiting, label: ['channel', () => names().channels] }, (channel) => {
    const deliveries = liveAlerts().flatMap((alert) => alert.deliveries)
    return deliveries.filter((one) => isUnsent(one) && one.channel === channel).length
  })
  addGauge(
    registry,
    {
      name: 'didtrace_alerts_firing',
      help: 'Alerts that are firing, without those that tenants have of their own.',
      label: ['rule', () => names().rules],
    },
    (rule) =>
      liveAlerts().filter((alert) => alert.state === 'firing' && alert.rule === rule && !alert.forTenant).length,
  )
  return { countDelivery: (channel, result) => deliveries.inc({ channel, result }) }
}
