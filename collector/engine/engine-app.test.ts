import { pino } from 'pino'
import { expect, it } from 'vitest'
import { createApi } from '../base/api.ts'
import { ROUTE_HEADER } from '../base/engine/route-header.ts'
import { limits } from '../base/limits.ts'
import type { Engine } from './engine.ts'
import { createEngineApp } from './engine-app.ts'

/** An API whose `/api/slow/:name` answers, with the number of its run, when the test says so. */
function setUp() {
  const runs: { name: string; end(): void }[] = []
  const routes = createApi()
  routes.get('/api/slow/:name', (c) => {
    const run = runs.length
    return new Promise<Response>((resolve) =>
      runs.push({ name: c.req.param('name'), end: () => resolve(c.json({ run })) }),
    )
  })
  routes.get('/api/quick', (c) => c.json({}))
  const app = createEngineApp(
    { isPrepared: true, routes: [routes], threads: { limitedTo: () => ({}) } } as unknown as Engine,
    pino({ level: 'silent' }),
  )
  return { app, runs }
}

it('takes requests up to the limit at once, refuses the next, and frees a place when one ends', async () => {
  const { app, runs } = setUp()
  const slow = Array.from({ length: limits.concurrentReads }, () => app.request('/api/slow/a'))
  const refused = await app.request('/api/quick')
  expect([refused.status, refused.headers.get('retry-after')]).toEqual([503, '1'])

  runs[0]!.end()
  expect((await slow[0]!).status).toBe(200)
  expect((await app.request('/api/quick')).status).toBe(200)
})

it('gives equal reads one answer, but none from a run that began before they came', async () => {
  const { app, runs } = setUp()
  const reads = Array.from({ length: 5 }, () => app.request('/api/slow/a'))
  await expect.poll(() => runs).toHaveLength(1)
  runs[0]!.end()
  await expect.poll(() => runs).toHaveLength(2)
  runs[1]!.end()

  const answers = await Promise.all(reads)
  expect(await Promise.all(answers.map(async (answer) => (await answer.json()).run))).toEqual([0, 1, 1, 1, 1])
  for (const { headers } of answers)
    expect([headers.get(ROUTE_HEADER), headers.get('content-type')]).toEqual(['/api/slow/:name', 'application/json'])
})

it('never runs a read that was given up while it waited', async () => {
  const { app, runs } = setUp()
  const client = new AbortController()
  const abandoned = Array.from({ length: 100 }, (_, index) =>
    app.request(`/api/slow/${index}`, { signal: client.signal }),
  )
  const wanted = app.request('/api/slow/99')
  client.abort()
  await Promise.all(abandoned.slice(6))
  for (const run of runs) run.end()
  await expect.poll(() => runs.at(-1)?.name).toBe('99')
  runs.at(-1)!.end()

  expect((await wanted).status).toBe(200)
  expect(runs.map(({ name }) => name)).toEqual(['0', '1', '2', '3', '4', '5', '99'])
})

it('answers a quick read though more slow ones run than there are places', async () => {
  const { app } = setUp()
  for (let index = 0; index < 8; index++) void app.request(`/api/slow/${index}`)
  expect((await app.request('/api/quick')).status).toBe(200)
})
