import { randomUUID } from 'node:crypto'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { alertPageSchema, type AlertPage } from '../../collector/features/alerts/model/schemas.ts'
import { wireReport } from '../support/reports.ts'
import { Alerting, failure } from './alerting.ts'
import { startHook, type Hook } from './receivers.ts'

const alerting = new Alerting()
let hook: Hook
beforeAll(async () => {
  hook = await startHook()
  await alerting.start({}, ['--alert-webhook', `${hook.url}/s3cret`, '--alert-webhook-secret', 'also-s3cret'])
})
afterAll(() => Promise.all([alerting.stop(), hook.stop()]))

/** Why the webhook was told of this handler. It takes one thing at a time, so a later alert proves that none is left. */
async function reasonsFor(handler: string): Promise<string[]> {
  const marker = randomUUID()
  await alerting.post(failure(marker, marker))
  await expect.poll(() => hook.taken(marker)).toHaveLength(1)
  return hook.taken(handler).map(({ reason }) => reason)
}

it('names the handler, message type, route and outcome, and links to the thread', async () => {
  const type = 'issue-credential/2.0/offer-credential'
  await alerting.post(
    wireReport('offer/1.0', 'faber', { type }),
    wireReport('offer/1.1', 'mediator'),
    wireReport('offer/1', 'alice', { type, outcome: 'ERR (schema 12 is unknown)' }),
  )
  await expect.poll(() => hook.taken('alice')).toHaveLength(1)
  expect(hook.taken('alice')[0]).toMatchObject({
    state: 'firing',
    title: '[firing] alice: schema # is unknown',
    url: `${alerting.collector.url}/threads/offer%2F1`,
    alert: {
      rule: 'errors',
      count: 1,
      samples: [
        {
          messageType: `https://didcomm.org/${type}`,
          route: ['faber', 'mediator', 'alice'],
          text: 'ERR (schema 12 is unknown)',
        },
      ],
    },
  })
  expect(hook.requests[0]!.headers['webhook-signature']).toMatch(/^v1,/)
  const sent = { id: hook.taken('alice')[0]!.id, channel: 'alert-webhook', state: 'sent', attempts: 1 }
  await expect.poll(() => alerting.alertsOf('alice')).toMatchObject([{ deliveries: [sent] }])
})

it('makes one alert and one notification of 10,000 like errors, and counts duplicates once', async () => {
  const storm = Array.from({ length: 10_000 }, (_, index) =>
    failure(randomUUID(), 'storm', `no record ${randomUUID()} after ${index} ms`),
  )
  for (let from = 0; from < storm.length; from += 2500)
    await alerting.post(storm.slice(Math.max(0, from - 500), from + 2500))
  const alerts = await alerting.alertsOf('storm')
  expect(alerts).toMatchObject([{ state: 'firing', count: 10_000, cause: 'no record # after # ms' }])
  expect(alerts[0]!.samples).toHaveLength(5)
  expect(await reasonsFor('storm')).toEqual(['opened'])
})

it('records an ERR that is followed at once by OK, as resolved', async () => {
  await alerting.post(failure('quick.0', 'quick'), wireReport('quick.0', 'quick', { atMs: 5 }))
  expect(await alerting.alertsOf('quick')).toMatchObject([{ state: 'resolved', resolution: 'recovered', count: 1 }])
  expect(await reasonsFor('quick')).toEqual(['resolved'])
})

it('resolves when the last failed hop recovers, and stays calm if it then flaps', async () => {
  const recovery = (id: string): unknown => wireReport(id, 'flappy', { atMs: 5 })
  await alerting.post(failure('flap-a', 'flappy'), failure('flap-b', 'flappy'))
  await alerting.post(recovery('flap-a'))
  expect(await alerting.alertsOf('flappy')).toMatchObject([{ state: 'firing' }])
  await alerting.post(recovery('flap-b'))
  await expect.poll(() => hook.taken('flappy')).toHaveLength(2)
  await alerting.post(failure('flap-c', 'flappy'))
  await expect.poll(() => hook.taken('flappy')).toHaveLength(3)
  for (const report of [recovery('flap-c'), failure('flap-d', 'flappy'), recovery('flap-d')])
    await alerting.post(report)
  expect(await alerting.alertsOf('flappy')).toMatchObject([{ state: 'resolved', count: 4 }])
  expect(await reasonsFor('flappy')).toEqual(['opened', 'resolved', 'opened'])
})

