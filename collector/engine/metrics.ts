import { Counter, type Registry } from 'prom-client'
import type { Outcome } from '../../protocol/report.ts'
import { addGauge } from '../base/gauge.ts'
import type { SetAside } from '../clickhouse/set-aside.ts'
import type { Backlog } from './health.ts'

export interface EngineReadings {
  backlog(): Promise<Backlog>
  isLeading(): boolean
  rivals(): number
  setAside: SetAside
}

/** Registers the engine's metrics, and returns the function that counts stored reports. No label holds report text. */
export function registerMetrics(
  registry: Registry,
  readings: EngineReadings,
): (outcomes: Record<Outcome, number>) => void {
  const registers = [registry]
  const gauge = (name: string, help: string, read: () => number | Promise<number>): void =>
    addGauge(registry, { name, help }, read)
  const backlog = (read: (backlog: Backlog) => number) => async () => read(await readings.backlog())

  gauge(
    'didtrace_backlog_reports',
    'Reports accepted but not yet stored and assembled',
    backlog(({ reports }) => reports),
  )
  gauge(
    'didtrace_assembly_lag_seconds',
    'How long the oldest of the backlog has waited',
    backlog(({ lagMs }) => lagMs / 1000),
  )
  gauge('didtrace_assembling', '1 if this collector assembles and alerts', () => Number(readings.isLeading()))
  gauge('didtrace_other_assemblers', 'Other collectors with the role "all" on this store', readings.rivals)
  new Counter({
    name: 'didtrace_set_aside_total',
    help: 'Reports, thread rows and journal lines that could not be stored',
    labelNames: ['kind'],
    registers,
    collect() {
      this.reset()
      for (const [kind, count] of Object.entries(readings.setAside.counts)) this.inc({ kind }, count)
    },
  })
  const outcomes = new Counter({
    name: 'didtrace_report_outcomes_total',
    help: 'Reports stored by this collector, repeats included, by outcome',
    labelNames: ['outcome'],
    registers,
  })

  function count(counts: Record<Outcome, number>): void {
    for (const [outcome, sum] of Object.entries(counts)) outcomes.inc({ outcome }, sum)
  }
  count({ OK: 0, ERR: 0, PEND: 0, UNKNOWN: 0 })
  return count
}
