import { afterAll, beforeAll, expect, it, vi } from 'vitest'
import { keyOf } from '../../collector/clickhouse/key.ts'
import { startTestEngine, type TestEngine } from '../support/engine.ts'
import { loadEvents, reportText, take } from '../support/load.ts'
import { summaryOf } from '../support/reading.ts'
import { wireReport } from '../support/reports.ts'

const settings = { 'stall-after': '1d' }
let running: TestEngine
beforeAll(async () => void (running = await startTestEngine(settings)))
afterAll(() => running.stop())

async function queriesFor(id: string): Promise<number> {
  const spies = [vi.spyOn(running.store.reads, 'rows'), vi.spyOn(running.store.reads, 'text')]
  await running.get(`/api/threads/${id}`)
  const count = spies.reduce((sum, { mock }) => sum + mock.calls.length, 0)
  vi.restoreAllMocks()
  return count
}

async function restartAndLearnIds(): Promise<void> {
  await running.restart(settings)
  await expect.poll(() => running.engine.leader!.assembler.seen.isNew(keyOf('never reported'))).toBe(true)
}

it('gives each open thread the same row and page, from memory and from the store, after large batches', async () => {
  const events = loadEvents(1, Date.now() - 60_000, { openThreads: 200 })
  for (let batch = 0; batch < 4; batch++)
    await running.post(take(events, 700).map((event) => JSON.parse(reportText(event))))
  expect(await running.get('/api/stats')).toMatchObject({ reports: 2800, backlog: 0 })

  const { threads: rows } = await running.get('/api/threads?limit=1000')
  const ids = rows.map(({ id }: { id: string }) => id)
  const pages = await running.engine.threads.pages(ids)
  expect(rows.filter(({ status }: { status: string }) => status === 'pending').length).toBeGreaterThan(50)
  expect(pages.map((page) => summaryOf(page!))).toEqual(rows)
  expect(await queriesFor(ids[0])).toBe(0)

  await running.restart(settings)
  expect(await running.engine.threads.pages(ids)).toEqual(pages)
  expect(await queriesFor(ids[0])).toBeGreaterThan(0)
})

it("lists a thread's children, whether they came before it or before a restart", async () => {
  await running.post([wireReport('child', 'bob', { thread: 'child', parent_thread_id: 'parent' })])
  await restartAndLearnIds()
  await running.post([
    wireReport('parent', 'bob'),
    wireReport('grandchild', 'bob', { thread: 'grandchild', parent_thread_id: 'child' }),
  ])
  expect(await running.get('/api/threads/parent')).toMatchObject({ childIds: ['child'] })
  expect(await running.get('/api/threads/child')).toMatchObject({ childIds: ['grandchild'] })
})

it('reads an old thread with one query, unless a mediator reported on it or one of its ids was reused', async () => {
  const exchange = (id: string, replyId = `${id}-reply`) => [
    wireReport(`${id}.0`, 'ann', { thread: id }),
    wireReport(replyId, 'ann', { thread: id, atMs: 9 }),
  ]
  await running.post([
    ...exchange('direct'),
    ...[...exchange('mediated'), wireReport('mediated-reply.1', 'relay', { atMs: 5 })],
    ...[...exchange('first', 'reused'), ...exchange('second', 'reused')],
  ])
  const ids = ['direct', 'mediated', 'first', 'second']
  const pages = await running.engine.threads.pages(ids)
  await restartAndLearnIds()

  expect(await queriesFor('direct')).toBe(1)
  for (const id of ids.slice(1)) expect(await queriesFor(id)).toBeGreaterThan(1)
  for (const [index, id] of ids.entries()) expect(await running.get(`/api/threads/${id}`)).toEqual(pages[index])
})
