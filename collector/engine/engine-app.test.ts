import { pino } from 'pino'
import { expect, it } from 'vitest'
import { createApi } from '../base/api.ts'
import { limits } from '../base/limits.ts'
import type { Engine } from './engine.ts'
import { createEngineApp } from './engine-app.ts'

it('serves requests up to the limit at once, refuses the next, and frees a place when one ends', async () => {
  const ends: (() => void)[] = []
  const routes = createApi()
  routes.get('/api/slow', (c) => new Promise<Response>((resolve) => ends.push(() => resolve(c.json({})))))
  routes.get('/api/quick', (c) => c.json({}))
  const app = createEngineApp({ isPrepared: true, routes: [routes] } as Engine, pino({ level: 'silent' }))

  const slow = Array.from({ length: limits.concurrentReads }, () => app.request('/api/slow'))
  await expect.poll(() => ends.length).toBe(limits.concurrentReads)
  const refused = await app.request('/api/quick')
  expect([refused.status, refused.headers.get('retry-after')]).toEqual([503, '1'])

  ends[0]!()
  expect((await slow[0]!).status).toBe(200)
  expect((await app.request('/api/quick')).status).toBe(200)
})
