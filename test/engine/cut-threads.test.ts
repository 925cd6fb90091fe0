import fc from 'fast-check'
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest'
import { limits } from '../../collector/base/limits.ts'
import type { Thread } from '../../collector/reconstruct/model/thread.ts'
import { startTestEngine, type TestEngine } from '../support/engine.ts'
import { summaryOf, timeless } from '../support/reading.ts'
import { wireReport, type ReportParts } from '../support/reports.ts'

// The store's contract has a thread at the real limit. These are a tenth as long.
Object.assign(limits, { threadReports: 2000, threadBytes: 8 * 2 ** 20 })

let engine: TestEngine
beforeAll(async () => void (engine = await startTestEngine({})))
afterAll(() => engine.stop())

async function store(reports: unknown[]): Promise<void> {
  await engine.post(reports)
  await expect.poll(async () => (await engine.get('/api/stats')).backlog).toBe(0)
}

/** The thread's page, once it is known to agree with its row. */
async function read(id: string): Promise<Thread> {
  const thread = await engine.get<Thread>(`/api/threads/${id}`)
  expect((await engine.get(`/api/threads?id=${id}`)).threads).toEqual([summaryOf(thread)])
  return thread
}

const search = async (text: string) =>
  (await engine.get(`/api/threads?q=${encodeURIComponent(text)}`)).threads.map(({ id }: Thread) => id)
const alertsAt = async (handler: string) => (await engine.get(`/api/alerts?handler=${handler}`)).alerts
const shownIn = ({ messages }: Thread) => messages.flatMap(({ hops }) => hops.flatMap(({ reports }) => reports))

/** Messages 100 ms apart, each reported by its sender, a relay and its recipient. */
function chat(thread: string, from: number, to: number, parts: ReportParts = {}): Record<string, unknown>[] {
  return Array.from({ length: to - from }, (_, index) => from + index).flatMap((n) => [
    wireReport(`${thread}-${n}.0`, 'alice', { thread, atMs: 100 * n, ...parts }),
    wireReport(`${thread}-${n}.1`, 'relay', { atMs: 100 * n + 5, ...parts }),
    wireReport(`${thread}-${n}`, 'bob', { thread, atMs: 100 * n + 10, ...parts }),
  ])
}

it('alerts on an error past the limit, and keeps it however many reports follow', async () => {
  await store(chat('long', 0, 1100))
  expect(await read('long')).toMatchObject({ status: 'ok', truncated: true, reportCount: 3300, findings: [] })

  await store([wireReport('long-x.0', 'carol', { thread: 'long', atMs: 110_000, outcome: 'ERR (out of cheese)' })])
  expect(await alertsAt('carol')).toMatchObject([{ state: 'firing', count: 1, samples: [{ threadId: 'long' }] }])

  await store(chat('long', 1101, 3000))
  const thread = await read('long')
  expect(thread).toMatchObject({ status: 'error', reportCount: 8998, findings: [{ handler: 'carol' }] })
  expect(shownIn(thread).length + thread.omittedReports).toBe(thread.reportCount)
  expect(shownIn(thread).length).toBeLessThanOrEqual(limits.threadReports)
  expect([thread.messages[0]?.id, thread.messages.at(-1)?.id]).toEqual(['long-0', 'long-2999'])
  expect(await alertsAt('carol')).toMatchObject([{ state: 'firing', count: 1 }])
  for (const text of ['of cheese', 'long-1500', 'long-1500.1']) expect(await search(text)).toEqual(['long'])
})

it("joins a relay's late error to a message that had been left out", async () => {
  await store([wireReport('long-700.1', 'relay', { atMs: 70_006, outcome: 'ERR (queue lost)' })])
  expect(await search('queue lost')).toEqual(['long'])
  expect((await read('long')).messages.find(({ id }) => id === 'long-700')?.hops).toHaveLength(3)
  expect(await engine.get('/api/stats')).toMatchObject({ reports: 8999, threads: 1 })
})

it('keeps an error in any dialect or spelling, and a fault that is no ERR', async () => {
  const middle = (id: string, parts: ReportParts) => wireReport(id, id, { thread: 'mixed', atMs: 30_000, ...parts })
  const faults = [
    middle('lower', { outcome: '  error: no' }),
    middle('stock', { outcome: 'Dispatcher.handle_message.EXCEPTION' }),
    middle('failed', { outcome: 'OutboundTransportManager.DELIVER.FAILED.http://far.example' }),
    middle('listed', { outcome: ['ERR'] as never }),
    middle('timeless', { outcome: 'ERR', str_time: undefined }),
    middle('problem', { type: 'notification/1.0/problem-report' }),
    middle('unverified', { verified: false }),
    middle('abandoned', { state: 'abandoned' }),
    { type: 'https://didcomm.org/trace/2.0/trace_report', pthid: 'v2', body: middle('v2', { outcome: 'ERR' }) },
  ]
  // Each handler goes on to report, so that its fault is not kept merely as its last word.
  const ids = ['lower', 'stock', 'failed', 'listed', 'timeless', 'problem', 'unverified', 'abandoned', 'v2']
  const later = ids.map((id) => wireReport(`${id}-later`, id, { thread: 'mixed', atMs: 200_000 }))
  await store([...chat('mixed', 0, 1500), ...faults, ...later])
  expect((await read('mixed')).messages.map(({ id }) => id)).toEqual(expect.arrayContaining(ids))
})

