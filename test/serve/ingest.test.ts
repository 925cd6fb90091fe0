import { execFileSync } from 'node:child_process'
import { connect } from 'node:net'
import { text } from 'node:stream/consumers'
import { gzipSync } from 'node:zlib'
import fc from 'fast-check'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { ROUTE_HEADER } from '../../collector/base/engine/route-header.ts'
import { limits } from '../../collector/base/limits.ts'
import { startCollector, type Collector } from '../support/collector.ts'
import { exportedLines } from '../support/reading.ts'
import { needs, promtool } from '../support/needs.ts'
import { wireReport } from '../support/reports.ts'

let collector: Collector
let slowClient: Promise<string>
const raw = (request: string) => {
  const socket = connect(Number(new URL(collector.url).port), '127.0.0.1')
  socket.write(request)
  return text(socket)
}

beforeAll(async () => {
  collector = await startCollector({ env: { NODE_OPTIONS: '--max-old-space-size=512' } })
  slowClient = raw('POST /v1/reports HTTP/1.1\r\nhost: 127.0.0.1\r\n')
})
afterAll(() => collector.stop())

async function post(body: string | Uint8Array, path = '/v1/reports') {
  const response = await fetch(collector.url + path, { method: 'POST', body: body as BodyInit })
  return { status: response.status, ...(await response.json()) }
}
const json = (id: string, parts = {}) => JSON.stringify(wireReport(id, 'bob', parts))

describe('ingest', () => {
  it.each([
    ['one report', json('a'), 1],
    ['an array', `[${json('a')},\n${json('b')}]`, 2],
    ['NDJSON', `${json('a')}\n${json('b')}\n`, 2],
    ['gzip', gzipSync(json('a')), 1],
    ['a message that carries reports', `{"@id":"m","~trace":{"target":"message","trace_reports":[${json('a')}]}}`, 1],
  ])('takes %s', async (_, body, accepted) => expect(await post(body)).toEqual({ status: 202, accepted, rejected: [] }))

  it('takes any path but those of the APIs', async () => {
    for (const path of ['/', '/acapy.events', '/v1/reportsacapy.events', '/healthz'])
      expect((await post(json('a'), path)).status).toBe(202)
    for (const path of ['/api/threads', '/jaeger/x'])
      expect(await post(json('a'), path)).toEqual({ status: 404, error: expect.any(String) })
  })

  it('keeps the good reports of a batch, and says what is wrong with the rest', async () => {
    expect(await post(`[${json('good')}, 7, {"handler":"lonely"}]`)).toEqual({
      status: 202,
      accepted: 1,
      rejected: [
        { index: 1, reason: expect.stringContaining('number') },
        { index: 2, reason: expect.stringContaining('msg_id') },
      ],
    })
    expect((await collector.get('/api/rejections')).rejections[0]).toMatchObject({ excerpt: '{"handler":"lonely"}' })
    await collector.settle()
    expect((await collector.get('/api/threads/good')).reportCount).toBe(1)
  })

  it.each(['', '[]', '{"msg_id":', '{}', gzipSync(json('a')).subarray(0, 30)])(
    'answers 400 with a cause to %j',
    async (body) => {
      expect(await post(body)).toMatchObject({ status: 400, accepted: 0, error: expect.stringMatching(/\w/) })
    },
  )

  it('stores and shows whatever it accepts, for any values in any fields', async () => {
    const fields = [
      'msg_id',
      'thread_id',
      'parent_thread_id',
      'handler',
      'traced_type',
      'outcome',
      'str_time',
      'timestamp',
      'elapsed_milli',
      'endpoint',
    ]
    const value = fc.oneof(
      fc.jsonValue({ maxDepth: 1 }),
      fc.constantFrom('x', 'x.1', '\ud800', 'ERR', 1e308, -1, 9e15, '9999-12-31T00:00:00Z', '1971-01-01'),
    )
    const reports = fc.sample(
      fc.record(Object.fromEntries(fields.map((field) => [field, value])), { requiredKeys: [] }),
      1500,
    )
    const before = await collector.settle()
    const { accepted } = await post(JSON.stringify(reports.map((report, index) => ({ ...report, index }))))
    expect(accepted).toBeGreaterThan(500)
    expect((await collector.settle()).reports).toBe(before.reports + accepted)
    expect(await collector.get('/readyz')).toMatchObject({ warnings: [] })
    expect((await collector.get('/api/threads?limit=1000')).threads.length).toBeGreaterThan(100)
  })
})

