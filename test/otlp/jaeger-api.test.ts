import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { jaegerTraceSchema, type JaegerTrace } from '../../collector/features/jaeger/model.ts'
import { traceIdOf } from '../../collector/threads/spans/span.ts'
import { startCollector, type Collector } from '../support/collector.ts'
import { T0, wireReport } from '../support/reports.ts'
import { relayed } from './routes.ts'

const UUID = '007c1e52-93ab-4c0d-8e11-5f2a6b7c8d9e'
const ODD_ID = `it's "odd"\\ / ünï 50%`
const ODD_HANDLER = "ops/o'brien agent"
const HOUR_MS = 3_600_000
const RECENT = 120

let collector: Collector
beforeAll(async () => {
  collector = await startCollector()
  await collector.post([
    ...relayed(UUID, { outcome: 'ERR (no such key)', type: 'trust_ping/1.0/ping' }),
    ...relayed('slow', { elapsedMs: 2000, atMs: HOUR_MS }),
    wireReport(ODD_ID, ODD_HANDLER),
    wireReport('lone.1', 'relay'),
    wireReport('complaint', 'carol', { type: 'notification/1.0/problem-report', parent_thread_id: 'unreported' }),
    wireReport('N/A', 'controller', { thread: 'no-hops' }),
    { handler: 'loner', outcome: 'ERR (cannot decrypt)' },
  ])
  await collector.settle()
  await collector.post(
    Array.from({ length: RECENT }, (_, index) => relayed(`recent-${index}`, { atMs: 2 * HOUR_MS })).flat(),
  )
  await collector.settle()
})
afterAll(() => collector.stop())

const get = (path: string): Promise<any> => collector.get(`/jaeger/api/${path}`)
const threadIdOf = ({ spans }: JaegerTrace): unknown =>
  spans[0]!.tags.find(({ key }) => key === 'messaging.message.conversation_id')!.value
const search = async (query: Record<string, string>): Promise<unknown[]> =>
  (await get(`traces?${new URLSearchParams(query)}`)).data.map(threadIdOf)

describe('a trace', () => {
  it('has a span for each hop, parented along the route, in microseconds', async () => {
    const { spans, processes } = jaegerTraceSchema.parse((await get(`traces/${UUID.replaceAll('-', '')}`)).data[0])
    expect(
      spans.map((span) => [processes[span.processID]!.serviceName, span.operationName, span.startTime, span.duration]),
    ).toEqual([
      ['alice', 'send ping', T0 * 1000, 5000],
      ['relay', 'forward ping', (T0 + 10) * 1000, 10_000],
      ['bob', 'receive ping', (T0 + 30) * 1000, 30_000],
    ])
    expect(spans.map(({ references }) => references[0]?.spanID)).toEqual([
      undefined,
      spans[0]!.spanID,
      spans[1]!.spanID,
    ])
    expect(spans[2]!.tags).toContainEqual({ key: 'error', type: 'bool', value: true })
  })

  it.each([UUID, 'slow', ODD_ID, 'lone', 'complaint', 'no-hops'])('is found by its trace id: %s', async (id) => {
    expect(threadIdOf((await get(`traces/${traceIdOf(id)}`)).data[0])).toBe(id)
  })

  it.each(['7C1E5293AB4C0D8E115F2A6B7C8D9E', UUID, `${UUID}.1`])('is found by %s too', async (id) => {
    expect(threadIdOf((await get(`traces/${id}`)).data[0])).toBe(UUID)
  })

  it('is not found by an id that only starts like its own', async () => {
    const id = traceIdOf('slow').slice(0, 16).padEnd(32, '0')
    const [v1, v3] = await Promise.all(
      ['', 'v3/'].map((api) => fetch(`${collector.url}/jaeger/api/${api}traces/${id}`)),
    )
    expect([v1!.status, await v1!.json()]).toMatchObject([404, { data: null, errors: [{ code: 404 }] }])
    expect([v3!.status, await v3!.json()]).toMatchObject([404, { error: { httpCode: 404 } }])
  })

  it('comes as OTLP in API v3, with integers as strings', async () => {
    const { resourceSpans } = (await get(`v3/traces/${traceIdOf(UUID)}`)).result
    expect(resourceSpans[1].resource.attributes).toEqual([{ key: 'service.name', value: { stringValue: 'relay' } }])
    const [span] = resourceSpans[1].scopeSpans[0].spans
    expect(span).toMatchObject({ traceId: traceIdOf(UUID), kind: 4, startTimeUnixNano: `${T0 + 10}000000` })
    expect(span.attributes).toContainEqual({ key: 'didcomm.hop.position', value: { intValue: '1' } })
  })
})

