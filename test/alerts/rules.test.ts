import { afterAll, beforeAll, expect, it } from 'vitest'
import type { Alert, AlertPage } from '../../collector/features/alerts/model/schemas.ts'
import { wireReport } from '../support/reports.ts'
import { Alerting, failure } from './alerting.ts'
import { startHook, type Hook } from './receivers.ts'

const OFFER = { type: 'issue-credential/2.0/offer-credential' }
const REQUEST = { type: 'present-proof/2.0/request-presentation' }
const rules = [
  {
    name: 'errors',
    when: 'error',
    handler: 'mediator-*',
    protocol: 'issue-credential',
    text: 'LEDGER',
    unless: { text: 'read-only' },
  },
  { name: 'nagging', when: 'error', handler: 'nag-*', 'repeat-interval': '300ms' },
  { name: 'passing', when: 'error', handler: 'passing', 'resolve-after': '500ms' },
  { name: 'problems', when: 'problem-report', channels: [] },
  { name: 'stalls', when: 'stalled', handler: 'holder-*' },
  { name: 'doubts', when: 'finding', kind: ['duplicate-delivery', 'missing-hop'] },
  { name: 'share', when: 'error-share', handler: 'share-*', above: '25%', window: '3s', 'min-count': 4 },
  { name: 'slow-hops', when: 'p95', handler: 'slow-*', above: '1s', window: '3s', 'min-count': 4 },
  {
    name: 'slow-pings',
    when: 'p95',
    of: 'duration',
    protocol: 'basicmessage/1.0',
    handler: 'slow-*',
    above: '1s',
    window: '3s',
    'min-count': 4,
  },
  { name: 'heartbeat', when: 'silent-agent', handler: 'beacon', after: '2s' },
]

const alerting = new Alerting()
let hook: Hook
beforeAll(async () => {
  hook = await startHook()
  await alerting.start({ 'stall-after': '1s,present-proof=1h', 'alert-webhook': hook.url, alerts: { rules } })
})
afterAll(() => Promise.all([alerting.stop(), hook.stop()]))

async function alertsBy(rule: string): Promise<Alert[]> {
  return (await alerting.collector.get<AlertPage>('/api/alerts')).alerts.filter((alert) => alert.rule === rule)
}

function exchange(id: string, recipient: string, parts: object): unknown[] {
  return [wireReport(`${id}.0`, 'faber', { ...parts }), wireReport(id, recipient, { ...parts, atMs: 5 })]
}

it('matches errors by handler, protocol and text', async () => {
  await alerting.post(
    wireReport('m1', 'mediator-eu', { ...OFFER, outcome: 'ERR (ledger is down)' }),
    wireReport('m2', 'mediator-eu', { ...OFFER, outcome: 'ERR (ledger is read-only)' }),
    wireReport('m3', 'mediator-eu', { ...OFFER, outcome: 'ERR (disk is full)' }),
    wireReport('m4', 'mediator-eu', { ...REQUEST, outcome: 'ERR (ledger is down)' }),
    wireReport('m5', 'my-mediator-eu', { ...OFFER, outcome: 'ERR (ledger is down)' }),
  )
  expect(await alertsBy('errors')).toMatchObject([{ count: 1, samples: [{ threadId: 'm1' }] }])
})

it('repeats an alert until it is acknowledged', async () => {
  await alerting.post(failure('n1', 'nag-acked'), failure('n2', 'nag-ignored'))
  await expect.poll(() => hook.taken('nag-acked')[1]?.reason).toBe('repeated')
  const path = `/api/alerts/${hook.taken('nag-acked')[0]!.alert.id}/acknowledgement`
  expect(await (await alerting.request('POST', path)).json()).toMatchObject({ acknowledgedAt: expect.any(String) })

  const afterRepeats = async (count: number): Promise<number> => {
    const before = hook.taken('nag-ignored').length
    await expect.poll(() => hook.taken('nag-ignored').length).toBeGreaterThanOrEqual(before + count)
    return hook.taken('nag-acked').length
  }
  const told = await afterRepeats(2)
  expect(await afterRepeats(2)).toBe(told)
  await alerting.request('DELETE', path)
  await expect.poll(() => hook.taken('nag-acked').length).toBeGreaterThan(told)
  await alerting.request('POST', '/api/silences', { rule: 'nagging', duration: '1h' })
})

it('resolves an alert that has stopped happening, and opens another if it comes back', async () => {
  await alerting.post(failure('p1', 'passing'))
  await expect
    .poll(() => hook.taken('passing')[1])
    .toMatchObject({ reason: 'resolved', alert: { resolution: 'quiet' } })
  await alerting.post(failure('p1', 'passing'), failure('p2', 'passing'))
  expect(await alertsBy('passing')).toMatchObject([{ count: 1 }, { count: 1 }])
})

it('alerts on problem reports and findings, on the channels that a rule names', async () => {
  const problem = { type: 'issue-credential/2.0/problem-report', thread: 'refused', problem_code: 'issuance-abandoned' }
  await alerting.post(exchange('refused', 'alice', OFFER), wireReport('no.0', 'alice', { ...problem, atMs: 9 }))
  await alerting.post(
    wireReport('no', 'faber', { ...problem, atMs: 12 }),
    exchange('twice', 'bob', {}),
    wireReport('twice', 'bob', { atMs: 900 }),
  )
  expect(await alertsBy('problems')).toMatchObject([
    { handler: 'alice', cause: 'issue-credential problem-report: issuance-abandoned', count: 1, deliveries: [] },
  ])
  expect(await alertsBy('doubts')).toMatchObject([
    { handler: 'bob', cause: 'duplicate-delivery: basicmessage message' },
  ])
})

