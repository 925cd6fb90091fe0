import { Counter, type Registry } from 'prom-client'
import { addGauge } from '../base/gauge.ts'
import type { Receipts } from '../threads/erase/receipts.ts'
import type { Retention } from '../threads/erase/retention.ts'

export function registerRetentionMetrics(registry: Registry, retention: Retention, receipts: Receipts): void {
  const gauge = (name: string, help: string, read: () => number): void => addGauge(registry, { name, help }, read)
  gauge('didtrace_retention_seconds', 'The retention in force', () => retention.held.retentionMs / 1000)
  gauge(
    'didtrace_retention_held_reports',
    'Reports past retention that are kept for now, after a shorter retention or a jump of the clock',
    () => retention.held.heldReports,
  )
  new Counter({
    name: 'didtrace_reports_past_retention_total',
    help: 'Reports that left the journal with a time of receipt past retention',
    labelNames: ['result'],
    registers: [registry],
    collect() {
      this.reset()
      for (const [result, count] of Object.entries(receipts.counts)) this.inc({ result }, count)
    },
  })
}
