import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { MINUTE_MS } from '../../collector/base/clock.ts'
import { problemsSchema, type Problem } from '../../collector/threads/problems/schemas.ts'
import { agentDetailSchema, endpointsSchema, routesSchema } from '../../collector/threads/totals/schemas.ts'
import { startTestEngine, type TestEngine } from '../support/engine.ts'
import { offerReports, swallowedOffers } from '../support/offers.ts'
import { T0, wireReport } from '../support/reports.ts'

const RELAY = 'https://relay.example'
let running: TestEngine
/** Each group of tests looks only at the threads that it has posted. */
let fromMs = 0
beforeAll(async () => void (running = await startTestEngine({ 'handler-groups': { kiosks: 'kiosk-*' } })))
afterAll(() => running.stop())

async function begin(reports: unknown[]): Promise<void> {
  running.clock.advance(MINUTE_MS)
  fromMs = running.clock.now()
  await running.post(reports)
}
const get = (path: string, query = '') => running.get(`/api/${path}?from=${fromMs}&${query}`)
const problems = async (query = ''): Promise<Problem[]> => problemsSchema.parse(await get('problems', query)).problems
const listed = async (query: string): Promise<string[]> =>
  (await get('threads', `limit=1000&${query}`)).threads.map(({ id }: { id: string }) => id).sort()

it('has no problem and no endpoint before any report has come', async () => {
  expect(await get('problems')).toMatchObject({ problems: [], truncated: false })
  expect(await get('endpoints')).toEqual({ endpoints: [], truncated: false })
})

describe('with a mediator that swallows every offer', () => {
  beforeAll(() => begin(swallowedOffers()))

  it('has no problem while the offers are pending', async () => {
    expect(await problems()).toEqual([])
    expect(await problems('thread=offer-299')).toEqual([])
    await running.track(6 * MINUTE_MS)
  })

  it('names the endpoint first, and blames no handler', async () => {
    const [worst, ...rest] = await problems()
    expect(worst).toMatchObject({
      text: expect.stringMatching(
        `^${RELAY} has answered none of 60 threads since .* UTC; before that, 95% were answered.$`,
      ),
      ...{ kind: 'no-receipt', handler: null, endpoint: RELAY, threads: 60, errors: 0, likeThreads: 100, share: 0.6 },
      inCommon: [],
    })
    expect(worst!.trend.reduce((sum, count) => sum + count)).toBe(60)
    expect(rest.map(({ text }) => text).sort()).toEqual([
      `No reply has come to 2 of the 100 threads sent to ${RELAY}.`,
      'No reply has come to 5 of the 100 threads sent to https://north.example.',
      'No reply has come to 5 of the 100 threads sent to https://south.example:8443.',
    ])
  })

  it("lists a problem's threads, and finds a thread's problem", async () => {
    const [worst] = await problems()
    expect(await listed(`problem=${worst!.id}`)).toHaveLength(60)
    expect(await problems('thread=offer-299')).toMatchObject([{ id: worst!.id, threads: 60 }])
    expect([await problems('thread=offer-0'), await problems('thread=none'), await listed('problem=x')]).toEqual([
      [],
      [],
      [],
    ])
  })

  it('counts each endpoint, and finds its threads', async () => {
    const { endpoints } = endpointsSchema.parse(await get('endpoints'))
    expect(endpoints.find(({ endpoint }) => endpoint === RELAY)).toMatchObject({
      ...{ threads: 100, answered: 38, replied: 38, waiting: 62, failed: 0, traced: false },
      reply: { samples: 38, p50Ms: 2000 },
    })
    for (const query of [`endpoint=${RELAY}`, `endpoint=${RELAY}/didcomm`, 'q=Relay.exa', `q=${RELAY}/didcomm`])
      expect(await listed(query)).toHaveLength(100)
  })

  it('draws the endpoints as peers of the issuer', async () => {
    const { nodes, peers, peerEdges } = routesSchema.parse(await get('routes'))
    expect([nodes.length, peers.length]).toEqual([1, 3])
    expect(peerEdges).toContainEqual({ from: 'issuer', endpoint: RELAY, threads: 100, failed: 0 })
  })
})

it("counts stock ACA-Py's endpoints, and draws none that a traced agent answers for", async () => {
  const deliver = (id: string, url: string, atMs = 0) =>
    ['START', 'END'].map((edge, index) =>
      wireReport(id, 'stock', { outcome: `OutboundTransportManager.DELIVER.${edge}.${url}`, atMs: atMs + index }),
    )
  await begin([
    ...[0, 10_000].flatMap((atMs) => deliver('lost', 'http://gone.example:8030/in', atMs)),
    ...deliver('taken', 'http://bob.example'),
    wireReport('taken', 'bob', { atMs: 9 }),
    ...deliver('hook', 'http://controller.example/topic/ping/'),
  ])
  expect((await get('endpoints')).endpoints).toMatchObject([
    { endpoint: 'http://bob.example', threads: 1, answered: 1, traced: true },
    { endpoint: 'http://gone.example:8030', threads: 1, answered: 0, failed: 1, traced: false },
  ])
  expect((await get('routes')).peers).toMatchObject([{ endpoint: 'http://gone.example:8030' }])
})

