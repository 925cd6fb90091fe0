import { afterAll, beforeAll, expect, it } from 'vitest'
import { startClickHouseFront, type ClickHouseFront } from '../support/clickhouse-front.ts'
import { wireReport } from '../support/reports.ts'
import { Alerting, failure } from './alerting.ts'
import { startHook, type Hook } from './receivers.ts'

const STALL_MS = 2000
const [leader, standby] = [new Alerting(), new Alerting()]
let front: ClickHouseFront
let hook: Hook

beforeAll(async () => {
  ;[front, hook] = await Promise.all([startClickHouseFront(), startHook()])
  const config = { 'clickhouse-url': front.newUrl(), 'alert-webhook': hook.url, 'stall-after': `${STALL_MS}ms` }
  await leader.start(config)
  await leader.post(wireReport('first', 'faber'))
  await standby.start(config)
})
afterAll(async () => {
  await Promise.all([leader.stop(), standby.stop(), hook.stop()])
  await front.close()
})

it('does not take reports that wait out a database outage for reports that never came', async () => {
  const phase = (id: string, end: string): unknown =>
    wireReport(id, id, { outcome: `Dispatcher.handle_message.${end}` })
  await leader.post(phase('ended', 'START'), phase('thrown', 'START'))
  // Reports can't be stored until well after both threads look quiet, while the rule's own queries get through.
  const recoveryAtMs = Date.now() + STALL_MS + 1500
  front.onQuery = (sql) => {
    if (sql.startsWith('INSERT INTO reports') && Date.now() < recoveryAtMs)
      throw new Error('The server is shutting down.')
  }
  await leader.collector.post(phase('ended', 'END'))
  await expect.poll(() => hook.taken('thrown')).toHaveLength(1)
  expect(await leader.alertsOf('ended')).toEqual([])
})

it('alerts once with two collectors, and carries counts and acknowledgements over when the other takes the lead', async () => {
  await Promise.all([leader.post(failure('a', 'alice')), standby.post(failure('a', 'alice'), failure('b', 'alice'))])
  await expect.poll(() => standby.alertsOf('alice')).toMatchObject([{ count: 2, deliveries: [{ state: 'sent' }] }])
  await standby.request('POST', `/api/alerts/${hook.taken('alice')[0]!.alert.id}/acknowledgement`)
  expect(await leader.alertsOf('alice')).toMatchObject([{ acknowledgedAt: expect.any(String) }])

  await leader.collector.kill()
  await standby.post(failure('b', 'alice'), failure('c', 'alice'), failure('d', 'bob'))
  await expect.poll(() => hook.taken('bob')).toHaveLength(1)
  expect(await standby.alertsOf('alice')).toMatchObject([{ count: 3, acknowledgedAt: expect.any(String) }])
  expect(hook.taken('alice')).toHaveLength(1)
})
