import { setTimeout as sleep } from 'node:timers/promises'
import { afterAll, beforeAll, expect, it, vi } from 'vitest'
import { PendingQueue } from '../../collector/clickhouse/pending-queue.ts'
import { Pool } from '../../collector/clickhouse/pool.ts'
import { startTestEngine, type TestEngine } from '../support/engine.ts'
import { finishedIssuance } from '../support/issuances.ts'

const STEP_MS = 200
const queries = (['rows', 'text', 'command', 'insert', 'insertBytes'] as const).map((name) =>
  vi.spyOn(Pool.prototype, name),
)
let running: TestEngine

// The store is embedded all the same. The URL makes the engine hold a lease and look for other collectors' reports.
beforeAll(
  async () => void (running = await startTestEngine({ 'clickhouse-url': 'http://127.0.0.1:1', 'stall-after': '5s' })),
)
afterAll(() => running.stop())

/** Lets the engine's time pass, though never while a query runs, and says how many it sent. */
async function queriesIn(seconds: number): Promise<number> {
  for (const spy of queries) spy.mockClear()
  const untilMs = running.clock.elapsedMs() + seconds * 1000
  while (running.clock.elapsedMs() < untilMs) {
    running.clock.advance(STEP_MS)
    do await sleep(1)
    while (queries.some(({ mock }) => mock.settledResults.some(({ type }) => type === 'incomplete')))
  }
  const [insert] = queries.slice(3)
  const emptyInserts = insert!.mock.calls.filter(([, rows]) => (rows as unknown[]).length === 0).length
  return queries.reduce((sum, { mock }) => sum + mock.calls.length, 0) - emptyInserts
}

it('sends a server at most one query a second while idle', async () => {
  await running.post(finishedIssuance('done', 'alice'))
  await queriesIn(20)
  const count = await queriesIn(120)
  expect(count).toBeGreaterThan(0)
  expect(count).toBeLessThanOrEqual(120)
})

it("still takes up another collector's reports then, and looks more often after them", async () => {
  await new PendingQueue(running.store, 'stored').add(['done'], 1)
  expect(await running.get('/api/stats')).toMatchObject({ backlog: 1 })
  await queriesIn(5)
  await expect.poll(() => running.get('/api/stats')).toMatchObject({ backlog: 0 })
  expect(await queriesIn(5)).toBeGreaterThan(5)
})
