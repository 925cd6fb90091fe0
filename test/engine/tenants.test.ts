import { afterAll, afterEach, beforeAll, expect, test } from 'vitest'
import { MINUTE_MS } from '../../collector/base/clock.ts'
import { encodeAsker, READER_HEADER } from '../../collector/base/engine/reader-header.ts'
import { DAY_MS } from '../../protocol/time.ts'
import { OFFER, threadsOfTenant } from '../access/tenants.ts'
import { startHook, type Hook } from '../alerts/receivers.ts'
import { alwaysQuoteProblems, startTestEngine, type TestEngine } from '../support/engine.ts'
import { offerReports } from '../support/offers.ts'
import { summaryOf } from '../support/reading.ts'
import { T0, wireReport, type ReportParts } from '../support/reports.ts'

const WATCHED = ['town', 'bank', 'flooding', 'calm', 'outage', 'healthy', 'leaver']
let running: TestEngine
let hook: Hook
const channel = (name: string, tenants?: string[]) => ({ name, type: 'webhook', url: `${hook.url}/${name}`, tenants })
const settings = (channels = WATCHED.map((tenant) => channel(tenant, [tenant]))) => ({
  access: { ingest: [{ token: 'a-token', tenant: 'stock' }] },
  alerts: {
    channels: [channel('platform'), ...channels],
    rules: [{ name: 'share', when: 'error-share', handler: 'shaky-relay', above: '10%', 'min-count': 2 }],
  },
})

beforeAll(async () => {
  alwaysQuoteProblems()
  hook = await startHook()
  running = await startTestEngine(settings())
})
afterEach(async () => expect((await running.engine.health()).warnings).toEqual([]))
afterAll(async () => {
  await running.stop()
  await hook.stop()
})

function as(tenants: string[], path: string, method = 'GET', body?: object) {
  const headers = { [READER_HEADER]: encodeAsker({ name: 'clerk', tenants }), 'content-type': 'application/json' }
  return running.get(path, { method, headers, body: body && JSON.stringify(body) })
}
const ids = ({ threads }: { threads: { id: string }[] }) => threads.map(({ id }) => id).sort()
const sent = (id: string, label: string, tenant?: string, parts: ReportParts = {}) =>
  wireReport(`${id}.0`, label, { tenant, ...parts })
const told = (name: string) =>
  hook.requests.filter(({ path }) => path === `/${name}`).map(({ body }) => JSON.parse(body).alert)

test('two tenants with one label are two agents, and a renamed one stays one', async () => {
  await running.post([
    sent('one', 'Clinic', 'north'),
    sent('two', 'Clinic', 'south', { outcome: 'ERR (locked)' }),
    sent('between', 'Clinic', 'north'),
    wireReport('between', 'Clinic', { tenant: 'south', atMs: 10 }),
    sent('old', 'Old name', 'east'),
    sent('new', 'New name', 'east', { atMs: 1000 }),
    sent('issued', 'stock-issuer', 'stock'),
    sent('verified', 'stock-verifier', 'stock'),
    sent('inside', 'west-app', 'west'),
    wireReport('inside', 'west-server', { tenant: 'west' }),
  ])
  const expected = {
    'Clinic (north)': 2,
    'Clinic (south)': 2,
    'New name': 2,
    'stock-issuer': 1,
    'stock-verifier': 1,
    'west-app': 1,
    'west-server': 1,
  }
  const counts = (agents: { handler: string; threads: number }[]) =>
    Object.fromEntries(agents.map(({ handler, threads }) => [handler, threads]))
  const routes = await running.get('/api/routes')
  expect([counts(routes.nodes), counts((await running.get('/api/agents')).agents)]).toEqual([expected, expected])
  expect(routes.edges).toContainEqual(expect.objectContaining({ from: 'Clinic (north)', to: 'Clinic (south)' }))
  expect((await running.get('/jaeger/api/services')).data.sort()).toEqual(Object.keys(expected))
  for (const [name, threads] of Object.entries(expected)) {
    const named = encodeURIComponent(name)
    expect((await running.get(`/api/threads?handler=${named}`)).threads, name).toHaveLength(threads)
    expect((await running.get(`/api/agent?handler=${named}`)).agent).toMatchObject({ handler: name, threads })
    expect((await running.get(`/jaeger/api/traces?service=${named}`)).data, name).toHaveLength(threads)
  }
  expect(ids(await running.get('/api/threads?handler=Clinic'))).toEqual(['between', 'one', 'two'])
  expect((await running.get('/api/problems')).problems[0]).toMatchObject({ handler: 'Clinic (south)', likeThreads: 2 })

  const page = await running.get('/api/threads/between')
  expect(page).toMatchObject({ status: 'ok', handlers: ['Clinic (north)', 'Clinic (south)'] })
  expect((await running.get('/api/threads?id=between')).threads).toEqual([summaryOf(page)])
  expect((await running.get('/api/threads/one')).handlers).toEqual(['Clinic'])
  const seen = await as(['north'], '/api/threads/between')
  expect(seen.handlers).toEqual(['Clinic (north)', expect.stringMatching(/^Clinic \(~\w+\)$/)])
  expect((await as(['north'], '/api/threads?id=between')).threads).toEqual([summaryOf(seen)])
  const inViews = await running.store.reads.rows(
    "SELECT handler FROM hop_view WHERE thread_id = 'one' UNION ALL SELECT handlers[1] FROM thread_view WHERE id = 'one'",
  )
  expect(inViews).toEqual([{ handler: 'Clinic' }, { handler: 'Clinic' }])
})

