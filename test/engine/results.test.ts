import { afterEach, expect, test } from 'vitest'
import { HOUR_MS, MINUTE_MS } from '../../collector/base/clock.ts'
import { DAY_MS } from '../../protocol/time.ts'
import { startTestEngine, type TestEngine } from '../support/engine.ts'
import { offerReports, refusedOffer } from '../support/offers.ts'

const endpoint = 'https://wallets.example'
const NONE = { completed: 0, declined: 0, unanswered: 0, failed: 0, open: 0 }
let running: TestEngine
afterEach(() => running.stop())

const offer = (id: string, isAnswered: boolean, fields?: object) =>
  offerReports({ id, endpoint, atMs: 0, isAnswered, ...(fields && { fields }) })
const idsOf = async (query: string) =>
  (await running.get(`/api/threads?${query}`)).threads.map(({ id }: { id: string }) => id).sort()
const totals = async (query = '') => (await running.get(`/api/results?${query}`)).results
const counter = () => running.engine.metrics.getSingleMetricAsString('didtrace_threads_total')

/** Starts at this hour of a UTC day, and gives that day. */
async function startAt(hour: number, settings: object): Promise<string> {
  running = await startTestEngine(settings)
  running.clock.advance(DAY_MS - (running.clock.now() % DAY_MS) + hour * HOUR_MS)
  return new Date(running.clock.now() - (running.clock.now() % DAY_MS)).toISOString()
}

const oneOfEach = () => [
  ...offer('done', true, { tenant: 'town', release: '1.0' }),
  ...offer('ignored', false, { tenant: 'town', connection_id: '=1+1', tags: { user: '471' } }),
  ...refusedOffer({ id: 'no', endpoint, atMs: 0, fields: { tenant: 'bank' } }, { declined: true }),
  ...refusedOffer({ id: 'crash', endpoint, atMs: 0 }),
]

test('a thread, its row, the filters, the totals and the metric give the same result', async () => {
  const at = await startAt(10, {})
  await running.post(oneOfEach())
  const protocol = 'issue-credential'
  expect(await totals()).toEqual([{ at, protocol, ...NONE, completed: 1, declined: 1, failed: 1, open: 1 }])
  expect(await idsOf('result=open')).toEqual(['ignored'])
  expect(await counter()).toContain('{protocol="issue-credential",result="unanswered",tenant="town"} 0')

  running.clock.advance(6 * MINUTE_MS)
  const results = { done: 'completed', no: 'declined', ignored: 'unanswered', crash: 'failed' }
  for (const [id, result] of Object.entries(results)) {
    expect((await running.get(`/api/threads/${id}`)).result).toBe(result)
    expect((await running.get(`/api/threads?result=${result}`)).threads).toMatchObject([{ id, result }])
  }
  expect(await running.get('/api/threads/no')).toMatchObject({
    status: 'ok',
    tenants: ['bank'],
    problem: null,
    findings: [{ kind: 'problem-report', severity: 'note', text: expect.stringContaining('the person declined') }],
  })
  expect(await idsOf('tenant=town')).toEqual(['done', 'ignored'])
  expect(await idsOf('release=1.0')).toEqual(['done'])
  expect(await totals('tenant=town')).toEqual([{ at, protocol, ...NONE, completed: 1, unanswered: 1 }])
  expect(await totals('protocol=didexchange')).toEqual([])
  expect(await totals('step=1h')).toMatchObject([{ at: at.replace('T00', 'T10'), completed: 1 }])
  expect((await running.get('/api/protocols')).protocols).toMatchObject([{ statuses: { ok: 2 }, declined: 1 }])
  expect((await running.get('/api/releases')).releases).toMatchObject([{ release: '1.0', protocols: [protocol] }])
  expect(await counter()).toContain('{protocol="issue-credential",result="unanswered",tenant="town"} 1')
  expect(await counter()).toContain('{protocol="issue-credential",result="declined",tenant="bank"} 1')

  expect((await running.get('/api/results?format=csv&by=tenant')).split('\r\n')).toEqual([
    'at,protocol,tenant,completed,declined,unanswered,failed,open',
    `${at},${protocol},,0,0,0,1,0`,
    `${at},${protocol},bank,0,1,0,0,0`,
    `${at},${protocol},town,1,0,1,0,0`,
    '',
  ])
  const [, row, end] = (await running.get('/api/threads.csv?result=unanswered')).split('\r\n')
  expect(row).toMatch(/^ignored,.*,stalled,unanswered,town,'=1\+1,,"{""user"":""471""}",/)
  expect(end).toBe('')
})

test('daily totals outlive retention, and count a thread once though it ends on the next day', async () => {
  const settings = { retention: '7d', 'retention-grace': '1ms' }
  const at = await startAt(23, settings)
  const [opening, ...rest] = offer('late', true)
  await running.post([...oneOfEach(), opening])
  running.clock.advance(5 * HOUR_MS)
  await running.post(rest)
  const expected = [{ at, protocol: 'issue-credential', completed: 2, declined: 1, unanswered: 1, failed: 1, open: 0 }]
  expect(await totals()).toEqual(expected)

  running.clock.advance(7 * DAY_MS - 2 * HOUR_MS)
  await expect.poll(() => idsOf('')).toEqual(['late'])
  expect(await totals()).toEqual(expected)
  await running.engine.leader?.rebuild()
  await running.restart(settings)
  expect(await totals()).toEqual(expected)

  running.clock.advance(395 * DAY_MS - 7 * DAY_MS)
  await expect.poll(() => idsOf('')).toEqual([])
  await running.restart(settings)
  expect(await totals()).toEqual(expected)
  expect(await totals(`from=${at}&to=${Date.parse(at) + DAY_MS - 1}&tenant=bank`)).toMatchObject([{ declined: 1 }])
  expect(await totals(`from=${Date.parse(at) + DAY_MS}`)).toEqual([])

  running.clock.advance(45 * DAY_MS)
  await running.restart(settings)
  await expect.poll(() => totals(), { timeout: 10_000 }).toEqual([])
})

test('sends that an endpoint refuses count as errors on Agents and Routes, also while they are retried', async () => {
  await startAt(10, {})
  const received = (id: string) => ({
    ...offer(id, false)[0],
    msg_id: id,
    handler: 'holder',
    outcome: 'OK (handled)',
    endpoint: undefined,
  })
  await running.post([
    ...offer('through', false),
    received('through'),
    ...offer('refused', false, { outcome: 'ERR (HTTP 503)' }),
    ...offer('retried', false, { outcome: 'PEND (will retry: HTTP 503)' }),
  ])
  const { nodes, edges, peerEdges } = await running.get('/api/routes')
  expect(nodes).toContainEqual(expect.objectContaining({ handler: 'issuer', sent: 3, errors: 2 }))
  expect(edges).toMatchObject([{ from: 'issuer', to: 'holder', messages: 1, refused: 2 }])
  expect(peerEdges).toEqual([])
})