it('alerts on what stock ACA-Py shows of a failing delivery and of a handler that throws', async () => {
  const phase = (id: string, handler: string, outcome: string, atMs: number): unknown =>
    wireReport(id, handler, { outcome, atMs })
  const attempt = (id: string, atMs: number): unknown[] =>
    ['START', 'END'].map((end, index) =>
      phase(id, 'stock', `OutboundTransportManager.DELIVER.${end}.http://gone.example:8030`, atMs + index),
    )
  const handling = (id: string): unknown[] =>
    ['START', 'END'].map((end, index) => phase(id, 'peer', `Dispatcher.handle_message.${end}`, 30_000 + index))

  await alerting.post(
    attempt('once', 0),
    handling('once'),
    attempt('again', 0),
    attempt('again', 10_000),
    handling('thrown')[0],
  )
  await alerting.post(attempt('again', 20_000))
  expect(await alertsBy('repeated-deliveries')).toMatchObject([{ state: 'firing', handler: 'stock', count: 1 }])
  await expect
    .poll(() => alertsBy('unfinished-handlers'))
    .toMatchObject([{ state: 'firing', handler: 'peer', count: 1 }])
  await alerting.post(handling('again'), handling('thrown'))
  expect([...(await alerting.alertsOf('stock')), ...(await alerting.alertsOf('peer'))]).toMatchObject([
    { state: 'resolved' },
    { state: 'resolved' },
  ])
})

it('measures error share and p95 over a window, leaving history out, and resolves as it passes', async () => {
  const hops = (handler: string, parts: object[]): unknown[] =>
    parts.map((part, index) => wireReport(`${handler}-${index}`, handler, { ...part }))
  const [bad, slow] = [{ outcome: 'ERR (x)' }, { elapsedMs: 2000 }]
  await alerting.import(hops('share-old', Array(4).fill({ ...bad, str_time: new Date().toISOString() })))
  await alerting.post(
    hops('share-over', [bad, bad, {}, {}]),
    hops('share-at', [bad, {}, {}, {}]),
    hops('share-few', [bad, bad, bad]),
    hops('slow-yes', [slow, slow, {}, {}]),
    hops('slow-no', [{}, {}, {}, {}]),
  )
  const measured = async (): Promise<Alert[][]> => Promise.all(['share', 'slow-hops', 'slow-pings'].map(alertsBy))
  await expect.poll(measured).toMatchObject([
    [
      {
        state: 'resolved',
        handler: 'share-over',
        count: 1,
        samples: [{ text: '50% of its 4 hops in the last 3s ended in ERR.' }, {}],
      },
    ],
    [{ state: 'resolved', handler: 'slow-yes', samples: [{ threadId: 'slow-yes-0' }, {}, {}] }],
    [{ state: 'resolved', handler: null, cause: 'p95 of basicmessage threads above 1s over 3s' }],
  ])
})

it('finds stalls across a kill -9, but none in flight or imported, and sees them and a silent agent recover', async () => {
  await expect.poll(() => alertsBy('heartbeat')).toMatchObject([{ state: 'firing', handler: 'beacon' }])
  await alerting.import(exchange('history', 'holder-old', { ...OFFER, str_time: new Date().toISOString() }))
  await alerting.post(exchange('patient', 'holder-patient', REQUEST), exchange('before', 'holder-a', OFFER))
  await expect.poll(() => alertsBy('stalls')).toHaveLength(1)
  await alerting.post(exchange('during', 'holder-a', OFFER))
  await alerting.restart('SIGKILL')

  await expect.poll(() => alertsBy('stalls')).toMatchObject([{ state: 'firing', handler: 'holder-a', count: 2 }])
  expect(await alertsBy('heartbeat')).toMatchObject([{ state: 'firing', count: 1 }])
  const type = 'issue-credential/2.0/request-credential'
  const replies = ['before', 'during'].flatMap((thread) => [
    wireReport(`${thread}-reply.0`, 'holder-a', { type, thread, atMs: 10 }),
    wireReport(`${thread}-reply`, 'faber', { type, thread, atMs: 15 }),
  ])
  await alerting.post(replies)
  expect(await alertsBy('stalls')).toMatchObject([{ state: 'resolved', resolution: 'recovered', count: 2 }])

  // A gap of 2 s would make the alert flap, which holds back the news of its end. So no beat waits for the store.
  // Each is a new message, since one that came twice would open an alert of its own.
  let beats = 0
  const toldWhileBeating = async () => {
    await alerting.collector.post(wireReport(`beat-${beats++}`, 'beacon', { str_time: new Date().toISOString() }))
    return hook.taken('beacon').map(({ alert, reason }) => `${alert.rule} ${reason}`)
  }
  await expect.poll(toldWhileBeating).toEqual(['heartbeat opened', 'heartbeat resolved'])
})
