import { expect } from 'vitest'
import type { Thread } from '../../collector/reconstruct/model/thread.ts'
import type { Collector } from './collector.ts'
import { listAll, summaryOf } from './reading.ts'

type Reader = Pick<Collector, 'get'>

/** A thread's status, then each finding as `severity kind: text`. Its page and its row in the list must agree. */
export async function verdictOn(collector: Reader, id: string): Promise<string[]> {
  const page = await collector.get<Thread>(`/api/threads/${encodeURIComponent(id)}`)
  const { threads } = await collector.get(`/api/threads?id=${encodeURIComponent(page.id)}`)
  expect(threads).toEqual([summaryOf(page)])
  return [page.status, ...page.findings.map(({ severity, kind, text }) => `${severity} ${kind}: ${text}`)]
}

/** Waits for this status, and for findings that match the patterns in order. */
export async function expectVerdict(
  collector: Reader,
  id: string,
  status: string,
  ...findings: RegExp[]
): Promise<void> {
  await expect
    .poll(() => verdictOn(collector, id), { timeout: 30_000, interval: 100 })
    .toEqual([status, ...findings.map((pattern) => expect.stringMatching(pattern))])
}

/** Everything that would worry an operator, as sentences. It includes threads that are still to stall, and past alerts. */
export async function troubleIn(collector: Collector): Promise<string[]> {
  const threads = await listAll(collector, 'limit=1000&status=error,stalled,pending')
  const [{ problems }, { alerts }] = await Promise.all([collector.get('/api/problems'), collector.get('/api/alerts')])
  return [
    ...threads.map(({ status, findings }) => `${status}: ${findings[0]?.text}`),
    ...problems.map(({ text }: { text: string }) => `problem: ${text}`),
    ...alerts.map(({ cause }: { cause: string }) => `alert: ${cause}`),
  ]
}