test('a reader with several tenants has each thread once, and can narrow to one', async () => {
  await running.post([
    sent('pair', 'a', 'first', { connection_id: 'of-first' }),
    wireReport('pair', 'b', { tenant: 'second', connection_id: 'of-second' }),
    sent('with-stranger', 'b', 'second'),
    wireReport('with-stranger', 'c', { tenant: 'another' }),
    sent('alone', 'a', 'first'),
  ])
  const both = ['first', 'second']
  expect(ids(await as(both, '/api/threads'))).toEqual(['alone', 'pair', 'with-stranger'])
  expect(ids(await as(both, '/api/threads?connection=of-second'))).toEqual(['pair'])
  expect(ids(await as(both, '/api/threads?tenant=first'))).toEqual(['alone', 'pair'])
  expect(ids(await as(both, '/api/threads?tenant=another'))).toEqual([])
  expect((await as(both, '/api/threads/pair')).connectionIds).toEqual(['of-first', 'of-second'])
  expect(await as(both, '/api/stats')).toMatchObject({ threads: 3, reports: 5 })
  expect((await as(both, '/api/export')).trimEnd().split('\n')).toHaveLength(5)
  expect((await running.get('/api/threads?tenant=first&id=pair')).threads[0].tenants).toEqual(both)
})

test("a tenant's row follows its thread when that joins another, also after a restart", async () => {
  await running.post(['early', 'late'].map((id) => wireReport(`${id}.1`, 'own-relay', { tenant: 'carrier' })))
  expect(ids(await as(['carrier'], '/api/threads'))).toEqual(['early', 'late'])
  await running.post([sent('early', 'someone', undefined, { thread: 'joined' })])
  await running.restart(settings())
  await running.post([sent('late', 'someone', undefined, { thread: 'joined' })])
  expect(ids(await as(['carrier'], '/api/threads'))).toEqual(['joined'])

  await running.store.background.command('TRUNCATE TABLE tenant_threads')
  await running.engine.leader!.rebuild()
  expect(ids(await as(['carrier'], '/api/threads'))).toEqual(['joined'])
})

test("a tenant learns that a shared mediator lost their message, without the mediator's ids", async () => {
  const atRelay = { connection_id: 'the-connection-to-the-phone', instance: 'pod-1' }
  await running.post([
    sent('lost', 'shop', 'shop', { type: OFFER }),
    wireReport('lost.1', 'pickup-relay', { ...atRelay, outcome: 'PEND (queued)', queue_id: 'row-7' }),
    wireReport('poll', 'pickup-relay', {
      ...atRelay,
      type: 'messagepickup/2.0/status-request',
      atMs: 9000,
      queue_length: 0,
    }),
  ])
  const [whole, seen] = [await running.get('/api/threads/lost'), await as(['shop'], '/api/threads/lost')]
  expect(seen.findings[0].text).toContain('is lost')
  expect(seen.findings).toEqual(whole.findings)
  expect(JSON.stringify(seen)).not.toContain('phone')
  expect((await as(['shop'], '/api/threads')).threads).toEqual([summaryOf(seen)])
  await expect(as(['shop'], `/api/threads/${encodeURIComponent(' queue row-7 at pickup-relay')}`)).rejects.toThrow(
    '404',
  )
})

