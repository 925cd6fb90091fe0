import type { ServerResponse } from 'node:http'
import { expect, it, onTestFinished, vi } from 'vitest'
import { logged, startSink } from '../../../../test/credo/sink.ts'
import { Tracer, type TracerOptions } from '../index.ts'

function setUp(options: Partial<TracerOptions>) {
  const { options: log, warnings } = logged()
  const tracer = new Tracer({
    handler: 'faber',
    logger: log.logger,
    flushIntervalMs: 5,
    shutdownTimeoutMs: 0,
    ...options,
  })
  onTestFinished(() => tracer.shutdown())
  const report = (ids: string, target = options.target): void => {
    for (const id of ids.split(' ')) tracer.receiving({ '@id': id, '~trace': target }).ok()
  }
  return { tracer, report, warnings, settle: async () => expect(await tracer.flush(30_000)).toBe(true) }
}

const hang = (): void => {}
const answering =
  (status: number, headers = {}) =>
  (response: ServerResponse) =>
    void response.writeHead(status, headers).end()

it('sends batches to the operator’s collector, and one report a request to any other sink', async () => {
  const [own, other] = [await startSink(), await startSink()]
  const { report, settle } = setUp({ target: own.url, allow: [other.url], batchSize: 2 })
  report('a b c')
  report('d e', other.url)
  await settle()
  expect(own.requests.map(({ body }) => JSON.parse(body).length)).toEqual([2, 1])
  expect(other.requests.map(({ body }) => JSON.parse(body).msg_id).sort()).toEqual(['d', 'e'])
})

it('gives the token to the URL that the operator wrote, and to no other', async () => {
  const sink = await startSink()
  const { report, settle } = setUp({ target: `${sink.url}/own`, token: 'secret', allow: [sink.url] })
  report('a', `${sink.url}/own/below?chosen=by-the-peer`)
  report('b', `${sink.url}/other`)
  report('c', `${sink.url.replace('//', '//peer:p%40ss@')}/third`)
  await settle()
  expect(sink.requests.map(({ path, headers }) => [path, headers.authorization]).sort()).toEqual([
    ['/other', undefined],
    ['/own', 'Bearer secret'],
    ['/third', `Basic ${btoa('peer:p@ss')}`],
  ])
})

it.each([301, 307, 400, 401])('drops a report that gets %i, and follows no redirect', async (status) => {
  const [sink, elsewhere] = [await startSink(), await startSink()]
  sink.answer = answering(status, { location: elsewhere.url })
  const { tracer, report, settle, warnings } = setUp({ target: `${sink.url}/t/secret` })
  for (const id of ['a', 'b']) {
    report(id)
    await settle()
  }
  expect([sink.requests.length, elsewhere.requests.length]).toEqual([2, 0])
  expect(tracer.stats()).toMatchObject({ dropped: 2, delivered: 0, queued: 0 })
  expect(warnings).toEqual([expect.stringContaining(`${sink.url} answered HTTP ${status}`)])
})

it('tries again after a hang and after a 503, waits as told even when flushed, and keeps the order', async () => {
  const sink = await startSink()
  const answers = [hang, answering(503, { 'retry-after': '1' })]
  sink.answer = (response) => (answers.shift() ?? answering(202))(response)
  const { tracer, report, settle } = setUp({ target: sink.url, timeoutMs: 1000 })
  report('a b')
  await expect.poll(() => sink.requests.length === 2 && tracer.stats().retried >= 4).toBe(true)
  report('c')
  await settle()
  expect(sink.requests[2]!.atMs - sink.requests[1]!.atMs).toBeGreaterThanOrEqual(990)
  expect(JSON.parse(sink.requests[2]!.body).map(({ msg_id }: any) => msg_id)).toEqual(['a', 'b', 'c'])
  expect(tracer.stats()).toMatchObject({ delivered: 3, dropped: 0, queued: 0 })
})

it('backs off to ten seconds, and gives up after `retryForMs`', async () => {
  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers())
  const triesMs: number[] = []
  const fetch = (): Promise<never> => (triesMs.push(Date.now()), Promise.reject(new Error('down')))
  const { tracer, report } = setUp({ target: 'http://127.0.0.1', retryForMs: 120_000, fetch })
  report('a')
  await vi.runAllTimersAsync()
  const gapsMs = triesMs.slice(1).map((atMs, index) => atMs - triesMs[index]!)
  expect(gapsMs[0]).toBeLessThanOrEqual(250)
  expect(gapsMs.slice(6).every((ms) => ms >= 5000 && ms <= 10_000)).toBe(true)
  expect(Math.floor((triesMs.at(-1)! - triesMs[0]!) / 20_000 + 0.01)).toBe(6)
  expect(tracer.stats()).toMatchObject({ dropped: 1, queued: 0 })
})

it('drops the oldest reports of the target that is furthest behind when the queue is full', async () => {
  const [own, other] = [await startSink(), await startSink()]
  const { tracer, report, settle, warnings } = setUp({ target: own.url, allow: [other.url], maxQueueSize: 4 })
  report('a')
  report('b c d', other.url)
  expect(tracer.stats()).toMatchObject({ queued: 4, dropped: 0 })
  report('e f', other.url)
  await settle()
  expect([...own.reports(), ...other.reports()].map(({ msg_id }) => msg_id).sort()).toEqual(['a', 'd', 'e', 'f'])
  expect(tracer.stats().dropped).toBe(2)
  expect(warnings).toHaveLength(1)
})

it('queues for 100 other targets at once, and always for its own', () => {
  const { tracer, report } = setUp({ target: 'log', allow: ['http://127.0.0.1'], fetch: async () => new Response() })
  for (let index = 0; index <= 100; index++) report('a', `http://127.0.0.1/${index}`)
  report('a')
  expect(tracer.stats()).toMatchObject({ queued: 101, dropped: 1 })
})

it('serves one target while another hangs, and leaves nothing behind at shutdown', async () => {
  const [own, hanging] = [await startSink(), await startSink()]
  hanging.answer = hang
  const { tracer, report, settle } = setUp({ target: own.url, allow: [hanging.url], timeoutMs: 600_000 })
  report('a', hanging.url)
  await expect.poll(() => hanging.requests.length).toBe(1)
  report('b')
  await expect.poll(() => tracer.stats().delivered).toBe(1)
  await tracer.shutdown()
  await expect.poll(() => tracer.stats()).toMatchObject({ queued: 0, dropped: 1 })
  report('c')
  await settle()
  expect(own.reports()).toHaveLength(2)
})

it('flushes at shutdown', async () => {
  const sink = await startSink()
  const { tracer, report } = setUp({ target: sink.url, flushIntervalMs: 600_000, shutdownTimeoutMs: 30_000 })
  report('a')
  await tracer.shutdown()
  expect(sink.reports()).toHaveLength(1)
})

it('mails the allowed address alone, and does not repeat a mail that was refused for good', async () => {
  const sendMail = vi.fn().mockRejectedValueOnce({ responseCode: 550 })
  const { tracer, report, settle } = setUp({ allow: ['mailto:traces@example.org'], mail: { sendMail } })
  report('a b\r\nBcc:other', 'mailto:Traces@example.org?cc=other@example.org')
  report('c', 'mailto:traces@example.org,other@example.org')
  await settle()
  expect(sendMail.mock.calls.map(([{ text, ...headers }]) => headers)).toEqual([
    { to: 'Traces@example.org', subject: 'trace report for a' },
    { to: 'Traces@example.org', subject: 'trace report for b??Bcc:other' },
  ])
  expect(tracer.stats()).toMatchObject({ delivered: 1, dropped: 1, refused: 1 })
})