describe('with errors at many handlers', () => {
  const failing = (prefix: string, count: number, cause: string, more = {}) =>
    Array.from({ length: count }, (_, n) => [
      wireReport(`${prefix}-m${n}.0`, 'hub'),
      wireReport(`${prefix}-m${n}`, `${prefix}-${n}`, { outcome: `ERR (${cause} ${crypto.randomUUID()})`, ...more }),
    ]).flat()
  const healthy = Array.from({ length: 9 }, (_, n) => [
    wireReport(`fine-${n}.0`, 'hub'),
    wireReport(`fine-${n}`, 'clerk'),
  ])

  beforeAll(() =>
    begin([
      ...failing('wallet', 40, 'no such schema', { tags: { app: '3.1' } }),
      ...failing('kiosk', 15, 'out of paper'),
      ...failing('desk', 2, 'out of paper'),
      ...healthy.flat(),
    ]),
  )

  it('makes one problem of a cause, however many handlers have it', async () => {
    const found = (await problems()).filter(({ kind }) => kind === 'handler-error')
    expect(found.map(({ handler, handlers, threads }) => [handler, handlers, threads]).sort()).toEqual([
      [null, 17, 17],
      [null, 40, 40],
    ])
    expect(found[0]).toMatchObject({
      text: '40 agents failed in 40 threads: no such schema #.',
      inCommon: [{ kind: 'tag', value: 'app=3.1', share: 1, healthyShare: 0 }],
    })
    for (const { id, threads } of found) expect(await listed(`problem=${id}`)).toHaveLength(threads)
    expect(await problems('thread=desk-m1')).toMatchObject([{ threads: 17 }])
  })

  it('leads to the alert that counts its threads', async () => {
    const { alertId } = (await problems('thread=desk-m1'))[0]!
    expect(await running.get(`/api/alerts/${alertId}`)).toMatchObject({ state: 'firing', cause: 'out of paper #' })
  })

  it('draws a group as one node, and folds a crowd only when asked to', async () => {
    const nodesOf = async (query: string) => {
      const { nodes, edges } = routesSchema.parse(await get('routes', query))
      return {
        names: nodes.map(({ handler, isGroup, members }) => (isGroup ? `${handler} ${members}` : handler)),
        edges,
      }
    }
    expect((await nodesOf('')).names).toHaveLength(45)
    const { names, edges } = await nodesOf('fold=true')
    expect(names).toEqual(['hub', '* 42', 'kiosks 15', 'clerk'])
    expect(edges.map(({ to, errors }) => `${to} ${errors}`)).toEqual(['* 42', 'kiosks 15', 'clerk 0'])
    expect(await listed('fromHandler=hub&handler=kiosks')).toHaveLength(15)
  })
})

describe("with the operator's own ids", () => {
  const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736'
  const offer = (id: string, fields: object) =>
    offerReports({ id, endpoint: 'https://a.example', atMs: 0, isAnswered: true, fields })

  beforeAll(() =>
    begin([
      ...offer('first', { connection_id: 'Conn-1', record_id: 'rec-1', tags: { ticket: 'HELP-12', try: 2 } }),
      ...offer('second', { connection_id: 'Conn-1', traceparent: `00-${TRACE}-00f067aa0ba902b7-01` }),
      ...offer('third', { connection_id: 'Conn-12', traceparent: `00-${'0'.repeat(32)}-00f067aa0ba902b7-01` }),
      wireReport('cargo', 'mediator', { type: 'routing/1.0/forward', connection_id: 'Conn-1' }),
    ]),
  )

  it.each([
    ['q=Conn-1', ['cargo', 'first', 'second']],
    ['connection=Conn-1', ['cargo', 'first', 'second']],
    ['connection=rec-1', []],
    ['q=%20rec-1%20', ['first']],
    ['q=HELP-12', ['first']],
    ['q=HELP-1', []],
    [`q=${TRACE.toUpperCase()}`, ['second']],
    [`q=00-${TRACE}-00f067aa0ba902b7-01`, ['second']],
    [`q=${'0'.repeat(32)}`, []],
  ])('finds by %s', async (query, ids) => expect(await listed(query)).toEqual(ids))

  it("shows them on the thread, and links its span to the application's trace", async () => {
    expect(await running.get('/api/threads/first')).toMatchObject({
      ...{ connectionIds: ['Conn-1'], recordIds: ['rec-1'], traceIds: [], tags: { ticket: 'HELP-12', try: '2' } },
    })
    const { data } = await running.get('/jaeger/api/traces/second')
    expect(data[0].spans[0].references).toEqual([
      { refType: 'FOLLOWS_FROM', traceID: TRACE, spanID: '00f067aa0ba902b7' },
    ])
  })
})

