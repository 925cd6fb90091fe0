import { afterAll, beforeAll, expect, it } from 'vitest'
import { loadConfig } from '../../collector/base/config/config.ts'
import { openStore } from '../../collector/clickhouse/store.ts'
import { runCommand } from '../support/command.ts'
import { wireReport } from '../support/reports.ts'
import { Alerting, failure } from './alerting.ts'
import { startHook, type Hook } from './receivers.ts'

const alerting = new Alerting()
let good: Hook
let shaky: Hook

beforeAll(async () => {
  ;[good, shaky] = await Promise.all([startHook(), startHook()])
  const channels = [
    { name: 'shaky', type: 'webhook', url: `${shaky.url}/s3cret`, secret: 's3cret' },
    { name: 'good', type: 'webhook', url: good.url },
  ]
  await alerting.start({ alerts: { channels } })
})
afterAll(() => Promise.all([alerting.stop(), good.stop(), shaky.stop()]))

async function run(...args: string[]): Promise<void> {
  expect(await runCommand([...args, '--data', alerting.data])).toMatchObject({ code: 0 })
}

const errors = Array.from({ length: 600 }, (_, index) => failure(`crash-${index}`, 'faber'))

it('keeps a notification through an outage and kill -9, delays no other channel, and counts each error once', async () => {
  shaky.answer = () => 503
  await alerting.post(errors.slice(0, 200))
  const deliveries = [
    { channel: 'shaky', state: 'retrying', error: 'the answer was HTTP 503' },
    { channel: 'good', state: 'sent' },
  ]
  await expect.poll(() => alerting.alertsOf('faber')).toMatchObject([{ deliveries }])
  expect((await alerting.collector.get('/readyz')).warnings.join()).toContain('"shaky" is failing')
  const shown = alerting.collector.output() + JSON.stringify(await alerting.alertsOf('faber'))
  expect(shown).not.toMatch(new RegExp(`s3cret|${shaky.url}\\b`))

  await alerting.collector.post(errors.slice(100, 400))
  await alerting.collector.kill('SIGKILL')
  shaky.answer = () => 200
  await alerting.restart('SIGKILL')
  await expect.poll(() => shaky.taken()).toHaveLength(1)
  expect(new Set(shaky.requests.map(({ headers }) => headers['webhook-id'])).size).toBe(1)

  await alerting.post(errors)
  await run('rebuild')
  expect(await alerting.alertsOf('faber')).toMatchObject([{ state: 'firing', count: 600 }])
  expect([good.taken().length, shaky.taken().length]).toEqual([1, 1])
})

it('sends the rest while a channel refuses one notification, or hangs', async () => {
  shaky.answer = ({ body }) => (body.includes('poison') ? 400 : body.includes('hang') ? 'none' : 200)
  await alerting.post(failure('poison', 'poison'))
  await alerting.post(failure('fine', 'fine'))
  await expect.poll(() => shaky.taken('fine')).toHaveLength(1)
  await alerting.post(failure('hang', 'hang'))
  await alerting.post(failure('later', 'later'))
  await expect.poll(() => good.taken('later')).toHaveLength(1)
})

it('sends a sample through each channel with `alerts test`, and fails if one does', async () => {
  shaky.answer = () => 403
  const result = await runCommand(['alerts', 'test', '--config', alerting.configPath])
  expect(result.code).toBe(1)
  expect(result.stdout.trim().split('\n').sort()).toEqual([
    'good: sent',
    "shaky: failed: the answer was HTTP 403; check the channel's URL, headers and secret",
  ])
  expect(good.taken('didtrace')).toMatchObject([{ reason: 'test' }])
})

it('forgets a thread or a handler in every alert, whether or not the collector runs', async () => {
  await alerting.post(failure('private-a', 'shared'), failure('kept', 'shared'), failure('private-b', 'single'))
  await alerting.post(
    wireReport('routed.0', 'private-agent'),
    failure('routed', 'shared'),
    failure('own', 'private-agent'),
  )
  await alerting.request('POST', '/api/silences', { handler: 'private-agent', duration: '1h' })
  await run('forget', 'private-a')
  await run('forget', '--handler', 'private-agent')
  expect(await alerting.alertsOf('shared')).toMatchObject([{ count: 2, samples: [{ threadId: 'kept' }] }])
  await alerting.collector.kill('SIGKILL')
  await run('forget', 'private-b')

  const store = await openStore(loadConfig({ data: alerting.data }, {}))
  const stored = JSON.stringify([
    await store.reads.rows('SELECT * FROM alert_log'),
    await store.reads.rows('SELECT * FROM alert_controls'),
  ])
  await store.close()
  expect(stored).toContain('kept')
  expect(stored.match(/private|single|s3cret/g)).toBeNull()
})
