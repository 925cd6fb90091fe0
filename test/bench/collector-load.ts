import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Readiness } from '../../collector/http/schemas.ts'
import type { ThreadPage } from '../../collector/threads/read/schemas.ts'
import type { Collector } from '../support/collector.ts'
import { reportText, type LoadEvent } from '../support/load.ts'
import { wireReport } from '../support/reports.ts'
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

/** While some work goes on, posts single reports and times each until its row is in the list. */
export async function timeToReadable(collector: Collector, work: Promise<unknown>): Promise<number[]> {
  const waiting = new Map<string, number>()
  const delaysMs: number[] = []
  let isOver = false
  const over = work.finally(() => (isOver = true))
  while (!isOver || waiting.size) {
    if (!isOver) {
      const id = randomUUID()
      waiting.set(id, Date.now())
      await collector.post(wireReport(id, 'probe'))
    }
    const { threads } = await collector.get<ThreadPage>(
      `/api/threads?handler=probe&limit=1000&from=${Math.min(...waiting.values())}`,
    )
    for (const { id } of threads) {
      const postedAtMs = waiting.get(id)
      if (postedAtMs && waiting.delete(id)) delaysMs.push(Date.now() - postedAtMs)
    }
    await sleep(80)
  }
  await over
  return delaysMs
}
