import { afterAll, afterEach, beforeAll, expect, it, vi } from 'vitest'
import { HOUR_MS, MINUTE_MS } from '../../collector/base/clock.ts'
import { Pool } from '../../collector/clickhouse/pool.ts'
import type { AlertPage } from '../../collector/features/alerts/model/schemas.ts'
import { startTestEngine, type TestEngine } from '../support/engine.ts'
import { untilRun } from '../support/jobs.ts'
import { wireReport } from '../support/reports.ts'

const OFFER = { type: 'issue-credential/2.0/offer-credential' }
const window = { window: '10m', 'min-count': 1 }
const rules = [
  { name: 'stalls', when: 'stalled' },
  { name: 'waits', when: 'finding', kind: 'awaiting-reply', after: '2m' },
  { name: 'share', when: 'error-share', handler: 'failing', above: '50%', ...window },
  { name: 'slow-hops', when: 'p95', handler: 'slow', above: '1s', ...window },
  { name: 'slow-threads', when: 'p95', of: 'duration', handler: 'slow', above: '1s', ...window },
  { name: 'heartbeat', when: 'silent-agent', handler: ['beacon', 'queued'], after: '4m' },
]
const settings = { 'stall-after': '5m,present-proof=1d', alerts: { rules, 'resolve-after': '1y' } }

let running: TestEngine
beforeAll(async () => void (running = await startTestEngine(settings)))
afterEach(() => void vi.restoreAllMocks())
afterAll(() => running.stop())

const offerTo = (handler: string, id = handler, parts = OFFER) => wireReport(id, handler, parts)
const alertsOf = async (handler: string): Promise<string[]> =>
  (await running.get<AlertPage>(`/api/alerts?handler=${handler}`)).alerts
    .map(({ rule, state }) => `${rule} ${state}`)
    .sort()

/** Moves the clock on until every timed rule has been checked again: a thread that is posted now has stalled. */
async function passStallAfter(): Promise<void> {
  const marker = crypto.randomUUID()
  await running.post([offerTo(marker)])
  await untilChecked(() => alertsOf(marker), ['stalls firing', 'waits firing'], 5 * MINUTE_MS)
}

async function untilChecked(read: () => Promise<unknown>, wanted: unknown, firstMs = 0): Promise<void> {
  running.clock.advance(firstMs)
  await expect.poll(() => (running.clock.advance(3000), read()), { interval: 20 }).toEqual(wanted)
}

it('keeps every timed rule going while one identical report is all that comes, every 3 s', async () => {
  const repeated = offerTo('repeater')
  await running.post([repeated, wireReport('beat', 'beacon'), offerTo('holder')])
  await running.post([wireReport('thrown', 'stock', { outcome: 'Dispatcher.handle_message.START' })])
  const firing = async (): Promise<string[]> => {
    await running.post([repeated])
    const { alerts } = await running.get<AlertPage>('/api/alerts?state=firing')
    return alerts.map(({ rule, handler }) => `${rule} ${handler}`).sort()
  }
  const quiet = ['heartbeat beacon', 'heartbeat queued', 'unfinished-handlers stock', 'stalls stock']
  const waiting = ['holder', 'repeater'].flatMap((handler) => [`stalls ${handler}`, `waits ${handler}`])
  const lasting = [...quiet, ...waiting, 'errors failing']
  const measured = ['share failing', 'slow-hops slow', 'slow-threads null']

  running.clock.advance(MINUTE_MS)
  await running.post([
    wireReport('bad', 'failing', { outcome: 'ERR' }),
    wireReport('long', 'slow', { elapsedMs: 5003 }),
  ])
  await untilChecked(firing, [...lasting, ...measured].sort(), 3.9 * MINUTE_MS)
  await untilChecked(firing, lasting.sort(), 6 * MINUTE_MS)
})

