import fc from 'fast-check'
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { limits } from '../../collector/base/limits.ts'
import { threadSchema } from '../../collector/reconstruct/model/thread.ts'
import { startCollector, type Collector } from '../support/collector.ts'
import { runCommand } from '../support/command.ts'
import { loadEvents, reportText, take } from '../support/load.ts'
import { exportedLines, listAll, summaryOf, timeless } from '../support/reading.ts'
import { wireReport } from '../support/reports.ts'
import { backends, type Backend } from './backends.ts'
import { expectEveryRouteToRead } from './read-routes.ts'

const PING = 'trust_ping/1.0/ping'
const delivered = (id: string, parts = {}) => [
  wireReport(`${id}.0`, 'alice', parts),
  wireReport(id, 'bob', { atMs: 10, ...parts }),
]

describe.each(backends)('%s', (_, open) => {
  let backend: Backend
  let collector: Collector
  const page = (id: string, from = collector) => from.get(`/api/threads/${encodeURIComponent(id)}`)
  const ids = async (query: string, from = collector) => (await listAll(from, query)).map(({ id }) => id)
  async function store(reports: unknown, to = collector) {
    await to.post(reports)
    return to.settle()
  }

  beforeAll(async () => {
    backend = await open()
    collector = await startCollector({ args: [...backend.newStore(), '--stall-after', '1h,basicmessage=1ms'] })
  })
  // No answer shows it when a store refuses the SQL of a background job.
  afterEach(() => expect(collector.output()).not.toMatch('is failing'))
  afterAll(async () => {
    await collector.stop()
    await backend.close()
  })

  it('gives the same thread and list row for any order, repetition and batching of its reports', async () => {
    const events = take(loadEvents(1), 12_000)
    const threadIds = [...new Set(events.map(({ threadId }) => threadId))].slice(0, 8)
    const rounds: unknown[][] = [[], [], [], []]
    const copies = threadIds.map((threadId) => {
      const texts = events.filter((event) => event.threadId === threadId).map(reportText)
      const arrivals = fc.array(fc.array(fc.nat(3), { minLength: 1, maxLength: 3 }), {
        minLength: texts.length,
        maxLength: texts.length,
      })
      return fc.sample(arrivals, 4).map((roundsOf, copy) => {
        const rename = (text: string) => text.replace(/[\da-f]{8}-[\da-f-]{27}/g, `copy${copy}-$&`)
        roundsOf.forEach((some, index) =>
          some.forEach((round) => rounds[round]!.push(JSON.parse(rename(texts[index]!)))),
        )
        return { id: rename(threadId), count: texts.length }
      })
    })
    for (const round of rounds) await store(fc.sample(fc.shuffledSubarray(round, { minLength: round.length }), 1)[0])

    const rows = new Map((await listAll(collector)).map((row) => [row.id, row]))
    expect([...rows.keys()].filter((id) => id.startsWith('copy')).sort()).toEqual(
      copies
        .flat()
        .map(({ id }) => id)
        .sort(),
    )
    for (const same of copies) {
      const pages = await Promise.all(same.map(({ id }) => page(id)))
      expect(new Set(pages.map((thread) => JSON.stringify(timeless(thread)).replace(/copy\d-/g, ''))).size).toBe(1)
      expect(threadSchema.parse(pages[0]).reportCount).toBe(same[0]!.count)
      for (const thread of pages) expect(rows.get(thread.id)).toEqual(summaryOf(thread))
    }
  })

  it("replaces a lone forward's row when its thread turns up", async () => {
    const before = await store(wireReport('reply.1', 'early-relay'))
    expect(await ids('handler=early-relay')).toEqual(['reply'])
    const after = await store(delivered('reply', { thread: 'asked' }))
    expect(await ids('handler=early-relay')).toEqual(['asked'])
    expect(after).toEqual({ ...before, reports: before.reports + 2 })
    for (const id of ['asked', 'reply', 'reply.1', 'reply.0']) expect((await page(id)).id).toBe('asked')
    expect((await collector.get('/api/threads/reply.1/reports?handler=early-relay')).reports).toHaveLength(1)
    await expect(page('reply.2')).rejects.toThrow('404')
  })

  it('filters and sorts before the limit, and pages without gaps or repeats', async () => {
    const make = (index: number) => [
      wireReport(`sorted-${index}.0`, 'sorter'),
      wireReport(`sorted-${index}`, `peer-${index % 2}`, {
        atMs: 100 * (index % 4),
        outcome: index === 1 ? 'ERR (Out of Cheese)' : 'OK',
      }),
    ]
    await store([0, 1, 2, 3].flatMap(make))
    await store([4, 5, 6].flatMap(make))
    const sorted = async (query: string) =>
      (await ids(`limit=2&${query}`)).map((id) => id.replace('sorted-', '')).join('')
    const { firstHeardAt } = await page('sorted-4')

    expect(await sorted('handler=sorter')).toBe('6543210')
    expect(await sorted('handler=sorter&sort=oldest')).toBe('0123456')
    expect(await sorted('handler=sorter&sort=duration')).toBe('3625140')
    expect(await sorted('handler=sorter&status=error')).toBe('1')
    expect(await sorted('handler=sorter&minDurationMs=200')).toBe('632')
    expect(await sorted('handler=peer-1&fromHandler=sorter&protocol=basicmessage/1.0')).toBe('531')
    expect(await sorted('handler=sorter&protocol=trust_ping')).toBe('')
    expect(await sorted(`handler=sorter&from=${firstHeardAt}`)).toBe('654')
    expect(await sorted(`handler=sorter&to=${Date.parse(firstHeardAt) - 1}`)).toBe('3210')
    expect(await sorted('q=of+cheese')).toBe('1')
    expect(await sorted('q=SORTED-5')).toBe('5')
    expect(await sorted('q=sorted-2.0')).toBe('2')
    const { buckets } = await collector.get('/api/histogram?handler=sorter')
    expect(
      ['ok', 'error'].map((status) => buckets.reduce((sum: number, { counts }: any) => sum + counts[status], 0)),
    ).toEqual([6, 1])
  })

  it("keeps a quiet thread pending for its protocol's stall time, and ages imported ones by their own times", async () => {
    const queued = (id: string, type?: string) => wireReport(`${id}.0`, 'waiter', { type, outcome: 'PEND (queued)' })
    await fetch(`${collector.url}/v1/reports?imported=true`, {
      method: 'POST',
      body: JSON.stringify(queued('old-ping', PING)),
    })
    await store([queued('new-ping', PING), queued('new-chat')])
    expect(await ids('handler=waiter&status=pending')).toEqual(['new-ping'])
    expect(await ids('handler=waiter&status=stalled,error')).toEqual(expect.arrayContaining(['new-chat', 'old-ping']))
    expect((await page('new-ping')).status).toBe('pending')
    expect((await page('old-ping')).status).toBe('stalled')
  })

  it('ties children to their parent, whichever comes first', async () => {
    await store(delivered('child', { parent_thread_id: 'parent' }))
    await store(delivered('parent'))
    expect((await page('parent')).childIds).toEqual(['child'])
    expect(await listAll(collector, 'q=parent')).toMatchObject([{ id: 'parent', childIds: ['child'] }, { id: 'child' }])
  })

  it.each([
    "it's",
    'back\\slash\\',
    '"; DROP TABLE reports; --',
    'tab\there\nand there',
    '\\N',
    '50%_{x:String}',
    'é😀/?#&',
    '__proto__',
  ])('treats %j as text wherever it goes', async (text) => {
    const id = `odd ${text} id`
    await store([
      wireReport(id, `h ${text} h`, { outcome: `ERR (${text})` }),
      wireReport(`${id} child`, 'bob', { parent_thread_id: id }),
    ])
    const thread = await page(id)
    expect(thread).toMatchObject({
      id,
      childIds: [`${id} child`],
      messages: [{ hops: [{ reports: [{ text: `ERR (${text})` }] }] }],
    })
    const [handler, q] = [thread.handlers[0], `(${text})`].map(encodeURIComponent)
    expect(await listAll(collector, `handler=${handler}&q=${q}`)).toEqual([
      { ...summaryOf(thread), match: expect.objectContaining({ by: 'text' }) },
    ])
    expect(await ids(`protocol=${q}&fromHandler=${q}`)).toEqual([])
  })

  it('counts a report with no ids, once, and lists no thread for it', async () => {
    const before = await collector.settle()
    const report = { handler: 'controller', outcome: 'started', timestamp: 1772359200 }
    expect(await store([report, { timestamp: 1772359200, outcome: 'started', handler: 'controller' }])).toEqual({
      ...before,
      reports: before.reports + 1,
    })
    expect((await collector.get('/api/agent?handler=controller')).looseReports).toMatchObject([{ text: 'started' }])
  })

  it('serves every read route', () => expectEveryRouteToRead(collector))

  it('exports each report once as it came, and another store reads that back the same', async () => {
    const body = '{"msg_id":"kept","vendor":{"build":12345678901234567890},"handler":"x","outcome":"OK"}'
    await fetch(`${collector.url}/v1/reports`, { method: 'POST', body: `${body}\n${body}` })
    const { reports } = await collector.settle()
    expect(await exportedLines(collector, '?id=kept')).toEqual([expect.stringContaining(body.slice(0, -1))])
    const lines = await exportedLines(collector)
    expect(lines.length).toBe(reports)

    const other = await startCollector({ args: backend.newStore() })
    onTestFinished(() => other.stop())
    expect(await runCommand(['import', '-', '--url', other.url], lines.join('\n'))).toMatchObject({ code: 0 })
    expect(await other.settle()).toEqual(await collector.settle())
    expect((await exportedLines(other)).sort()).toEqual(lines.sort())
    expect((await page('kept', other)).messages).toEqual((await page('kept')).messages)
  })

  it('rebuilds the same rows, and keeps them over a restart', async () => {
    const before = await listAll(collector)
    expect(await runCommand(['rebuild', '--data', collector.data])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining(`Threads: ${before.length}.`),
    })
    collector = await collector.restart()
    expect(await listAll(collector)).toEqual(before)
  })

  it("forgets a thread, and a handler's reports", async () => {
    const before = await collector.settle()
    await store([
      ...delivered('private'),
      ...delivered('private-b', { thread: 'private' }),
      wireReport('private-b.1', 'relay'),
    ])
    await store([
      ...delivered('shared'),
      wireReport('shared.1', 'leaver'),
      wireReport('only', 'leaver'),
      { handler: 'leaver', outcome: 'bye' },
      { type: 'https://didcomm.org/trace/2.0/trace_report', pthid: 'v2', body: { handler: 'leaver' } },
    ])
    expect(await runCommand(['forget', 'private-b', '--data', collector.data])).toMatchObject({
      code: 0,
      stdout: 'Reports removed: 5.\n',
    })
    expect(await runCommand(['forget', '--handler', 'leaver', '--data', collector.data])).toMatchObject({
      code: 0,
      stdout: 'Reports removed: 4.\n',
    })

    expect(await collector.settle()).toEqual({ backlog: 0, reports: before.reports + 2, threads: before.threads + 1 })
    expect((await exportedLines(collector)).filter((line) => /private|leaver/.test(line))).toEqual([])
    expect(await listAll(collector, 'id=shared')).toEqual([summaryOf(await page('shared'))])
    expect((await page('shared')).handlers).toEqual(['alice', 'bob'])
    expect(await runCommand(['forget', 'private', '--data', collector.data])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('No thread'),
    })
  })

  it('shows a thread whole up to the limit, and past it cut short but fully counted', async () => {
    const report = (index: number) => wireReport(`long-${index >> 2}`, 'talker', { thread: 'long', atMs: index })
    const before = await collector.settle()
    await store(Array.from({ length: limits.threadReports }, (_, index) => report(index)))
    expect(await listAll(collector, 'handler=talker')).toMatchObject([
      { truncated: false, reportCount: limits.threadReports },
    ])

    const after = await store([report(limits.threadReports), report(0), wireReport('long-7.1', 'relay')])
    const thread = await page('long-7')
    expect(thread).toMatchObject({ id: 'long', truncated: true, reportCount: limits.threadReports + 2 })
    expect(await listAll(collector, 'handler=talker')).toEqual([summaryOf(thread)])
    expect(after).toEqual({
      backlog: 0,
      reports: before.reports + limits.threadReports + 2,
      threads: before.threads + 1,
    })
  })

  it('counts retention from receipt, and keeps what is left of a thread that straddles it', async () => {
    const brief = await startCollector({ args: [...backend.newStore(), '--retention', '4s'] })
    onTestFinished(() => brief.stop())
    await brief.post([...delivered('gone'), wireReport('straddles.0', 'alice')])
    // Reports keep coming for one thread until the first have expired.
    let atMs = 0
    await expect
      .poll(async () => brief.post(wireReport('straddles', 'bob', { atMs: ++atMs })).then(() => ids('q=gone', brief)), {
        interval: 400,
      })
      .toEqual(['gone'])
    await expect
      .poll(
        async () => brief.post(wireReport('straddles', 'bob', { atMs: ++atMs })).then(() => ids('limit=9', brief)),
        { interval: 400 },
      )
      .toEqual(['straddles'])
    await expect(page('gone', brief)).rejects.toThrow('404')
    expect((await page('straddles', brief)).handlers).toEqual(['bob'])
    await expect.poll(() => exportedLines(brief)).toEqual([])
    expect(await brief.settle()).toEqual({ reports: 0, threads: 0, backlog: 0 })
  })
})
