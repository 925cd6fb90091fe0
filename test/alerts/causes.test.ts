import { afterAll, beforeAll, expect, it } from 'vitest'
import { T0, wireReport } from '../support/reports.ts'
import { Alerting } from './alerting.ts'

const alerting = new Alerting()
beforeAll(() => alerting.start({}))
afterAll(() => alerting.stop())

const HTTP_500 = 'ERR (the endpoint answered HTTP 500)'
const proof = (id: string, handler: string, thread: string, name: string, more = {}) =>
  wireReport(id, handler, { thread, type: `present-proof/2.0/${name}`, ...more })

it("recovers from a send's error once the message has provably arrived", async () => {
  await alerting.post(proof('slow.0', 'hasty', 'slow', 'request-presentation', { outcome: HTTP_500 }))
  expect(await alerting.alertsOf('hasty')).toMatchObject([{ state: 'firing' }])
  await alerting.post(proof('slow-2', 'hasty', 'slow', 'presentation', { atMs: 900 }))
  expect(await alerting.alertsOf('hasty')).toMatchObject([{ state: 'resolved', resolution: 'recovered' }])
})

it('makes one alert of an exception and the HTTP 500 that it causes', async () => {
  await alerting.post(wireReport('both.0', 'ann', { outcome: HTTP_500 }), wireReport('both', 'bob', { outcome: 'ERR' }))
  expect(await alerting.alertsOf('ann')).toEqual([])
  expect(await alerting.alertsOf('bob')).toMatchObject([{ state: 'firing' }])
})

it("ends a symptom's alert, and points it at the cause, when that is reported later", async () => {
  await alerting.post(wireReport('late.0', 'cat', { outcome: HTTP_500 }))
  await alerting.post(wireReport('late', 'dan', { outcome: 'ERR (wallet is locked)' }))
  expect(await alerting.alertsOf('cat')).toMatchObject([
    { state: 'resolved', samples: [{ text: expect.stringContaining('dan failed to handle the message: wallet') }] },
  ])
})

it("points our failure to read a peer's refusal at that refusal", async () => {
  await alerting.post(
    proof('refused.0', 'deaf', 'refused', 'request-presentation'),
    proof('refused-2', 'deaf', 'refused', 'problem-report', { atMs: 900, outcome: 'ERR (no handler)' }),
  )
  expect(await alerting.alertsOf('deaf')).toMatchObject([
    { state: 'firing', samples: [{ text: expect.stringContaining('follows from: The prover sent deaf a problem') }] },
  ])
})

it('raises nothing for a proof that did not verify, even where the handler throws', async () => {
  const record = { thread_id: 'bad', handler: 'strict', outcome: 'OK', state: 'abandoned', verified: false }
  await alerting.post(record, proof('bad-2', 'strict', 'bad', 'presentation', { outcome: 'ERR (invalid proof)' }))
  expect(await alerting.collector.get('/api/threads/bad')).toMatchObject({ status: 'error' })
  expect(await alerting.alertsOf('strict')).toEqual([])
})

it('makes one alert of a controller that is down, which recovers with its webhooks', async () => {
  const webhook = (thread_id: string, atMs: number, outcome: string) => ({
    ...{ thread_id, handler: 'org', timestamp: T0 + atMs, outcome },
    ...{ webhook_topic: 'any', endpoint: 'http://127.0.0.1:8022' },
  })
  await alerting.post(
    [proof('held', 'org', 'held', 'propose-presentation'), webhook('held', 9, 'PEND (will retry: refused)')],
    [wireReport('chat', 'org'), webhook('chat', 9, 'ERR (refused)')],
  )
  const alert = { rule: 'unreachable-controllers', cause: 'webhooks to http://127.0.0.1:8022 fail', count: 2 }
  expect(await alerting.alertsOf('org')).toMatchObject([{ ...alert, state: 'firing' }])
  await alerting.post(webhook('held', 50_000, 'OK (delivered)'), webhook('chat', 50_000, 'OK (delivered)'))
  expect(await alerting.alertsOf('org')).toMatchObject([{ ...alert, state: 'resolved' }])
})
