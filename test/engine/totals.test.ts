import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { MAX_LISTED, MAX_TEXT_LENGTH } from '../../collector/threads/totals/agent-detail.ts'
import { MAX_AGENTS } from '../../collector/threads/totals/agents.ts'
import { MAX_PROTOCOLS, MAX_STEPS } from '../../collector/threads/totals/funnels.ts'
import { MAX_NODES } from '../../collector/threads/totals/graph.ts'
import {
  agentDetailSchema,
  agentsSchema,
  protocolsSchema,
  routesSchema,
} from '../../collector/threads/totals/schemas.ts'
import { startCollector, type Collector } from '../support/collector.ts'
import { AWKWARD_NAME, finishedIssuance, issuances } from '../support/issuances.ts'
import { wireReport } from '../support/reports.ts'

let collector: Collector
beforeAll(async () => void (collector = await startCollector()))
afterAll(() => collector.stop())

const query = (parameters: Record<string, string>): string => new URLSearchParams(parameters).toString()
const routes = async (search = '') => routesSchema.parse(await collector.get(`/api/routes?${search}`))
const agents = async (search = '') => agentsSchema.parse(await collector.get(`/api/agents?${search}`))
const protocols = async (search = '') => protocolsSchema.parse(await collector.get(`/api/protocols?${search}`))
const agent = async (handler: string) =>
  agentDetailSchema.parse(await collector.get(`/api/agent?${query({ handler })}`))
const listed = async (filter: Record<string, string>): Promise<number> =>
  (await collector.get(`/api/threads?${query(filter)}`)).threads.length

async function post(reports: unknown[]): Promise<void> {
  await collector.post(reports)
  await collector.settle()
}

test('answers with nothing before any report has come', async () => {
  expect(await routes()).toEqual({ crowd: null, nodes: [], edges: [], peers: [], peerEdges: [], truncated: false })
  expect(await agents()).toMatchObject({ agents: [] })
  expect(await protocols()).toEqual({ protocols: [], truncated: false })
  expect(await agent('nobody')).toMatchObject({ agent: null, series: [] })
})

test.each(['routes?from=yesterday', 'agent'])('says what is wrong with /api/%s', async (path) => {
  const response = await fetch(`${collector.url}/api/${path}`)
  expect(response.status).toBe(400)
  expect(await response.json()).toEqual({ error: expect.stringMatching(/from|handler/) })
})

describe('with five issuances, each posted twice', () => {
  beforeAll(async () => {
    const strays = [
      { handler: 'mediator', outcome: 'ERR (could not decrypt)' },
      wireReport('unnumbered', 'mediator', { type: 'routing/1.0/forward', elapsedMs: 9 }),
    ]
    for (let time = 0; time < 2; time++) await post([...issuances(), ...strays])
  })

  test('draws each message through its mediator, with errors and transit times', async () => {
    const { edges } = await routes()
    expect(
      edges.map(({ from, to, threads, messages, errors, transit }) => [
        from,
        to,
        threads,
        messages,
        errors,
        transit?.p50Ms,
      ]),
    ).toEqual([
      ['faber', 'mediator', 5, 8, 0, 10],
      ['alice', 'faber', 3, 5, 1, 25],
      ['mediator', 'alice', 3, 5, 0, 13],
      ['mediator', AWKWARD_NAME, 1, 2, 0, 13],
      [AWKWARD_NAME, 'faber', 1, 2, 0, 25],
    ])
  })

  test('counts the threads that a click on a node or an edge lists', async () => {
    const { nodes, edges } = await routes()
    expect(nodes).toHaveLength(4)
    for (const { handler, threads, errorThreads, unjoinedForwards } of nodes) {
      expect(await listed({ handler })).toBe(threads)
      expect(await listed({ handler, status: 'error' })).toBe(errorThreads)
      expect(await listed({ handler, kind: 'forward' })).toBe(unjoinedForwards)
    }
    for (const { from, to, threads } of edges) expect(await listed({ fromHandler: from, handler: to })).toBe(threads)
  })

  test('shows a handler’s load, its queue, and what belongs to no thread', async () => {
    const detail = await agent('mediator')
    expect(detail.agent).toMatchObject({
      sent: 0,
      forwarded: 9,
      received: 0,
      queued: 1,
      lastToReport: 2,
      looseReports: 1,
    })
    expect(detail.agent?.handling).toMatchObject({ p50Ms: 2, p99Ms: 9 })
    expect(detail.series.reduce((sum, { hops }) => sum + hops, 0)).toBe(9)
    expect(detail.looseReports).toMatchObject([{ outcome: 'ERR', text: 'ERR (could not decrypt)' }])
    expect(detail.unjoinedForwards).toMatchObject([{ id: 'unnumbered', outcome: 'OK', handlingMs: 9 }])
    expect((await agents()).agents).toContainEqual(detail.agent)
  })

  test('finds a handler by its name or part of it, whatever it holds', async () => {
    expect((await agent(AWKWARD_NAME)).agent).toMatchObject({ threads: 1, sent: 2, received: 2 })
    expect((await agents(query({ q: '100% Ü' }))).agents).toMatchObject([{ handler: AWKWARD_NAME }])
  })

  test('says how many threads reach each step, where they stop, and how long the step takes', async () => {
    const [funnel] = (await protocols('protocol=issue-credential/2.0')).protocols
    expect(funnel).toMatchObject({
      threads: 5,
      statuses: { ok: 3, error: 1, pending: 1, stalled: 0 },
      duration: { p50Ms: 430 },
    })
    expect(funnel?.steps).toMatchObject([
      { name: 'offer-credential', threads: 5, last: { pending: 1, ok: 0 }, time: { p50Ms: 30 } },
      { name: 'request-credential', threads: 4, last: { error: 1 }, time: { p50Ms: 100 }, optional: false },
      { name: 'issue-credential', threads: 3, time: { samples: 3, p50Ms: 200 } },
      { name: 'ack', threads: 3, last: { ok: 3 } },
    ])
    expect((await protocols('protocol=issue-credential/1.0')).protocols).toEqual([])
  })

  test('takes both ends of a window as the list does', async () => {
    const heardAtMs = Date.parse((await collector.get('/api/threads/queued')).firstHeardAt)
    expect((await protocols(`from=${heardAtMs}&to=${heardAtMs}`)).protocols).toMatchObject([{ threads: 5 }])
    expect((await protocols(`from=${heardAtMs + 1}`)).protocols).toEqual([])
    expect((await routes(`to=${heardAtMs - 1}`)).nodes).toEqual([])
    expect((await agents(`from=${heardAtMs}&to=0`)).agents).toEqual([])
  })

  test('follows a thread that moves on', async () => {
    await post(finishedIssuance('queued', 'alice').slice(2))
    expect((await agent('mediator')).agent).toMatchObject({ queued: 0 })
    expect((await protocols()).protocols).toMatchObject([{ statuses: { ok: 4, pending: 0 } }])
  })
})

