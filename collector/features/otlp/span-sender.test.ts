import { pino } from 'pino'
import { afterEach, beforeEach, expect, it } from 'vitest'
import { startReceiver, type ReceivedSpan, type Receiver } from '../../../test/otlp/receiver.ts'
import { spanIdOf, traceIdOf, type Span } from '../../threads/spans/span.ts'
import { connectEndpoint } from './otlp-endpoint.ts'
import type { OtlpTarget } from './otlp-target.ts'
import { SpanSender, type Setback } from './span-sender.ts'

let receiver: Receiver
let sender: SpanSender
let waiting: Span[]
let refused: number

async function connect(protocol: OtlpTarget['protocol']): Promise<void> {
  const log = pino({ level: 'silent' })
  sender = new SpanSender(await connectEndpoint({ url: receiver.url, protocol }, log), log)
}

beforeEach(async () => {
  receiver = await startReceiver()
  waiting = []
  refused = 0
  await connect('http/json')
})
afterEach(() => receiver.stop())

function add(count: number, name = 'good', text = ''): void {
  for (let index = 0; index < count; index++) {
    const ids = { traceId: traceIdOf(name), spanId: spanIdOf(crypto.randomUUID()), parentSpanId: undefined }
    const empty = { error: undefined, events: [], droppedEvents: 0, links: [] }
    waiting.push({
      ...ids,
      ...empty,
      service: 'bob',
      name,
      kind: 'consumer',
      startMs: 1,
      endMs: 2,
      attributes: { text },
    })
  }
}

/** Offers what waits, up to this many times, as the exporter does after each pause. */
async function offer(times = 1): Promise<Setback[]> {
  const setbacks = []
  while (waiting.length && setbacks.length < times) {
    const setback = await sender.send(waiting, async (done, count) => {
      waiting = waiting.filter((span) => !done.includes(span))
      refused += count
    })
    if (setback) setbacks.push(setback)
  }
  return setbacks
}

function refusingBad(status: number): Receiver['statusFor'] {
  return (spans: ReceivedSpan[]) => (spans.some(({ name }) => name === 'bad') ? status : 200)
}

it.each([429, 502, 503, 504])('sends the same request after a %i, and waits as Retry-After says', async (status) => {
  add(5)
  receiver.statusFor = () => status
  receiver.answerHeaders = { 'retry-after': '60' }
  expect(await offer()).toEqual([{ kind: 'outage', pauseMs: 60_000 }])
  receiver.statusFor = () => 200
  await offer()
  const [first, ...later] = receiver.requests.map(({ body }) => body)
  expect(later).toEqual([first])
})

it.each([
  [401, /401\. Check the token in OTEL_EXPORTER_OTLP_HEADERS/],
  [404, /404\. Check the URL/],
  [500, /500\. See the endpoint's own log/],
])(
  'repeats no request and loses no span while all get a %i, even if an empty one would not',
  async (status, advice) => {
    add(100)
    receiver.statusFor = (spans) => (spans.length ? status : 200)
    const setbacks = await offer(20)
    expect(receiver.requests).toHaveLength(20)
    expect(new Set(receiver.requests.map(({ body }) => body.toString())).size).toBe(20)
    expect(setbacks.at(-1)?.pauseMs).toBeGreaterThan(20_000)
    expect(sender.warning).toMatch(advice)

    receiver.statusFor = () => 200
    await offer()
    expect([receiver.spans.length, refused, sender.warning]).toEqual([100, 0, undefined])
  },
)

it.each([
  [500, 0, 1, 200],
  [500, 100, 3, 100],
  [500, 0, 12, 3],
  [403, 20, 1, 20],
  [400, 20, 30, 0],
])('skips only what gets a %i, of %i good spans, %i bad and %i good', async (status, before, bad, after) => {
  add(before)
  add(bad, 'bad')
  add(after)
  receiver.statusFor = refusingBad(status)
  await offer(10)
  expect(receiver.spans).toHaveLength(before + after)
  // A bad span that came last is judged only once another has been taken.
  for (let round = 0; round < 2; round++) {
    add(1)
    await offer(50)
  }
  expect([waiting.length, refused]).toEqual([0, bad])
})

it('loses nothing to a pipeline that calls all data bad, and asks it only once a pause', async () => {
  add(300)
  receiver.statusFor = (spans) => (spans.length ? 400 : 200)
  await offer(5)
  expect(receiver.requests.length).toBeLessThan(16)
  receiver.statusFor = () => 200
  await offer()
  expect([receiver.spans.length, refused]).toEqual([300, 0])
})

it('does not take a web page for a success', async () => {
  add(3)
  receiver.answerBody = '<!DOCTYPE html><title>Jaeger UI</title>'
  await offer(2)
  expect([waiting.length, sender.warning]).toEqual([3, expect.stringContaining('web page. Check the URL')])
})

it('keeps a refused span for as long as nothing shows that the endpoint works', async () => {
  add(1, 'bad')
  receiver.statusFor = refusingBad(500)
  await offer(10)
  expect(refused).toBe(0)
  add(3)
  await offer(10)
  expect([receiver.spans.length, refused]).toEqual([3, 1])
})

it.each<[string, (request: number) => boolean]>([
  ['fails every other request', (request) => request % 2 === 0],
  ['works for one request in an outage', (request) => request !== 1 && request < 60],
])('loses nothing to an endpoint that %s', async (_, fails) => {
  add(200)
  receiver.statusFor = () => (fails(receiver.requests.length) ? 500 : 200)
  await offer(100)
  expect([receiver.spans.length, refused]).toEqual([200, 0])
})

it.each([
  ['http/json', '{"partialSuccess":{"rejectedSpans":"2","errorMessage":"too old"}}', 2],
  ['http/json', '{"partialSuccess":{"rejectedSpans":99}}', 5],
  ['http/json', '{"partialSuccess":{"errorMessage":"only a warning"}}', 0],
  ['http/json', 'null', 0],
  ['http/protobuf', Buffer.from([0x0a, 2, 0x08, 3]), 3],
] as const)('counts the spans that a partial success rejects, in %s: %s', async (protocol, body, count) => {
  await connect(protocol)
  receiver.answerBody = body
  add(5)
  await offer()
  expect([refused, waiting.length, receiver.requests.length]).toEqual([count, 0, 1])
})

it('keeps each request within a megabyte, however unevenly large the spans are', async () => {
  add(300)
  add(30, 'large', '語'.repeat(40_000))
  await offer()
  expect(receiver.spans).toHaveLength(330)
  expect(Math.max(...receiver.requests.map(({ body }) => body.length))).toBeLessThanOrEqual(1_000_000)
})