describe('limits, with the heap capped at 512 MB', () => {
  const padded = (size: number) => json('padded').padEnd(size)
  const sized = (length: number) => json('sized', { note: 'x'.repeat(length - json('sized', { note: '' }).length) })
  const nested = (depth: number) => `{"msg_id":"nested","deep":${'['.repeat(depth - 1)}${']'.repeat(depth - 1)}}`

  it.each([
    ['a body', padded, limits.bodyBytes, 413, '16 MiB'],
    ['a body after gunzip', (size: number) => gzipSync(padded(size)), limits.bodyBytes, 413, 'After gunzip'],
    ['a report', sized, limits.reportLength, 400, 'report is over'],
    ['an id', (length: number) => json('x'.repeat(length)), limits.fieldLength, 400, 'msg_id is over'],
    [
      'a handler',
      (length: number) => json('h', { handler: 'x'.repeat(length) }),
      limits.fieldLength,
      400,
      'handler is over',
    ],
    ['nesting', nested, limits.nesting, 400, String(limits.nesting)],
  ])('takes %s at its limit, and refuses one past it', async (_, make, limit, status, cause) => {
    expect(await post(make(limit))).toMatchObject({ status: 202 })
    expect(await post(make(limit + 1))).toMatchObject({ status, error: expect.stringContaining(cause) })
  })

  it('refuses a body of unstated length once it passes the limit', async () => {
    const body = new Blob([padded(limits.bodyBytes + 1)]).stream()
    expect((await fetch(collector.url, { method: 'POST', body, duplex: 'half' } as RequestInit)).status).toBe(413)
  })

  it.each(['[', '{}', '{"a":', '1,'])('refuses a full-size body of %j and goes on', async (unit) => {
    expect([400, 413]).toContain((await post(gzipSync(unit.repeat(Math.floor(limits.bodyBytes / unit.length))))).status)
    expect((await post(json('a'))).status).toBe(202)
  })

  it('serves live streams up to the limit, tells them of changes, and frees a place when one closes', async () => {
    await fetch(`${collector.url}/api/live`, { method: 'HEAD' })
    const streams = await Promise.all(
      Array.from({ length: limits.liveClients }, () => fetch(`${collector.url}/api/live`)),
    )
    expect(new Set(streams.map(({ status }) => status))).toEqual(new Set([200]))
    await expect(collector.get('/api/live')).rejects.toThrow(/503.*limit of 100/)

    await collector.post(wireReport('announced', 'bob'))
    let heard = ''
    for await (const chunk of streams[0]!.body!.pipeThrough(new TextDecoderStream()))
      if ((heard += chunk).includes('announced')) break
    expect(heard).toContain('event: threads')
    await expect.poll(async () => (streams[0] = await fetch(`${collector.url}/api/live`)).status).toBe(200)
    await Promise.all(streams.map(({ body }) => body!.cancel()))
  })

  it('cuts a thread of huge reports short by their size, and still counts and exports them all', async () => {
    const note = 'x'.repeat(limits.reportLength - 1000)
    for (let batch = 0; batch < 6; batch++) {
      const lines = Array.from({ length: 60 }, (_, index) => json(`huge-${batch}-${index}`, { thread: 'huge', note }))
      expect((await post(lines.join('\n'))).accepted).toBe(60)
    }
    await collector.settle()
    const cutShort = { id: 'huge', truncated: true, reportCount: 360 }
    expect(await collector.get('/api/threads/huge')).toMatchObject(cutShort)
    expect((await collector.get('/api/threads?id=huge')).threads).toMatchObject([cutShort])
    expect((await exportedLines(collector, '?id=huge')).length).toBe(360)
  })

  it('cuts off a client that never finishes its request', async () => {
    expect(await slowClient).toMatch(/^HTTP\/1.1 408 [^]*"error":"The request took too long/)
  })
})

describe('the read API', () => {
  it.each(['status=lost', 'limit=0', 'limit=many', 'from=yesterday', 'sort=size', 'cursor=abc', 'minDurationMs=-1'])(
    'names the bad parameter in %s',
    async (query) => {
      await expect(collector.get(`/api/threads?${query}`)).rejects.toThrow(
        new RegExp(`400.*"error".*${query.split('=')[0]}`),
      )
    },
  )

  it('describes the routes of both threads, with every reference resolved', async () => {
    const document = await collector.get('/api/openapi.json')
    expect(Object.keys(document.paths)).toEqual(
      expect.arrayContaining(['/v1/reports', '/readyz', '/api/threads/{id}', '/api/stats']),
    )
    const names = [...JSON.stringify(document).matchAll(/#\/components\/schemas\/(\w+)/g)].map(([, name]) => name)
    expect(Object.keys(document.components.schemas)).toEqual(expect.arrayContaining(['Thread', ...names]))
  })

  it("gives metrics that promtool accepts, with no stranger's text in them", async () => {
    await needs(promtool)
    await collector.post(wireReport('measured', 'stranger', { outcome: 'ERR (stranger)' }))
    await collector.settle()
    for (const path of ['/api/threads/stranger', '/api/stranger', '/jaeger/stranger', '/api/rejections?stranger']) {
      const { headers } = await fetch(collector.url + path)
      expect(headers.has(ROUTE_HEADER)).toBe(false)
    }
    const metrics = await (await fetch(`${collector.url}/metrics`)).text()
    execFileSync('promtool', ['check', 'metrics'], { input: metrics })
    expect(metrics).toMatch(/^didtrace_reports_accepted_total [1-9]/m)
    expect(metrics).toMatch(/^didtrace_reports_rejected_total [1-9]/m)
    expect(metrics).toMatch(/^didtrace_report_outcomes_total\{outcome="ERR"\} [1-9]/m)
    expect(metrics).toMatch(/^didtrace_backlog_reports 0$/m)
    expect(metrics).not.toContain('stranger')
    expect(metrics).toMatch(/^didtrace_ingest_duration_seconds_count\{code="202"\} [1-9]/m)
    expect(metrics).toMatch(/^didtrace_ingest_duration_seconds_count\{code="400"\} [1-9]/m)
    for (const labels of ['"/api/threads/:id",code="404"', '"other",code="404"', '"/api/rejections",code="200"']) {
      expect(metrics).toContain(`didtrace_read_duration_seconds_count{route=${labels}}`)
    }
  })

  it("gives the process's metrics once, and each thread's heap and event loop", async () => {
    const metrics = await (await fetch(`${collector.url}/metrics`)).text()
    const samples = metrics.split('\n').filter((line) => /^\w/.test(line))
    const series = samples.map((line) => line.slice(0, line.lastIndexOf(' ')))
    expect(new Set(series).size).toBe(series.length)
    const valueOf = (name: string): number => Number(samples[series.indexOf(name)]?.slice(name.length))
    for (const name of ['cpu_seconds_total', 'resident_memory_bytes', 'start_time_seconds']) {
      expect(valueOf(`process_${name}`)).toBeGreaterThan(0)
    }
    expect(series.filter((name) => /^process_.*\{/.test(name))).toEqual([])
    for (const name of ['nodejs_heap_size_used_bytes', 'nodejs_eventloop_lag_max_seconds']) {
      expect(series.filter((one) => one.startsWith(name))).toEqual([
        `${name}{thread="http"}`,
        `${name}{thread="engine"}`,
      ])
    }
  })
})
