import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Notification } from '../../collector/features/alerts/model/notification.ts'
import { startHook } from '../alerts/receivers.ts'
import type { Collector } from '../support/collector.ts'
import { wireReport } from '../support/reports.ts'
import { percentile, printFigure, round } from './figures.ts'

/** One rule opens at most 60 alerts in a quarter of an hour. */
const PROBES = 55
export const PROBE_SECONDS = 22

export interface Prober {
  /** The config file's `alerts`, for the collector that is probed. */
  alerts: object
  /** Posts errors for `PROBE_SECONDS`, and prints how long each took to show on its page and to be notified. */
  measure(collector: Collector): Promise<void>
  /** Posts this many errors at the same pace, and gives those two times for each. */
  probe(collector: Collector, count: number): Promise<number[][]>
  stop(): Promise<void>
}

function printDelays(label: string, delaysMs: number[]): void {
  const median = `${round(percentile(delaysMs, 0.5))} ms`
  printFigure(`${label}, worst of ${delaysMs.length} (median ${median})`, Math.max(...delaysMs), 'ms', { atMost: 1000 })
}

export async function startProber(): Promise<Prober> {
  const hook = await startHook()
  const notified = new Map<string | null, () => void>()
  hook.answer = ({ body }) => {
    const { alert } = JSON.parse(body) as Notification
    if (alert.rule === 'probes') notified.get(alert.handler)?.()
    return 200
  }

  async function probeOnce(collector: Collector, index: number): Promise<number[]> {
    await sleep((index * PROBE_SECONDS * 1000) / PROBES)
    // A handler and a cause of its own, or its alert would be folded into another.
    const name = `probe${String.fromCharCode(103 + (index % 20), 103 + Math.floor(index / 20))}`
    const [id, startMs] = [randomUUID(), performance.now()]
    const notification = new Promise<void>((resolve) => notified.set(name, resolve))
    await collector.post(wireReport(id, name, { outcome: `ERR (${name} failed)` }))
    const page = async (): Promise<void> => {
      while (!(await collector.get(`/api/threads/${id}`).catch(() => null))) await sleep(100)
    }
    return Promise.all([page(), notification].map((done) => done.then(() => performance.now() - startMs)))
  }

  const probe = (collector: Collector, count: number): Promise<number[][]> =>
    Promise.all(Array.from({ length: count }, (_, index) => probeOnce(collector, index)))

  return {
    probe,
    alerts: {
      channels: [{ name: 'bench', type: 'webhook', url: hook.url }],
      rules: [{ name: 'probes', when: 'error', handler: 'probe*' }],
    },
    async measure(collector) {
      const delaysMs = await probe(collector, PROBES)
      for (const [index, label] of ["A report to its thread's page", 'An ERR to its notification'].entries())
        printDelays(
          label,
          delaysMs.map((pair) => pair[index] ?? NaN),
        )
    },
    stop: () => hook.stop(),
  }
}
