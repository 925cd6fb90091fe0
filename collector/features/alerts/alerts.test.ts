import { rmSync } from 'node:fs'
import { afterAll, afterEach, beforeAll, expect, it, onTestFinished, vi } from 'vitest'
import { DAY_MS } from '../../../protocol/time.ts'
import { failure } from '../../../test/alerts/alerting.ts'
import { alertsOn, assembled, type AlertsUnderTest } from '../../../test/alerts/assembled.ts'
import { startHook } from '../../../test/alerts/receivers.ts'
import { temporaryFolder } from '../../../test/support/collector.ts'
import { wireReport } from '../../../test/support/reports.ts'
import { openStore, type Store } from '../../clickhouse/store.ts'
import type { AssembledThread } from '../../threads/assemble/assemble-tree.ts'
import { alertLimits } from './model/limits.ts'
import type { Alert } from './model/schemas.ts'

const data = temporaryFolder()
let store: Store
beforeAll(async () => void (store = await openStore({ data })))
afterEach(async () => {
  vi.restoreAllMocks()
  vi.useRealTimers()
  for (const table of ['alert_log', 'alert_controls']) await store.writes.command(`TRUNCATE TABLE ${table}`)
})
afterAll(async () => {
  await store.close()
  rmSync(data, { recursive: true })
})

const followed = ({ feed }: AlertsUnderTest) => expect.poll(() => feed.backlog, { interval: 5 }).toBe(0)

async function publish(alerts: AlertsUnderTest, threads: AssembledThread[]): Promise<void> {
  alerts.feed.publish(threads)
  await followed(alerts)
}

/** Leads for as long as the work takes. */
async function leading(settings: object, work: (alerts: AlertsUnderTest) => Promise<unknown>): Promise<void> {
  const alerts = alertsOn(store, settings)
  await alerts.lead(alerts.feed)
  await followed(alerts)
  await work(alerts).finally(alerts.resign)
}

/** Through a collector that does not lead. */
async function listed(): Promise<Alert[]> {
  return (await (await alertsOn(store).routes.request('/api/alerts')).json()).alerts
}

function failed(id: string): AssembledThread {
  return assembled(id, [failure(id, 'faber')])
}

function lowerLimit(name: keyof typeof alertLimits, value: number): void {
  const usual = alertLimits[name]
  alertLimits[name] = value
  onTestFinished(() => void (alertLimits[name] = usual))
}

it('costs nothing for healthy threads, and one insert and no read for more of a known error', async () => {
  const hook = await startHook()
  onTestFinished(hook.stop)
  // No time passes, so the position in the feed is not due to be saved.
  vi.spyOn(store.clock, 'elapsedMs').mockReturnValue(0)
  await leading({ 'alert-webhook': hook.url }, async (alerts) => {
    await publish(alerts, [failed('first')])
    await expect.poll(listed).toMatchObject([{ deliveries: [{ state: 'sent' }] }])
    const [insert, rows] = [vi.spyOn(store.writes, 'insert'), vi.spyOn(store.writes, 'rows')]
    await publish(alerts, [
      assembled('fine', [wireReport('fine.0', 'faber'), wireReport('fine', 'alice')]),
      failed('first'),
    ])
    expect(insert).not.toHaveBeenCalled()
    await publish(alerts, [failed('second'), failed('third')])
    expect([insert.mock.calls.length, rows.mock.calls.length]).toEqual([1, 0])
  })
})

it.each([
  ['is refused', false],
  ['works but is reported as failed', true],
])('counts once when an insert %s and the batch comes again', async (_, isStored) => {
  const batch = [failed('a'), failed('b')]
  await leading({}, async (alerts) => {
    const insert = store.writes.insert.bind(store.writes)
    const spy = vi.spyOn(store.writes, 'insert').mockImplementation(async (table, rows) => {
      if (isStored) await insert(table, rows)
      throw new Error('The connection was cut.')
    })
    alerts.feed.publish(batch)
    await expect.poll(() => alerts.warnings().join()).toContain('cut')
    spy.mockRestore()
    await publish(alerts, batch)
    expect(await listed()).toMatchObject([{ count: 2 }])
  })
  await leading({}, (alerts) => publish(alerts, [...batch, failed('c')]))
  expect(await listed()).toMatchObject([{ count: 3 }])
})