describe('a search', () => {
  it.each<[Record<string, string>, string[]]>([
    [{ service: 'bob', tags: '{"error":"true"}' }, [UUID]],
    [{ service: 'alice', tags: '{"error":"true"}' }, []],
    [{ service: 'alice', tag: 'didtrace.thread.status:error' }, [UUID]],
    [{ service: 'relay', operation: 'forward ping' }, [UUID]],
    [{ service: 'relay', operation: 'send ping' }, []],
    [{ tags: '{"didcomm.message.type":"https://didcomm.org/trust_ping/1.0/ping"}' }, [UUID]],
    [{ tags: '{"event":"ERR (no such key)","span.kind":"consumer"}' }, [UUID]],
    [{ tags: JSON.stringify({ 'messaging.message.id': ODD_ID }) }, [ODD_ID]],
    [{ tags: '{"constructor":"x"}' }, []],
    [{ service: ODD_HANDLER }, [ODD_ID]],
    [{ service: 'controller', operation: 'events' }, ['no-hops']],
    [{ service: 'bob', minDuration: '2s', maxDuration: '2000000us' }, ['slow']],
    [{ service: 'bob', minDuration: '2001ms' }, []],
    [{ service: 'bob', start: `${T0 + HOUR_MS}000`, end: `${T0 + HOUR_MS + 30}000` }, ['slow']],
    [{ service: 'bob', start: `${T0 + HOUR_MS}000`, end: `${T0 + HOUR_MS + 29}000` }, []],
  ])('applies %o before the limit', async (query, ids) => {
    expect(await search({ ...query, limit: '1' })).toEqual(ids)
  })

  it('gives the newest hundred unless told', async () => {
    expect(
      (await search({ service: 'bob', operation: '' })).filter((id) => String(id).startsWith('recent')),
    ).toHaveLength(100)
    expect(await search({ service: 'bob', limit: '5000' })).toHaveLength(RECENT + 2)
  })

  it('takes times as Grafana writes them in API v3', async () => {
    const window = 'query.start_time_min=2026-03-01T12:00:00.000000001+01:00&query.start_time_max=2026-03-01T11:30:00Z'
    const { resourceSpans } = (await get(`v3/traces?query.service_name=bob&${window}`)).result
    expect(resourceSpans.map(({ scopeSpans }: any) => scopeSpans[0].spans[0].traceId)).toEqual(
      Array(3).fill(traceIdOf('slow')),
    )
  })

  it('takes API v3’s parameters in camel case, and sums up the traces that it finds', async () => {
    const window = 'query.startTimeMin=2026-03-01T11:00:00Z&query.startTimeMax=2026-03-01T11:30:00Z'
    const { resourceSpans } = (await get(`v3/traces?query.serviceName=bob&${window}`)).result
    const spans = resourceSpans.flatMap(({ scopeSpans }: any) => scopeSpans[0].spans)
    expect((await get(`v3/trace-summaries?query.serviceName=bob&${window}`)).summaries).toMatchObject([
      {
        traceId: traceIdOf('slow'),
        spanCount: spans.length,
        orphanSpanCount: 0,
        minStartTimeUnixNano: spans[0].startTimeUnixNano,
      },
    ])
    expect(await get('v3/trace-summaries?query.serviceName=nobody')).toEqual({ summaries: [] })
  })

  it.each(['tags=error', 'tags=[1]', 'tag=error', 'minDuration=5', 'limit=-1', 'start=noon'])(
    'refuses %s',
    async (query) => {
      const response = await fetch(`${collector.url}/jaeger/api/traces?${query}`)
      expect([response.status, await response.json()]).toEqual([
        400,
        { error: expect.stringContaining(query.split('=')[0]!) },
      ])
    },
  )
})

it('lists services and their operations', async () => {
  const services = ['alice', 'bob', 'carol', 'controller', ODD_HANDLER, 'relay']
  expect((await get('services')).data).toEqual(services)
  expect(await get('v3/services')).toEqual({ services })
  expect((await get('services/bob/operations')).data).toEqual(['receive message', 'receive ping'])
  expect((await get('services/controller/operations')).data).toEqual(['events'])
  expect((await get('operations?service=bob&spanKind=producer')).data).toEqual([])
})

it('reads a service’s name however Grafana escapes it', async () => {
  for (const name of [encodeURIComponent(ODD_HANDLER), encodeURI(ODD_HANDLER)]) {
    expect((await get(`services/${name}/operations`)).data).toEqual(['receive message'])
  }
  expect(await get('v3/operations?service=ops%252Fo%2527brien%2Bagent')).toEqual({
    operations: [{ name: 'receive message', spanKind: 'consumer' }],
  })
})

it('counts dependencies up to the moment', async () => {
  expect((await get('dependencies')).data).toEqual([
    { parent: 'alice', child: 'relay', callCount: RECENT + 2 },
    { parent: 'relay', child: 'bob', callCount: RECENT + 2 },
  ])
  expect((await get(`dependencies?endTs=${Date.now() - HOUR_MS}&lookback=${HOUR_MS}`)).data).toEqual([])
})