test("a tenant's channel is told of their threads with their counts, and their silence holds only their alerts", async () => {
  const dropped = (id: string, tenant: string) => [
    sent(id, 'Issuer', tenant),
    wireReport(`${id}.1`, 'shaky-relay', { outcome: 'ERR (disk full)' }),
  ]
  await running.post([...dropped('t1', 'town'), ...dropped('t2', 'town'), ...dropped('b1', 'bank')])
  const counts = (name: string, rule = 'errors') =>
    told(name)
      .filter((alert) => alert.handler === 'shaky-relay' && alert.rule === rule)
      .map(({ count, threads, forTenant }) => [forTenant, count, threads])
  await expect
    .poll(() => ['platform', 'town', 'bank'].flatMap((name) => counts(name)))
    .toEqual([
      [undefined, 3, 3],
      ['town', 2, 2],
      ['bank', 1, 1],
    ])
  expect((await as(['town'], '/api/alerts')).alerts).toMatchObject([{ threads: 2 }])
  running.clock.advance(20_000)
  await expect.poll(() => counts('town', 'share')).toHaveLength(1)
  expect((await as(['bank'], '/api/alerts')).alerts).toHaveLength(1)

  const silenced = async (page: Promise<{ alerts: { silencedUntil: string | null }[] }>) =>
    (await page).alerts.some(({ silencedUntil }) => silencedUntil)
  const everyone = () =>
    Promise.all([running.get('/api/alerts'), as(['town'], '/api/alerts'), as(['bank'], '/api/alerts')].map(silenced))
  await as(['town'], '/api/silences', 'POST', { duration: '1m' })
  expect(await everyone()).toEqual([false, true, false])
  const init = { method: 'POST', headers: { 'content-type': 'application/json' }, body: '{"duration":"1m"}' }
  await running.get('/api/silences', init)
  expect(await everyone()).toEqual([true, true, true])
  expect((await as(['town'], '/api/silences')).silences).toMatchObject([{ tenants: ['town'], author: 'clerk' }])
  expect((await running.get('/api/silences')).silences).toHaveLength(2)
  running.clock.advance(2 * MINUTE_MS)
})

test("one tenant's flood folds none of another's alerts, for them or for the platform", async () => {
  const word = (index: number) => [...index.toString(6)].map((digit) => 'ghjklm'[Number(digit)]).join('')
  for (let batch = 0; batch < 4; batch++) {
    const numbers = Array.from({ length: 20 }, (_, index) => 20 * batch + index)
    await running.post(
      numbers.map((n) => sent(`flood-${n}`, `x${word(n)}`, 'flooding', { outcome: `ERR (${word(n)} broke)` })),
    )
  }
  await running.post([sent('calm', 'Library', 'calm', { outcome: 'ERR (g broke)' })])
  for (const name of ['calm', 'platform'])
    await expect
      .poll(() => told(name))
      .toContainEqual(expect.objectContaining({ handler: 'Library', cause: 'g broke' }))
  expect(told('calm')).toHaveLength(1)
})

