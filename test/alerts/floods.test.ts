import { afterAll, beforeAll, expect, it } from 'vitest'
import type { Alert, AlertPage } from '../../collector/features/alerts/model/schemas.ts'
import { startTestEngine, type TestEngine } from '../support/engine.ts'
import { wireReport } from '../support/reports.ts'
import { failure } from './alerting.ts'
import { startHook, type Hook } from './receivers.ts'

let engine: TestEngine
let hook: Hook
let settings: object
beforeAll(async () => {
  hook = await startHook()
  const rules = [{ name: 'slow', when: 'p95', handler: 'slow-*', above: '1s', window: '1m', 'min-count': 1 }]
  settings = { 'alert-webhook': hook.url, 'handler-groups': { phones: ['ann', 'bob-*'] }, alerts: { rules } }
  engine = await startTestEngine(settings)
})
afterAll(() => Promise.all([engine.stop(), hook.stop()]))

function many<Item>(count: number, make: (index: number) => Item): Item[] {
  return Array.from({ length: count }, (_, index) => make(index))
}

function titles(part: string): string[] {
  return hook.taken().flatMap(({ title }) => (title.includes(part) ? title : []))
}

async function alertsOf(handler: string): Promise<Alert[]> {
  return (await engine.get<AlertPage>(`/api/alerts?handler=${handler}`)).alerts
}

async function silence(fields: object): Promise<void> {
  const [body, headers] = [JSON.stringify({ duration: '1h', ...fields }), { 'content-type': 'application/json' }]
  await engine.get('/api/silences', { method: 'POST', headers, body })
}

it('sends one notification for one cause at 3,000 wallets, and then the issuer’s error', async () => {
  await engine.post(many(3000, (index) => failure(`w${index}`, `wallet-${index}`)))
  await engine.post([failure('offer', 'issuer', 'ledger is down')])
  await expect
    .poll(() => titles(''))
    .toEqual([
      expect.stringMatching(/^\[firing] 3,000 handlers like wallet-\d+: wallet is locked$/),
      '[firing] issuer: ledger is down',
    ])
  expect(await alertsOf('wallet-2999')).toMatchObject([{ handler: null, group: 'wallet-*', count: 3000 }])
})

it('counts each handler once across a restart, and takes a forgotten one out', async () => {
  await engine.restart(settings)
  await engine.post([failure('again', 'wallet-2500'), failure('more', 'wallet-3000')])
  const [alert] = await alertsOf('wallet-*')
  expect(alert).toMatchObject({ count: 3002, handlerCount: 3001 })

  const handler = alert!.handlers![50]!
  const headers = { 'content-type': 'application/json' }
  await engine.get('/control/forget', { method: 'POST', headers, body: JSON.stringify({ handler }) })
  expect(await alertsOf('wallet-*')).toMatchObject([{ state: 'firing', count: 3001, handlerCount: 3000 }])
  expect(JSON.stringify(await engine.store.reads.rows('SELECT * FROM alert_log'))).not.toMatch(RegExp(`${handler}\\b`))
  expect(titles('wallet')).toHaveLength(1)
})

it('holds a folded alert back while each of its handlers is silenced, and resolves it with the last', async () => {
  for (let index = 0; index < 6; index++) await silence({ handler: `kiosk-${index}` })
  await engine.post(many(6, (index) => failure(`k${index}`, `kiosk-${index}`, 'jammed')))
  expect(await alertsOf('kiosk-0')).toMatchObject([{ silencedUntil: expect.any(String), deliveries: [] }])
  const { firing, unattended } = await engine.get('/api/alerts/count')
  expect(firing - unattended).toBe(1)

  await engine.post([failure('k6', 'kiosk-6', 'jammed')])
  await expect.poll(() => titles('jammed')).toEqual(['[firing] 7 handlers like kiosk-0: jammed'])
  await engine.post(many(6, (index) => wireReport(`k${index}`, `kiosk-${index}`, { atMs: 5 })))
  expect(await alertsOf('kiosk-0')).toMatchObject([{ state: 'firing' }])
  await engine.post([wireReport('k6', 'kiosk-6', { atMs: 5 })])
  await expect.poll(() => titles('jammed').at(-1)).toBe('[resolved] 7 handlers like kiosk-0: jammed')
})

it('makes one alert for a configured group, which a silence can name', async () => {
  await engine.post([failure('p1', 'ann', 'no signal'), failure('p2', 'bob-1', 'no signal')])
  await expect.poll(() => titles('no signal')).toEqual(['[firing] 2 handlers in phones: no signal'])
  await silence({ handler: 'phones' })
  expect(await alertsOf('phones')).toMatchObject([{ silencedUntil: expect.any(String) }])
})

it('obeys a silence that has the broad form of a cause', async () => {
  await silence({ cause: '#: cannot connect to host #' })
  await engine.post([failure('dead', 'verifier', 'V20PresManagerError: cannot connect to host 10.0.0.7:8020')])
  expect(await alertsOf('verifier')).toMatchObject([
    { cause: 'V20PresManagerError: cannot connect to host 10.0.0.7:8020', silencedUntil: expect.any(String) },
  ])
})

it('tells of an error that a flood of causes has crowded out', async () => {
  const noise = (from: number, count: number): unknown[] =>
    many(count, (index) => failure(`n${from + index}`, 'noisy', `noise${'!'.repeat(from + index)}`))
  await engine.post(noise(0, 25))
  await engine.post(noise(25, 25))
  await expect.poll(() => hook.taken('noisy')).toHaveLength(26)
  await engine.post([failure('late', 'noisy', 'disk full')])
  engine.clock.advance(5000)
  await expect
    .poll(() => hook.taken('noisy').slice(26))
    .toMatchObject([{ reason: 'repeated', url: expect.stringMatching(/threads\/late$/) }])
})

it('folds the handlers that are past a measure’s threshold', async () => {
  await engine.post(many(600, (index) => wireReport(`s${index}`, `slow-${index}`, { elapsedMs: 2000 })))
  const statesAfter = (ms: number): string[] => {
    engine.clock.advance(ms)
    return titles('p95').map((title) => title.replace(/ like .*/, ''))
  }
  engine.clock.advance(15_000)
  await expect.poll(() => statesAfter(50)).toEqual(['[firing] 600 handlers'])
  await expect.poll(() => statesAfter(5000)).toEqual(['[firing] 600 handlers', '[resolved] 600 handlers'])
})
