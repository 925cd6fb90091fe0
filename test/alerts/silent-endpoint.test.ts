import { afterAll, beforeAll, expect, it } from 'vitest'
import type { Alert, AlertPage } from '../../collector/features/alerts/model/schemas.ts'
import { alwaysQuoteProblems, startTestEngine, type TestEngine } from '../support/engine.ts'
import { T0, wireReport } from '../support/reports.ts'
import { startHook, type Hook } from './receivers.ts'

const PROTOCOL = 'issue-credential/2.0'
let engine: TestEngine
let hook: Hook
let settings: object
beforeAll(async () => {
  alwaysQuoteProblems()
  hook = await startHook()
  settings = { 'alert-webhook': hook.url, 'stall-after': '1h' }
  engine = await startTestEngine(settings)
})
afterAll(() => Promise.all([engine.stop(), hook.stop()]))

type Exchange = (id: string, endpoint: string, atMs: number, isAnswered: boolean) => unknown[]

const traced: Exchange = (id, endpoint, atMs, isAnswered) => {
  const offer = wireReport(`${id}.0`, 'issuer', { type: `${PROTOCOL}/offer-credential`, atMs, endpoint })
  const request = { thread: id, type: `${PROTOCOL}/request-credential`, atMs: atMs + 7_200_000 }
  return isAnswered ? [offer, wireReport(`${id}-request`, 'issuer', request)] : [offer]
}

const unasked: Exchange = (id, endpoint, atMs) => [wireReport(`${id}.0`, 'issuer', { atMs, endpoint })]

const stockAcapy: Exchange = (id, endpoint, atMs, isAnswered) => {
  const report = (messageId: string, name: string, outcome: string, afterMs: number): unknown => ({
    ...{ msg_id: messageId, thread_id: id, traced_type: `https://didcomm.org/${PROTOCOL}/${name}`, handler: 'issuer' },
    ...{ timestamp: (T0 + atMs + afterMs) / 1000, ellapsed_milli: 0, outcome },
  })
  const offer = ['START', 'END'].map((end, ms) =>
    report(id, 'offer-credential', `OutboundTransportManager.DELIVER.${end}.${endpoint}`, ms),
  )
  const request = ['START', 'END'].map((end, ms) =>
    report(`${id}-request`, 'request-credential', `Dispatcher.handle_message.${end}`, 9000 + ms),
  )
  return isAnswered ? [...offer, ...request] : offer
}

/** Threads `from` to `to` of an endpoint, a second apart. Their ids sort in another order than their times. */
function threads(
  host: string,
  from: number,
  to: number,
  isAnswered: (index: number) => boolean,
  make = traced,
): unknown[] {
  return Array.from({ length: to - from }, (_, index) => from + index).flatMap((index) =>
    make(`${host}-${index}`, `https://${host}.example/inbox`, index * 1000, isAnswered(index)),
  )
}

const mostly = (index: number): boolean => index % 20 !== 3
const never = (): boolean => false

async function alerts(): Promise<Alert[]> {
  engine.clock.advance(15_000)
  const all = (await engine.get<AlertPage>('/api/alerts')).alerts
  return all.filter(({ rule }) => rule === 'silent-endpoint').sort((a, b) => a.cause.localeCompare(b.cause))
}

async function relayText(): Promise<string | undefined> {
  return (await alerts()).find(({ endpoint }) => endpoint === 'https://relay.example')?.samples[0]?.text
}

function told(host: string): string[] {
  return hook.taken().flatMap(({ title, reason }) => (title.includes(`https://${host}.example`) ? reason : []))
}

it('names the endpoints that stopped answering, once their threads have stalled, and no other', async () => {
  await engine.post(
    threads('archive', 0, 100, (index) => index < 40),
    true,
  )
  await engine.post([
    ...threads('relay', 0, 100, (index) => index < 40 && mostly(index)),
    ...threads('stock', 0, 100, (index) => index < 80 && mostly(index), stockAcapy),
    ...threads('healthy', 0, 100, mostly),
    ...threads('ignored', 0, 100, (index) => index < 92 && index % 3 > 0),
    ...threads('deaf', 0, 40, never),
    ...threads('notices', 0, 30, mostly),
    ...threads('notices', 30, 70, never, unasked),
  ])
  await engine.track()
  expect(await alerts()).toEqual([])

  engine.clock.advance(3_600_000)
  await expect.poll(alerts).toMatchObject([
    { state: 'firing', endpoint: 'https://relay.example', handler: null },
    { state: 'firing', endpoint: 'https://stock.example' },
  ])
  const text = expect.stringMatching(
    /^https:..relay.example has answered none of 60 threads since .*; before that, 95% were answered.$/,
  )
  await expect
    .poll(() => hook.taken().find(({ title }) => title.includes('relay')))
    .toMatchObject({
      title: '[firing] https://relay.example has stopped answering',
      alert: { samples: [99, 98, 97].map((index) => ({ threadId: `relay-${index}`, text })) },
    })
})