describe('at a mediator', () => {
  const forward = (id: string, outcome: string, atMs: number, connection_id?: string) =>
    wireReport(id, 'relay', { type: 'routing/1.0/forward', outcome, atMs, connection_id })
  const pickup = (id: string, outcome: string) => [
    wireReport(id, 'relay', { type: 'messagepickup/2.0/status-request', outcome }),
    ...(outcome === 'OK'
      ? [wireReport(`${id}-s.0`, 'relay', { thread: id, type: 'messagepickup/2.0/status', atMs: 5 })]
      : []),
  ]
  const QUEUED = 'PEND (queued for pickup)'

  beforeAll(() =>
    begin([
      ...[forward('a1', QUEUED, 5000, 'ann'), forward('a2', QUEUED, 3000, 'ann'), forward('b1', QUEUED, 4000, 'bob')],
      ...[forward('b2', QUEUED, 0, 'bob'), forward('b2', 'OK (picked up)', 60_000, 'bob'), forward('n1', QUEUED, 9000)],
      ...pickup('poll', 'OK'),
      ...pickup('broken', 'ERR (no such key)'),
    ]),
  )

  it('lists what waits by recipient, and counts no time in the queue as handling', async () => {
    const { waiting, waitingConnections, agent } = agentDetailSchema.parse(await get('agent', 'handler=relay'))
    expect(waiting).toEqual([
      { connectionId: 'ann', messages: 2, oldestAt: new Date(T0 + 3000).toISOString(), threadId: 'a2' },
      expect.objectContaining({ connectionId: 'bob', messages: 1 }),
      expect.objectContaining({ connectionId: null, messages: 1 }),
    ])
    expect([waitingConnections, agent!.handling!.p99Ms]).toEqual([3, 0])
    expect((await running.get('/api/threads/b2')).messages[0].hops).toMatchObject([{ handlingMs: 0, queuedMs: 60_000 }])
  })

  it('hides untroubled housekeeping only when asked to', async () => {
    expect(await listed('protocol=messagepickup')).toEqual(['broken', 'poll'])
    expect(await listed('protocol=messagepickup&routine=hidden')).toEqual(['broken'])
  })
})

it('lists and pages an old log by its own times', async () => {
  const DAY = 86_400_000
  const old = Array.from({ length: 90 }, (_, n) => ({ id: `old-${n}`, atMs: -400 * DAY + ((n * 37) % 90) * 1000 }))
  for (const part of [0, 1, 2]) {
    const some = old.filter((_, index) => index % 3 === part)
    await running.post(
      some.map(({ id, atMs }) => wireReport(id, 'archive', { atMs })),
      true,
    )
  }
  const inOrder = old.toSorted((a, b) => a.atMs - b.atMs).map(({ id }) => id)
  for (const [sort, wanted] of Object.entries({ oldest: inOrder, newest: inOrder.toReversed() })) {
    const ids = []
    for (let cursor = ''; cursor !== null;) {
      const page = await running.get(`/api/threads?by=started&to=${T0 - DAY}&sort=${sort}&limit=7&cursor=${cursor}`)
      ids.push(...page.threads.map(({ id }: { id: string }) => id))
      cursor = page.next
    }
    expect(ids).toEqual(wanted)
  }
  const { from, bucketMs, buckets } = await running.get('/api/histogram?by=started&imported=true')
  expect([Date.parse(from), bucketMs, buckets.length]).toEqual([T0 - 400 * DAY, 1000, 90])
})

it('gives the way of one message as a route, not the list of handlers', async () => {
  const exchange = (id: string, name: string) => ({ thread: 'hello', type: `didexchange/1.1/${name}`, atMs: id.length })
  await begin([
    ...[
      wireReport('hello.0', 'wallet', exchange('', 'request')),
      wireReport('hello', 'issuer', exchange('a', 'request')),
    ],
    ...[wireReport('back.0', 'issuer', exchange('ab', 'response')), wireReport('back.1', 'gateway', { atMs: 3 })],
    wireReport('back.2', 'mediator', { atMs: 4, endpoint: 'wss://phone.example/in' }),
  ])
  expect((await get('threads')).threads).toMatchObject([
    { route: { handlers: ['issuer', 'gateway', 'mediator'], endpoint: 'wss://phone.example' } },
  ])
})