test('gives the offset of a handler whose clock is wrong', async () => {
  await post([wireReport('skewed.0', 'on-time'), wireReport('skewed', 'behind', { atMs: -5000 })])
  const { clockOffsetsMs } = await collector.get('/api/threads/skewed')
  const [handler, offsetMs] = Object.entries(clockOffsetsMs)[0]!
  expect((await agent(handler)).agent?.clockOffsetMs).toBe(offsetMs)
})

test('orders the steps of an unknown protocol as they come, and blames the step before a problem report', async () => {
  const names = ['zig', 'mid', 'problem-report', 'problem_report']
  await post(
    names.map((name, index) => wireReport(name, 'bob', { thread: 'zig', type: `dance/1.0/${name}`, atMs: index })),
  )
  const [funnel] = (await protocols('protocol=dance')).protocols
  expect(funnel?.steps.map(({ name, last }) => [name, Math.max(...Object.values(last))])).toEqual([
    ['zig', 0],
    ['mid', 1],
    ['problem-report', 0],
    ['problem_report', 0],
  ])
})

test('cuts every answer short, and says so, when strangers make up names', async () => {
  const many = <Item>(count: number, make: (index: number) => Item): Item[] =>
    Array.from({ length: count + 1 }, (_, index) => make(index))
  await post([
    ...many(MAX_AGENTS, (index) =>
      wireReport(`m${index}`, `${index}`.padEnd(2000, 'x'), { type: `made-up${index}/1.0/a` }),
    ),
    ...many(MAX_STEPS, (index) => wireReport(`s${index}`, 'bob', { thread: 's0', type: `long/1.0/step${index}` })),
    ...many(MAX_LISTED, (index) => ({ handler: 'noisy', outcome: `ERR (${index} ${'x'.repeat(MAX_TEXT_LENGTH)})` })),
  ])
  expect(await agents()).toMatchObject({ agents: { length: MAX_AGENTS }, truncated: true })
  expect(await routes()).toMatchObject({ nodes: { length: MAX_NODES }, truncated: true })
  expect(await protocols()).toMatchObject({ protocols: { length: MAX_PROTOCOLS }, truncated: true })
  expect(await protocols('protocol=long')).toMatchObject({
    protocols: [{ steps: { length: MAX_STEPS } }],
    truncated: true,
  })
  const { looseReports } = await agent('noisy')
  expect(looseReports.map(({ body }) => body.length)).toEqual(Array(MAX_LISTED).fill(MAX_TEXT_LENGTH))
})