it('hears an error with no time again when it comes again', async () => {
  const [before] = await alertsAt('timeless')
  await store([wireReport('timeless', 'timeless', { thread: 'mixed', outcome: 'ERR', str_time: undefined })])
  const [after] = await alertsAt('timeless')
  expect(Date.parse(after.lastSeenAt)).toBeGreaterThan(Date.parse(before.lastSeenAt))
})

it('keeps the retry that mended an error, within one endless message too', async () => {
  const say = (atMs: number, outcome: string) => wireReport('endless', 'dave', { atMs, outcome })
  const noise = Array.from({ length: 5000 }, (_, atMs) => say(atMs, 'still here'))
  await store([...noise, say(1000.5, 'ERR (flaky)'), say(1500.5, 'OK')])
  const thread = await read('endless')
  expect(thread).toMatchObject({ status: 'ok', truncated: true, reportCount: 5002 })
  expect(shownIn(thread).map(({ text }) => text)).toContain('ERR (flaky)')
})

it('keeps one of each cause among more errors than the limit', async () => {
  const fail = (n: number, outcome: string) => wireReport(`storm-${n}`, 'erin', { thread: 'storm', atMs: n, outcome })
  await store(Array.from({ length: 5000 }, (_, n) => fail(n, n === 900 ? 'ERR (needle)' : `ERR (timeout ${n})`)))
  expect(await read('storm')).toMatchObject({ status: 'error', reportCount: 5000 })
  expect(await search('needle')).toEqual(['storm'])
  expect(await alertsAt('erin')).toHaveLength(2)
})

it('cuts by size too, when the large reports lie under many ids', async () => {
  const note = 'x'.repeat(100_000)
  const heavy = chat('heavy', 0, 120).map((report) => (report.handler === 'relay' ? { ...report, note } : report))
  await store([...heavy, wireReport('heavy-30.2', 'far', { atMs: 3007, outcome: 'ERR (too large)', note })])
  const thread = await read('heavy')
  expect(thread).toMatchObject({ truncated: true, reportCount: 361 })
  expect(thread.messages.at(-1)?.id).toBe('heavy-119')
  expect(await search('too large')).toEqual(['heavy'])
})

it('does not cut a thread for its repeats', async () => {
  const reports = chat('echo', 0, 600)
  for (let copy = 0; copy < 4; copy++) await store(reports)
  expect(await read('echo')).toMatchObject({ truncated: false, omittedReports: 0, messages: { length: 600 } })
})

it('makes the same cut for any order of arrival', async () => {
  const pages = new Set<string>()
  for (const id of ['order-a', 'order-b']) {
    const reports = [
      ...chat(id, 0, 1500),
      wireReport(`${id}-400`, 'bob', { thread: id, atMs: 40_011, outcome: 'ERR (late)' }),
    ]
    const [shuffled = []] = fc.sample(fc.shuffledSubarray(reports, { minLength: reports.length }), 1)
    const arriving = id === 'order-a' ? reports : shuffled
    for (let from = 0; from < arriving.length; from += 1600) await store(arriving.slice(from, from + 1700))
    pages.add(JSON.stringify(timeless(await read(id))).replaceAll(id, ''))
    expect((await engine.get(`/api/threads?q=${id}`)).threads).toHaveLength(1)
  }
  expect(pages.size).toBe(1)
})

it('reads a cut thread from the store once for each change, however often its page is asked for', async () => {
  await store(chat('reloaded', 0, 700))
  const first = await read('reloaded')
  const text = vi.spyOn(engine.store.reads, 'text')
  onTestFinished(() => text.mockRestore())
  for (const id of ['reloaded', 'reloaded-350', 'reloaded-350.1'])
    expect(await engine.get(`/api/threads/${id}`)).toEqual(first)
  const bytes = (await Promise.all(text.mock.results.map(({ value }) => value))).join('').length
  expect(bytes).toBe(0)

  await store(chat('reloaded', 700, 701))
  expect(await read('reloaded')).toMatchObject({ reportCount: 2103 })
})

it('alerts on a long thread while a cut one is being assembled', async () => {
  await store([...chat('huge', 0, 700), ...chat('middling', 0, 400)])
  const { background } = engine.store
  const rows = background.rows.bind(background)
  let release = () => {}
  const held = new Promise<void>((resolve) => (release = resolve))
  let isHeld = false
  const spy = vi.spyOn(background, 'rows').mockImplementation(async (query, parameters) => {
    // Only a thread over the limit is read by its moments.
    if (query.includes('momentsMs')) await ((isHeld = true), held)
    return rows(query, parameters)
  })
  onTestFinished(() => spy.mockRestore())
  await engine.post(Array.from({ length: 700 }, (_, n) => wireReport(`huge-more-${n}`, 'bob', { thread: 'huge' })))
  await expect.poll(() => isHeld).toBe(true)

  await engine.post([wireReport('middling-x.0', 'dave', { thread: 'middling', outcome: 'ERR (in the middle)' })])
  await expect.poll(() => alertsAt('dave')).toHaveLength(1)
  release()
  await expect.poll(async () => (await engine.get('/api/stats')).backlog).toBe(0)
})