it('counts once, and sees a recovery, after an occurrence has left its memory', async () => {
  lowerLimit('rememberedOccurrences', 2)
  const firstAtMs = Date.now()
  const reports = (id: string): unknown[] => [failure(id, id)]
  await leading({}, async (alerts) => {
    for (const id of ['a', 'b', 'c', 'd']) {
      await publish(alerts, [assembled(id, reports(id), firstAtMs), failed(`${id}1`)])
    }
    await publish(alerts, [assembled('a', [...reports('a'), wireReport('a', 'a', { atMs: 9 })], firstAtMs)])
  })
  expect((await listed()).filter(({ handler }) => handler === 'a')).toMatchObject([{ count: 1, state: 'resolved' }])
})

it('obeys a silence that another collector took, up to the limit on silences', async () => {
  lowerLimit('silences', 1)
  const silence = async (): Promise<number> => {
    const init = { method: 'POST', body: '{"duration":"1h"}', headers: { 'content-type': 'application/json' } }
    return (await alertsOn(store).routes.request('/api/silences', init)).status
  }
  const hook = await startHook()
  onTestFinished(hook.stop)
  await leading({ 'alert-webhook': hook.url }, async (alerts) => {
    expect([await silence(), await silence()]).toEqual([201, 409])
    await publish(alerts, [failed('a')])
  })
  expect(await listed()).toMatchObject([{ state: 'firing', silencedUntil: expect.any(String), deliveries: [] }])
})

it('cancels what waits for a removed channel, and the oldest of too many that wait', async () => {
  lowerLimit('waitingAlerts', 1)
  const hook = await startHook()
  onTestFinished(hook.stop)
  hook.answer = () => 500
  const errorsOf = async (): Promise<unknown> => (await listed()).map(({ deliveries }) => deliveries.at(-1)?.error)
  await leading({ 'alert-webhook': hook.url, alerts: { 'resolve-after': '1ms' } }, async (alerts) => {
    await publish(alerts, [failed('a')])
    await expect.poll(listed).toMatchObject([{ state: 'resolved' }])
    await publish(alerts, [failed('b')])
    await expect.poll(errorsOf).toContain('too many were waiting')
  })
  await leading({}, async () => {})
  expect(await errorsOf()).toEqual(['the channel is no longer configured', 'too many were waiting'])
})

it('warns of a rule that sends to a flag which is not set', async () => {
  const rules = [{ name: 'errors', when: 'error', channels: ['alert-webhook'] }]
  await leading({ alerts: { rules } }, async ({ warnings }) => expect(warnings().join()).toMatch(/errors .* not set/))
})

it('tells Alertmanager again of what still fires, after a restart too', async () => {
  const hook = await startHook()
  onTestFinished(hook.stop)
  const settings = { alerts: { channels: [{ name: 'pager', type: 'alertmanager', url: hook.url }] } }
  await leading(settings, async (alerts) => {
    await publish(alerts, [failed('a')])
    await expect.poll(() => hook.requests).toHaveLength(1)
  })
  await leading(settings, () => expect.poll(() => hook.requests).toHaveLength(2))
  const [first, second] = hook.requests.map(({ body }) => JSON.parse(body)[0].labels)
  expect(second).toEqual(first)
  expect(await listed()).toMatchObject([{ deliveries: [{ reason: 'opened' }] }])
})

it('removes what has passed retention, but keeps an alert that still fires', async () => {
  const rules = [
    { name: 'errors', when: 'error', handler: 'faber', 'resolve-after': '1y' },
    { name: 'brief', when: 'error', handler: 'bob', 'resolve-after': '1ms' },
  ]
  await leading({ alerts: { rules } }, async (alerts) => {
    await publish(alerts, [failed('old-firing'), assembled('old-over', [failure('old-over', 'bob')])])
    await expect.poll(listed).toMatchObject([{ state: 'firing' }, { state: 'resolved' }])
    for (const { id } of await listed())
      await alerts.routes.request(`/api/alerts/${id}/acknowledgement`, { method: 'POST' })
  })
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 40 * DAY_MS })
  await leading({ alerts: { rules } }, (alerts) => alerts.expire(Date.now() - 30 * DAY_MS))
  expect(await listed()).toMatchObject([
    { handler: 'faber', count: 1, samples: [], acknowledgedAt: expect.any(String) },
  ])
  expect(JSON.stringify(await store.reads.rows('SELECT * FROM alert_log'))).not.toMatch(/old-|bob/)
  expect(await store.reads.rows('SELECT id FROM alert_controls')).toHaveLength(1)
})
