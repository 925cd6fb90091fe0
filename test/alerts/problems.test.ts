import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { MINUTE_MS } from '../../collector/base/clock.ts'
import { alertLimits } from '../../collector/features/alerts/model/limits.ts'
import type { Alert } from '../../collector/features/alerts/model/schemas.ts'
import { alwaysQuoteProblems, startTestEngine, type TestEngine } from '../support/engine.ts'
import { offerReports, refusedOffer } from '../support/offers.ts'
import { T0 } from '../support/reports.ts'
import { untilRun } from '../support/jobs.ts'
import { startHook, type Hook } from './receivers.ts'

let engine: TestEngine
let hook: Hook
let made = 0
beforeEach(async () => {
  alwaysQuoteProblems()
  hook = await startHook()
  engine = await startTestEngine({ 'alert-webhook': hook.url })
})
afterEach(() => Promise.all([engine.stop(), hook.stop()]))

const fresh = (endpoint = 'https://a.example') => ({ id: `t${made++}`, endpoint, atMs: engine.clock.now() - T0 })
const good = (endpoint?: string) => offerReports({ ...fresh(endpoint), isAnswered: true })
const refused = (endpoint?: string, fields = {}) =>
  offerReports({ ...fresh(endpoint), isAnswered: false, fields: { outcome: 'ERR (HTTP 503)', ...fields } })

async function happen(count: number, make: () => object[]): Promise<void> {
  engine.clock.advance(1000)
  await engine.post(Array.from({ length: count }, () => make()).flat())
}
const alerts = async (): Promise<Alert[]> => (await engine.get('/api/alerts')).alerts
const problems = async () => (await engine.get('/api/problems')).problems
const told = () => hook.taken().map(({ alert, reason }) => `${alert.rule} ${reason}`)
const resolve = (id: string) => engine.get(`/api/problems/${id}/resolution`, { method: 'POST' })
const silence = (fields: object) =>
  engine.get('/api/silences', {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ duration: '1h', ...fields }),
  })

test('an alert quotes its problem, and ends when all of its problems have recovered', async () => {
  await happen(4, refused)
  await expect.poll(told).toEqual(['errors opened'])
  const [problem] = await problems()
  expect(hook.taken()[0]?.alert).toMatchObject({
    id: problem.alertId,
    problemId: problem.id,
    threads: 4,
    summary: problem.text,
  })

  await happen(2, () => refused('https://b.example'))
  await happen(10, good)
  await engine.track()
  await expect.poll(alerts).toMatchObject([{ state: 'firing', threads: 2 }])
  await happen(10, () => good('https://b.example'))
  await engine.track()
  await expect.poll(told).toEqual(['errors opened', 'errors resolved'])
  expect(hook.taken()[1]?.alert).toMatchObject({
    resolution: 'recovered',
    summary: expect.stringContaining('It recovered at'),
  })
})

test('an ERR with no ids has a problem', async () => {
  await engine.post([{ ...refused()[0], msg_id: 'N/A', thread_id: 'N/A', outcome: 'ERR (cannot unpack)' }])
  await expect.poll(told).toEqual(['errors opened'])
  const [{ id, problemId }] = (await alerts()) as [Alert]
  expect(await problems()).toMatchObject([{ id: problemId, alertId: id, state: 'active', threads: 1 }])
})

test('an alert that no thread’s verdict shows speaks for its own problem', async () => {
  const rules = [{ name: 'noes', when: 'problem-report' }]
  await engine.restart({ 'alert-webhook': hook.url, alerts: { rules } })
  await happen(2, () => refusedOffer(fresh(), { declined: true }))
  await expect.poll(told).toEqual(['noes opened'])
  const [problem] = await problems()
  expect(problem).toMatchObject({ kind: 'alert', state: 'active', threads: 2 })
  expect((await engine.get(`/api/threads?problem=${problem.id}`)).threads).toHaveLength(2)
  await resolve(problem.id)
  await expect.poll(told).toEqual(['noes opened', 'noes resolved'])
})

