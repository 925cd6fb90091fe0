import { afterAll, beforeAll, expect, it } from 'vitest'
import { startTestEngine, type TestEngine } from '../../../test/support/engine.ts'
import { wireReport } from '../../../test/support/reports.ts'
import { MINUTE_MS } from '../../base/clock.ts'
import { pino } from 'pino'
import { ThreadFeed } from './feed.ts'
import { QuietThreads, type QuietQuery } from './quiet-threads.ts'

let running: TestEngine
beforeAll(async () => void (running = await startTestEngine({})))
afterAll(() => running.stop())

/** Gives the function that takes the threads which are due once the pipeline has reached a time. */
function follow(query: Partial<QuietQuery> = {}): (progressMs: number) => Promise<string[]> {
  let reachedMs = 0
  const feed = new ThreadFeed({
    log: pino({ level: 'silent' }),
    threads: running.engine.threads,
    ownProgressMs: () => reachedMs,
    isShared: false,
  })
  const waits = { defaultMs: MINUTE_MS, byProtocolMs: {} }
  const quiet = new QuietThreads(feed, { selection: {}, waits, ...query }, { atMs: running.clock.now(), id: '' })
  return async (progressMs) => {
    reachedMs = progressMs
    const ids = []
    for await (const { threads } of quiet.batches()) ids.push(...threads.map(({ thread }) => thread.id))
    return ids
  }
}

it('hands a thread out once, when the pipeline and not just the clock has passed its wait', async () => {
  const take = follow()
  await running.post([wireReport('waiting', 'bob')])
  const heardMs = running.clock.now()
  running.clock.advance(10 * MINUTE_MS)
  expect(await take(heardMs + MINUTE_MS / 2)).toEqual([])
  expect(await take(heardMs + MINUTE_MS)).toEqual(['waiting'])
  expect(await take(running.clock.now())).toEqual([])
})

it('hands out a thread whose row a repeat has rewritten since the time that the pipeline has reached', async () => {
  const take = follow()
  await running.post([wireReport('repeated', 'bob')])
  running.clock.advance(2 * MINUTE_MS)
  const reachedMs = running.clock.now()
  await running.post([wireReport('repeated', 'bob')])
  expect(await take(reachedMs)).toEqual(['repeated'])
})

it('hands out a thread that comes long after it went quiet, once its row has settled', async () => {
  running.clock.advance(MINUTE_MS)
  const take = follow({ settleMs: 5000 })
  await running.post([wireReport('history', 'bob')], true)
  expect(await take(running.clock.now())).toEqual([])
  running.clock.advance(6000)
  expect(await take(running.clock.now())).toEqual(['history'])
})

it('still hands out a thread whose row a rebuild writes again before it has settled', async () => {
  running.clock.advance(MINUTE_MS)
  const take = follow({ settleMs: 5000, withRebuilt: true, waits: { defaultMs: 0, byProtocolMs: {} } })
  await running.post([wireReport('overtaken', 'bob')])
  expect(await take(running.clock.now())).toEqual([])
  running.clock.advance(4000)
  await running.engine.leader!.rebuild()
  const taken = []
  for (let step = 0; step < 4; step++) {
    running.clock.advance(2000)
    taken.push(...(await take(running.clock.now())))
  }
  expect(taken).toContain('overtaken')
})