test("each tenant's outage is judged by their own threads", async () => {
  let made = 0
  async function offers(count: number, tenant: string, isAnswered: boolean) {
    const atMs = running.clock.now() - T0
    running.clock.advance(5000)
    const reports = Array.from({ length: count }, (_, index) =>
      offerReports({ id: `o${made++}`, atMs: atMs + index, endpoint: 'https://relay.example', isAnswered }),
    )
    await running.post(reports.flat().map((report) => ({ ...report, tenant })))
  }
  await offers(60, 'outage', true)
  await offers(3, 'healthy', true)
  await offers(30, 'outage', false)
  await running.track(6 * MINUTE_MS)

  const isSilence = ({ rule }: { rule: string }) => rule === 'silent-endpoint'
  await expect.poll(() => told('outage').filter(isSilence)).toMatchObject([{ threads: 30 }])
  const [problem] = (await running.get('/api/problems?tenant=outage')).problems
  expect(problem).toMatchObject({ state: 'active', threads: 30, likeThreads: 90 })
  expect((await running.get(`/api/threads?${new URLSearchParams(problem.threadFilter)}`)).threads).toHaveLength(30)
  expect([(await as(['healthy'], '/api/problems')).problems, told('healthy')]).toEqual([[], []])

  const stateFor = async (...tenants: string[]) => (await as(tenants, `/api/problems/${problem.id}`)).state
  await as(['outage'], `/api/problems/${problem.id}/resolution`, 'POST')
  expect([await stateFor('outage'), await stateFor('healthy', 'outage')]).toEqual(['resolved', 'active'])
  expect((await running.get(`/api/problems/${problem.id}`)).state).toBe('active')
})

test('a channel that no longer has a tenant is not sent what it was still owed', async () => {
  hook.answer = ({ path }) => (path === '/town' ? 503 : 200)
  await running.post([sent('t3', 'Issuer', 'town', { outcome: 'ERR (owed)' })])
  const delivery = async () =>
    (await as(['town'], '/api/alerts?handler=Issuer')).alerts.find(({ cause }: { cause: string }) => cause === 'owed')
      ?.deliveries[0]?.state
  await expect.poll(delivery).toBe('retrying')
  await running.restart(settings([channel('town', ['bank']), channel('leaver', ['leaver'])]))
  await expect.poll(delivery).toBe('cancelled')
  hook.answer = () => 200
})

test('forget removes a tenant from every table, and leaves the totals of the past and the other party', async () => {
  await running.post([sent('long-ago', 'Leaving Ltd', 'leaver')])
  running.clock.advance(31 * DAY_MS)
  const history = () =>
    running.store.reads.rows<{ sum: number }>('SELECT sum(threads) AS sum FROM result_history FINAL')
  await expect.poll(async () => (await as(['leaver'], '/api/threads')).threads).toEqual([])
  expect((await as(['leaver'], '/api/results?by=tenant')).results).toMatchObject([{ tenant: 'leaver' }])
  const before = await history()

  await running.post([
    ...threadsOfTenant('leaver', 'Leaving Ltd', 'gone', {}).filter((one) => !JSON.stringify(one).includes('relay')),
    sent('joint', 'Leaving Ltd', 'leaver', { outcome: 'ERR (gone-text)' }),
    wireReport('joint', 'Staying', { tenant: 'bank' }),
  ])
  await as(['leaver'], '/api/silences', 'POST', { duration: '1h' })
  const [{ problemId }] = (await as(['leaver'], '/api/alerts')).alerts
  await as(['leaver'], `/api/problems/${problemId}/resolution`, 'POST')
  await running.engine.settle()
  expect(await running.engine.leader!.forget({ tenant: 'leaver' })).toMatchObject({ reports: 9, left: [] })

  const tables = await running.store.reads.rows<{ name: string }>(
    "SELECT name FROM system.tables WHERE database = currentDatabase() AND engine LIKE '%MergeTree'",
  )
  for (const { name } of tables)
    expect
      .soft(await running.store.reads.text(`SELECT * FROM ${name}`, {}, 'TabSeparated'), name)
      .not.toMatch(/leaver|Leaving|gone-text/)
  expect((await as(['bank'], '/api/threads')).threads).toMatchObject([{ id: 'joint', handlers: ['Staying'] }])
  expect(await history()).toEqual(before)
})

test("a history names the mediator where a message waits as the mediator's page does", async () => {
  await running.post([
    sent('held', 'Issuer', 'ferry', { tags: { user: 'traveller' } }),
    wireReport('held.1', 'Mailbox', { tenant: 'upper', outcome: 'PEND (queued for pickup)' }),
    wireReport('passed.1', 'Mailbox', { tenant: 'lower' }),
  ])
  const { threads } = await running.get('/api/history?tag=user=traveller')
  expect(threads).toMatchObject([{ id: 'held', waiting: [{ handler: 'Mailbox (upper)' }] }])
  expect((await running.get('/api/agent?handler=Mailbox (upper)')).waiting).toMatchObject([{ threadId: 'held' }])
})