it('gives a p95 rule the percentile that the Agents page shows', async () => {
  const { agent } = await running.get('/api/agent?handler=slow')
  const { alerts } = await running.get<AlertPage>('/api/alerts?handler=slow')
  expect(agent.handling.p95Ms).toBe(4992)
  expect(alerts[0]!.samples[0]!.text).toContain('is 4992 ms')
})

it('does not take reports that wait in the journal for reports that never came', async () => {
  const phase = (edge: string) => wireReport('held', 'queued', { outcome: `Dispatcher.handle_message.${edge}` })
  await running.post([phase('START')])
  await untilChecked(() => alertsOf('queued'), ['heartbeat resolved'])

  const insert = vi.spyOn(running.store.writes, 'insertBytes').mockRejectedValue(new Error('The server is down.'))
  await running.accept([phase('END')])
  for (let minutes = 0; minutes < 10; minutes++) {
    await running.accept([wireReport(`beat-${minutes}`, 'queued')])
    running.clock.advance(MINUTE_MS)
    await untilRun(
      running.clock,
      ['heartbeat', 'stalls', 'unfinished-handlers'].map((name) => `Checking the alert rule ${name}`),
    )
  }
  expect(insert).toHaveBeenCalled()
  insert.mockRestore()
  await running.post([wireReport('beat-last', 'queued')])
  expect((await running.get<AlertPage>('/api/alerts?handler=queued')).alerts).toMatchObject([{ count: 1 }])
  await passStallAfter()
  expect(await alertsOf('queued')).toEqual([expect.stringMatching(/^heartbeat/)])
})

it("waits for each protocol's own time, and catches up when that is shortened", async () => {
  await running.post([offerTo('prover', 'proof', { type: 'present-proof/2.0/request-presentation' })])
  await passStallAfter()
  running.clock.advance(HOUR_MS)
  await passStallAfter()
  expect(await alertsOf('prover')).toEqual(['waits firing'])
  await running.restart({ ...settings, 'stall-after': '5m' })
  await untilChecked(() => alertsOf('prover'), ['stalls firing', 'waits firing'])
})

it('raises nothing for threads that went quiet before a rule was added, even after a rebuild', async () => {
  const added = { name: 'added', when: 'stalled', handler: ['holder', 'fresh'] }
  await running.restart({ alerts: { ...settings.alerts, rules: [...rules, added] } })
  await running.engine.leader!.rebuild()
  await running.post([offerTo('fresh')])
  await untilChecked(() => alertsOf('fresh'), ['added firing', 'stalls firing', 'waits firing'], 5 * MINUTE_MS)
  expect(await alertsOf('holder')).toEqual(['stalls firing', 'waits firing'])
})

it("answers requests on the readers' connections alone, and uses those for nothing else", async () => {
  const { reads, writes, background } = running.store
  const spyOn = (...pools: Pool[]) => pools.flatMap((pool) => [vi.spyOn(pool, 'rows'), vi.spyOn(pool, 'text')])
  const onReads = spyOn(reads)
  await running.post([offerTo('unwatched')])
  running.clock.advance(6 * MINUTE_MS)
  const alerted = "SELECT 1 FROM alert_log WHERE kind = 'alert' AND handler = 'unwatched' AND rule = 'stalls' LIMIT 1"
  await untilChecked(() => background.rows(alerted), [{ 1: 1 }])
  expect(onReads.flatMap((spy) => spy.mock.calls)).toEqual([])

  // With its own work stopped, whatever it asks of ClickHouse is for a request.
  await running.engine.stop()
  const elsewhere = spyOn(writes, background)
  const api = ['stats', 'threads', 'threads/holder', 'histogram', 'routes', 'agents', 'protocols', 'alerts', 'silences']
  for (const path of [...api.map((name) => `/api/${name}`), '/jaeger/api/services', '/control/metrics'])
    await running.get(path)
  expect(elsewhere.flatMap((spy) => spy.mock.calls)).toEqual([])
  expect(onReads[0]).toHaveBeenCalled()
})