it('counts a forward’s error once when its thread turns up later', async () => {
  await alerting.post(failure('reply.1', 'relay', 'no route'))
  await alerting.post(wireReport('reply.0', 'bob', { thread: 'talk' }))
  expect(await alerting.alertsOf('relay')).toMatchObject([
    { count: 1, samples: [{ threadId: 'talk', route: ['bob', 'relay'] }] },
  ])
})

it('alerts on an ERR with no ids, and on one beside a thread’s messages', async () => {
  const event = { handler: 'aside', thread_id: 'aside', outcome: 'ERR (webhook failed)', timestamp: 1772359200 }
  await alerting.post({ handler: 'deaf', outcome: 'ERR (cannot decrypt \ud83d)' }, event)
  expect(await alerting.alertsOf('deaf')).toMatchObject([{ state: 'firing', samples: [{ threadId: null }] }])
  expect(await alerting.alertsOf('aside')).toMatchObject([{ state: 'firing', samples: [{ threadId: 'aside' }] }])
  await expect.poll(() => hook.taken('deaf')).toMatchObject([{ url: `${alerting.collector.url}/alerts` }])
})

it('raises nothing for imported errors, even when a live report touches their thread', async () => {
  await alerting.import(failure('old', 'archive'))
  await alerting.post(wireReport('old.0', 'sender'))
  expect(await alerting.alertsOf('archive')).toEqual([])
})

it('holds notifications back during a silence, and sends what still fires when it ends', async () => {
  const created = await alerting.request('POST', '/api/silences', {
    handler: 'hushed',
    duration: '1h',
    comment: 'upgrade',
  })
  const silence = await created.json()
  await alerting.post(failure('hush', 'hushed'))
  expect(await reasonsFor('hushed')).toEqual([])
  expect(await alerting.alertsOf('hushed')).toMatchObject([{ state: 'firing', silencedUntil: silence.endsAt }])
  expect(await alerting.collector.get('/api/silences')).toEqual({ silences: [silence] })
  const { firing, unattended } = await alerting.collector.get('/api/alerts/count')
  expect(firing - unattended).toBe(1)

  expect((await alerting.request('DELETE', `/api/silences/${silence.id}`)).status).toBe(204)
  await expect.poll(() => hook.taken('hushed')).toHaveLength(1)

  await alerting.request('POST', '/api/silences', { handler: 'brief', duration: '1s' })
  await alerting.post(failure('brief', 'brief'))
  await expect.poll(() => hook.taken('brief')).toHaveLength(1)
})

it('pages through every alert, firing ones first', async () => {
  const { alerts } = alertPageSchema.parse(await alerting.collector.get('/api/alerts'))
  const paged = []
  for (let cursor: string | null = ''; cursor !== null;) {
    const page: AlertPage = await alerting.collector.get(`/api/alerts?limit=3&cursor=${cursor}`)
    paged.push(...page.alerts.map(({ id }) => id))
    cursor = page.next
  }
  expect(paged).toEqual(alerts.map(({ id }) => id))
  const resolved = await alerting.collector.get<AlertPage>('/api/alerts?state=resolved')
  expect(resolved.alerts.map(({ handler }) => handler)).toEqual(['flappy', 'quick'])
  expect(alerts.slice(-2)).toEqual(resolved.alerts)
})

it.each([
  ['GET', '/api/alerts?state=loud', undefined, 400],
  ['GET', '/api/alerts?cursor=x', undefined, 400],
  ['GET', "/api/alerts/no'such\\", undefined, 404],
  ['POST', '/api/alerts/none/acknowledgement', undefined, 404],
  ['POST', '/api/silences', { handler: 'a' }, 400],
  ['POST', '/api/silences', { duration: '2y' }, 400],
  ['POST', '/api/silences', undefined, 400],
  ['DELETE', '/api/silences/none', undefined, 404],
])('refuses %s %s %j with a sentence', async (method, path, body, status) => {
  const response = await alerting.request(method, path, body)
  expect([response.status, await response.json()]).toEqual([status, { error: expect.any(String) }])
})

it('counts deliveries in its metrics', async () => {
  const metrics = await (await alerting.request('GET', '/metrics')).text()
  expect(metrics).toContain(
    `didtrace_alert_deliveries_total{channel="alert-webhook",result="sent"} ${hook.requests.length}\n`,
  )
  expect(metrics).toContain(
    `didtrace_alerts_firing{rule="errors"} ${(await alerting.collector.get('/api/alerts/count')).firing}\n`,
  )
})
