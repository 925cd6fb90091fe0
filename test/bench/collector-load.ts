import { rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Readiness } from '../../collector/http/schemas.ts'
import { startCollector, temporaryFolder, type Collector } from '../support/collector.ts'
import { reportText, type LoadEvent } from '../support/load.ts'
import { startProber, type Prober } from './delays.ts'
import { postBytes, sendAll } from './load-client.ts'

export const portOf = ({ url }: Collector): number => Number(new URL(url).port)

export function reportRequest(events: LoadEvent[]): Buffer {
  const texts = events.map(reportText)
  return postBytes('/v1/reports', texts.length === 1 ? texts.join() : `[${texts.join()}]`)
}

/** Sends the requests, and waits until every report is stored, assembled and readable. */
export async function storeInCollector(
  collector: Collector,
  requests: Iterable<Buffer>,
  connections: number,
): Promise<void> {
  await sendAll(portOf(collector), requests, connections)
  while (((await (await fetch(`${collector.url}/readyz`)).json()) as Readiness).backlog) await sleep(100)
}

export async function assertStored(collector: Collector, total: number): Promise<void> {
  const { reports } = await collector.settle()
  if (reports !== total) throw new Error(`${total} reports were sent, and ${reports} are stored.`)
}

/** Runs a measurement on a new collector, with default settings but for a prober's alert rule and channel. */
export async function withCollector(
  measure: (collector: Collector, prober: Prober) => Promise<void>,
  bin?: string,
): Promise<void> {
  const [folder, prober] = [temporaryFolder(), await startProber()]
  const file = join(folder, 'didtrace.json')
  writeFileSync(file, JSON.stringify({ alerts: prober.alerts }))
  const collector = await startCollector({ args: ['--config', file], bin })
  try {
    await measure(collector, prober)
  } finally {
    await Promise.all([collector.stop(), prober.stop()])
    rmSync(folder, { recursive: true })
  }
}