it('counts the threads of an outage as they stall, and so does its problem', async () => {
  await engine.post(threads('relay', 100, 400, never))
  await engine.track(3_600_000)
  const relay = (await alerts()).find(({ cause }) => cause.includes('relay'))!
  expect(relay).toMatchObject({
    threads: 360,
    summary: expect.stringMatching(/none of 360 threads.*before that, 95% were answered/),
  })
  expect(await relayText()).toBe(relay.summary)
  const problem = { state: 'active', threads: 360, text: relay.summary, alertId: relay.id }
  expect(await engine.get(`/api/problems/${relay.problemId}`)).toMatchObject(problem)
})

it('takes a forgotten thread out of the count and the samples', async () => {
  const headers = { 'content-type': 'application/json' }
  await engine.get('/control/forget', { method: 'POST', headers, body: JSON.stringify({ id: 'relay-399' }) })
  await expect.poll(relayText).toMatch(/none of 359 threads/)
  expect(JSON.stringify(await engine.store.reads.rows('SELECT body FROM alert_log'))).not.toContain('"relay-399"')
})

it('neither loses nor repeats an alert in a restart, and goes on counting a run that is not yet long', async () => {
  await engine.post([...threads('healthy', 140, 400, mostly), ...threads('healthy', 400, 410, never)])
  await engine.restart(settings)
  await engine.post([...threads('relay', 400, 401, never), ...threads('healthy', 410, 420, never)])
  engine.clock.advance(3_600_000)
  await expect.poll(relayText).toMatch(/none of 360 threads/)
  await expect.poll(() => told('healthy')).toEqual(['opened'])
  expect(hook.taken().at(-1)?.alert.samples[0]?.text).toMatch(/none of 20 threads.*before that, 95% were answered/)
  expect(told('relay')).toEqual(['opened'])
})

it('recovers when the endpoint answers again, and knows the next outage for one', async () => {
  const { id } = (await alerts()).find(({ cause }) => cause.includes('relay'))!
  await engine.get(`/api/alerts/${id}/acknowledgement`, { method: 'POST' })
  await engine.post(threads('relay', 401, 402, mostly))
  await expect.poll(() => alerts().then(() => told('relay'))).toEqual(['opened', 'resolved'])
  const text = expect.stringMatching(/began to answer again at .*; 360 threads were hit/)
  expect(hook.taken().at(-1)).toMatchObject({
    problemUrl: expect.stringMatching(/\/problems\/r\w+$/),
    alert: { resolution: 'recovered', summary: text, samples: [{ text }, { text }, { text }] },
  })

  await engine.post(threads('relay', 402, 422, never))
  engine.clock.advance(3_600_000)
  await expect.poll(() => alerts().then(() => told('relay'))).toEqual(['opened', 'resolved', 'opened'])
  const again = (await alerts()).find(({ cause, state }) => cause.includes('relay') && state === 'firing')
  expect(again).toMatchObject({ acknowledgedAt: null, threads: 20 })
  expect(again?.id).not.toBe(id)
})

it('goes on firing when the last reply has passed retention, and ends once no thread is left', async () => {
  const stock = async (): Promise<Alert | undefined> => (await alerts()).find(({ cause }) => cause.includes('stock'))
  await engine.post(threads('stock', 100, 103, never, stockAcapy))
  await engine.restart({ ...settings, retention: '1h', 'retention-grace': '1ms' })
  engine.clock.advance(60_000)
  await expect.poll(async () => (await engine.engine.health()).warnings).toEqual([])
  await engine.restart(settings)
  await expect.poll(async () => (await stock())?.samples[0]?.text).toMatch(/has answered nothing since/)
  expect(await stock()).toMatchObject({ state: 'firing' })

  engine.clock.advance(24 * 3_600_000)
  await expect.poll(() => alerts().then(() => told('stock').at(-1))).toBe('resolved')
  expect(hook.taken().findLast(({ title }) => title.includes('stock'))?.alert.resolution).toBe('quiet')
})