test('a resolved problem notifies again for new trouble, and not for a backlog', async () => {
  const backlog = refused()
  await happen(1, refused)
  await expect.poll(told).toEqual(['errors opened'])
  engine.clock.advance(1000)
  const { id } = await resolve((await problems())[0].id)
  await expect.poll(told).toEqual(['errors opened', 'errors resolved'])

  await engine.post(backlog)
  await expect.poll(alerts).toMatchObject([{ state: 'resolved' }, { state: 'resolved' }])
  await happen(1, refused)
  await engine.track()
  await expect.poll(told).toEqual(['errors opened', 'errors resolved', 'errors opened'])
  expect(await problems()).toMatchObject([{ id, state: 'active', regressed: true, threads: 3 }])
})

test('a problem that no other rule sees notifies when it comes back, and when a rate falls', async () => {
  const crash = () => refusedOffer(fresh())
  await happen(1, crash)
  engine.clock.advance(5000)
  await resolve((await problems())[0].id)
  await happen(1, crash)
  await engine.track()
  await expect.poll(told).toEqual(['regressed opened'])
  await happen(200, good)
  await engine.track(6 * MINUTE_MS)
  await expect.poll(told).toEqual(['regressed opened', 'regressed resolved'])

  await happen(30, crash)
  await engine.track(6 * MINUTE_MS)
  await expect.poll(() => told().slice(2)).toEqual(['degraded opened'])
})

test("a notification goes without its problem's count if the store takes too long over it", async () => {
  alertLimits.quoteMs = 100
  const { book } = engine.engine.trackers.platform
  const find = book.find.bind(book)
  vi.spyOn(book, 'find').mockImplementation(async (ids) => {
    if (ids.length) await vi.waitUntil(() => told().length, { timeout: 60_000 })
    return find(ids)
  })
  await happen(2, refused)
  await expect.poll(told).toEqual(['errors opened'])
  expect(hook.taken()[0]?.alert).toMatchObject({ count: 2, threads: null, summary: null })
})

test('a silence takes what people paste, and can be tried first', async () => {
  await happen(1, () =>
    refused(undefined, { handler: 'wallet-7', outcome: 'ERR (no schema 3f2a9c1e-0000-4000-8000-123456789abc)' }),
  )
  await happen(1, refused)
  await expect.poll(told).toHaveLength(2)
  const wallet = (await alerts()).find(({ handler }) => handler === 'wallet-7')!
  const thread = await engine.get(`/api/threads/${wallet.samples[0]?.threadId}`)
  const preview = (fields: Record<string, string>) => engine.get(`/api/silences/preview?${new URLSearchParams(fields)}`)

  const pasted = [{ cause: wallet.samples[0]!.text }, { cause: thread.findings[0].text }, { cause: wallet.cause }]
  for (const fields of [
    { handler: 'wallet-7 ' },
    { handler: 'wallet-*' },
    { problemId: wallet.problemId! },
    ...pasted,
  ]) {
    expect(await preview(fields as never), JSON.stringify(fields)).toMatchObject({
      matching: 1,
      firing: 2,
      alerts: [{ id: wallet.id }],
    })
    const { id } = await silence(fields)
    expect((await alerts()).filter(({ silencedUntil }) => silencedUntil)).toMatchObject([{ id: wallet.id }])
    await engine.get(`/api/silences/${id}`, { method: 'DELETE' })
  }
  expect(await preview({})).toMatchObject({ matching: 2, isEverything: true })
  expect(await preview({ rule: 'eror' })).toMatchObject({ matching: 0, isRuleUnknown: true })
})

test('a notification that is being retried waits for a silence to end', async () => {
  hook.answer = () => 503
  await happen(1, refused)
  await expect.poll(() => hook.requests.length).toBeGreaterThan(0)
  const { id } = await silence({ rule: 'errors' })
  await untilRun(engine.clock, ['Sending alerts to "alert-webhook"'])
  hook.answer = () => 200
  for (let turn = 0; turn < 3; turn++) await untilRun(engine.clock, ['Sending alerts to "alert-webhook"'])
  expect(told()).toEqual([])
  await engine.get(`/api/silences/${id}`, { method: 'DELETE' })
  await expect.poll(told).toEqual(['errors opened'])
})
