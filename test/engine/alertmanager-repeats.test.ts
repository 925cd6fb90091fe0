import { afterAll, beforeAll, expect, it, vi } from 'vitest'
import { MINUTE_MS } from '../../collector/base/clock.ts'
import { failure } from '../alerts/alerting.ts'
import { startHook, type Hook } from '../alerts/receivers.ts'
import { startTestEngine, type TestEngine } from '../support/engine.ts'
import { wireReport } from '../support/reports.ts'

let hook: Hook
let running: TestEngine
beforeAll(async () => {
  hook = await startHook()
  running = await startTestEngine({ alerts: { channels: [{ name: 'pager', type: 'alertmanager', url: hook.url }] } })
  // It fires throughout, so each round of repeats makes a request.
  await running.post([failure('lasting', 'lasting')])
  await vi.waitUntil(() => hook.requests.length, 60_000)
})
afterAll(() => Promise.all([running.stop(), hook.stop()]))

/** The handlers whose alerts the last request ended. */
function lastEnded(): string[] {
  const alerts: { labels: { handler: string }; endsAt: string }[] = JSON.parse(hook.requests.at(-1)!.body)
  return alerts.filter(({ endsAt }) => Date.parse(endsAt) < Date.now()).map(({ labels }) => labels.handler)
}

async function failAndRecover(handler: string): Promise<void> {
  await running.post([failure(handler, handler)])
  await expect.poll(() => hook.requests.at(-1)!.body).toContain(`"handler":"${handler}"`)
  await running.post([wireReport(handler, handler, { atMs: 9 })])
  await expect.poll(lastEnded).toEqual([handler])
  const deliveries = async () => (await running.get(`/api/alerts?handler=${handler}`)).alerts[0].deliveries
  await expect.poll(deliveries).toMatchObject([{ state: 'sent' }, { state: 'sent' }])
}

async function endedInRoundAfter(ms: number): Promise<string[]> {
  const before = hook.requests.length
  running.clock.advance(ms)
  await expect.poll(() => hook.requests.length).toBeGreaterThan(before)
  return lastEnded()
}

it('tells Alertmanager again of an end each minute, for five minutes', async () => {
  await failAndRecover('brief')
  expect(await endedInRoundAfter(MINUTE_MS)).toEqual(['brief'])
  expect(await endedInRoundAfter(3 * MINUTE_MS)).toEqual(['brief'])
  expect(await endedInRoundAfter(1.5 * MINUTE_MS)).toEqual([])
})

it('says no more of a handler that has been forgotten', async () => {
  await failAndRecover('leaver')
  await running.get('/control/forget', { method: 'POST', body: '{"handler":"leaver"}' })
  expect(await endedInRoundAfter(MINUTE_MS)).toEqual([])
})
