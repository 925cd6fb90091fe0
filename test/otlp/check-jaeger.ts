// Sends the demo's Credo threads to a real Jaeger, and compares its answers with those of /jaeger.
// Run: npm run build && DIDTRACE_JAEGER_BIN=path/to/jaeger npx tsx test/otlp/check-jaeger.ts
import assert from 'node:assert/strict'
import { setTimeout as sleep } from 'node:timers/promises'
import type { JaegerTrace } from '../../collector/features/jaeger/model.ts'
import type { Thread } from '../../collector/reconstruct/model/thread.ts'
import type { ThreadPage } from '../../collector/threads/read/schemas.ts'
import { traceIdOf } from '../../collector/threads/spans/span.ts'
import { startTraffic } from '../../demo/traffic.ts'
import { startCollector, type Collector } from '../support/collector.ts'
import { startJaeger, type Jaeger } from '../support/jaeger.ts'

const WAIT_MS = 120_000

// eslint-disable-next-line @typescript-eslint/no-explicit-any -- another program's JSON
type Json = any

async function until<Value>(what: string, look: () => Promise<Value | undefined | false>): Promise<Value> {
  for (const deadlineMs = Date.now() + WAIT_MS; Date.now() < deadlineMs; await sleep(250)) {
    const value = await look()
    if (value) return value
  }
  throw new Error(`Gave up waiting for ${what}.`)
}

/** Sorts every list, since neither API promises an order. */
function sorted(value: Json): Json {
  if (Array.isArray(value)) return value.map(sorted).sort((a, b) => JSON.stringify(a).localeCompare(JSON.stringify(b)))
  if (value === null || typeof value !== 'object') return value
  return Object.fromEntries(
    Object.keys(value)
      .sort()
      .map((key) => [key, sorted(value[key])]),
  )
}

/** Process ids are arbitrary, and Jaeger warns of each child that starts after its parent has ended. */
function comparable({ processes, spans, ...trace }: JaegerTrace): Json {
  return sorted({
    ...trace,
    spans: spans.map((span) => ({ ...span, processID: processes[span.processID], warnings: null })),
  })
}

function otlpSpans({ result }: Json): Json {
  const unwarned = (span: Json): Json => ({
    ...span,
    attributes: span.attributes.filter(({ key }: Json) => key !== '@jaeger@warnings'),
  })
  return sorted(
    result.resourceSpans.flatMap(({ resource, scopeSpans }: Json) =>
      scopeSpans.flatMap(({ scope, spans }: Json) =>
        spans.map((span: Json) => ({ resource, scope, span: unwarned(span) })),
      ),
    ),
  )
}

function assertRoute(thread: Thread, { spans, processes }: JaegerTrace): void {
  const tag = (span: JaegerTrace['spans'][number], name: string): unknown =>
    span.tags.find(({ key }) => key === name)?.value
  const parentOf = (span: JaegerTrace['spans'][number]): string | undefined =>
    span.references.find(({ refType }) => refType === 'CHILD_OF')?.spanID
  assert.equal(spans.length, thread.messages.flatMap(({ hops }) => hops).length)
  assert.equal(spans.filter((span) => !spans.some(({ spanID }) => spanID === parentOf(span))).length, 1, 'one root')
  for (const { id, hops } of thread.messages) {
    let before: string | undefined
    for (const { handler, position, outcome } of hops) {
      const span = spans.find((span) => tag(span, 'didcomm.hop.id') === (position === null ? id : `${id}.${position}`))
      assert.ok(span, `a span for ${handler} on ${id}`)
      assert.equal(processes[span.processID]?.serviceName, handler)
      assert.equal(tag(span, 'error') === true, outcome === 'ERR')
      if (before) assert.equal(parentOf(span), before)
      before = span.spanID
    }
  }
}

async function playDemo(collector: Collector): Promise<Thread[]> {
  const traffic = await startTraffic({
    target: `${collector.url}/v1/reports`,
    logger: { info() {}, warn: console.warn },
  })
  const oldest = async (query: string): Promise<string | undefined> =>
    (await collector.get<ThreadPage>(`/api/threads?sort=oldest&${query}`)).threads[0]?.id
  const ids = []
  try {
    await traffic.firstRound
    for (const query of [
      'status=ok&protocol=issue-credential',
      'status=error&protocol=issue-credential',
      'status=ok&protocol=didexchange',
    ]) {
      ids.push(await until(`a thread with ${query}`, () => oldest(query)))
    }
  } finally {
    await traffic.stop()
  }
  await collector.settle()
  return Promise.all(ids.map((id) => collector.get<Thread>(`/api/threads/${id}`)))
}

/** Jaeger takes each reply from an untraced party for a call from the last handler that reported before it. */
async function untracedReplies(collector: Collector): Promise<string[]> {
  const calls: string[] = []
  for (const { id } of (await collector.get<ThreadPage>('/api/threads?limit=200')).threads) {
    const { messages } = await collector.get<Thread>(`/api/threads/${id}`)
    for (const [index, { hops }] of messages.entries()) {
      const [before, first] = [messages[index - 1]?.hops.at(-1), hops[0]]
      if (before && first?.kind === 'receive' && before.handler !== first.handler)
        calls.push(`${before.handler}>${first.handler}`)
    }
  }
  return calls
}

async function compare(jaeger: Jaeger, collector: Collector, threads: Thread[]): Promise<void> {
  const both = (path: string): Promise<Json[]> =>
    Promise.all(
      [`${collector.url}/jaeger`, jaeger.queryUrl].map(async (base) => {
        const response = await fetch(`${base}/api/${path}`)
        return { status: response.status, ...((await response.json()) as object) }
      }),
    )
  async function assertSame(path: string, read: (answer: Json, isOurs: boolean) => Json = sorted): Promise<void> {
    const [ours, theirs] = await both(path)
    try {
      assert.deepEqual(read(ours, true), read(theirs, false))
      console.log(`same  /api/${path}`)
    } catch (error) {
      console.error(`DIFFERENT /api/${path}\n${String(error).slice(0, 2000)}`)
      process.exitCode = 1
    }
  }
  const traces = ({ data, total: _total, ...rest }: Json): Json => ({ ...rest, data: sorted(data.map(comparable)) })

  const hopsOf = ({ data }: Json): number => data.flatMap(({ spans }: JaegerTrace) => spans).length
  const hops = hopsOf(await collector.get('/jaeger/api/traces?limit=1500'))
  await until(`Jaeger to store ${hops} spans`, async () => (await jaeger.storedSpans()) >= hops)
  assert.equal(await jaeger.storedSpans(), hops, 'no span is sent twice')

  for (const thread of threads) {
    const path = `traces/${traceIdOf(thread.id)}`
    assertRoute(thread, (await both(path))[1].data[0])
    console.log(`right ${thread.protocol?.name}, ${thread.status}, through ${thread.handlers.join(', ')}`)
    await assertSame(path, traces)
    await assertSame(`v3/${path}`, otlpSpans)
  }

  const failed = threads
    .flatMap(({ messages }) => messages.flatMap(({ hops }) => hops))
    .find(({ outcome }) => outcome === 'ERR')
  assert.ok(failed, 'a hop that ended in ERR')
  const service = encodeURIComponent(failed.handler)
  const [from, to] = [Date.now() - 3_600_000, Date.now() + 3_600_000]
  const search = `traces?service=${service}&start=${from}000&end=${to}000`
  for (const path of ['services', 'v3/services', `services/${service}/operations`]) await assertSame(path)
  // Badger keeps no span kinds.
  const operations = ({ data, operations = data }: Json): Json => sorted(operations.map((each: Json) => each.name))
  for (const path of ['operations', 'v3/operations']) await assertSame(`${path}?service=${service}`, operations)
  for (const filter of ['', '&tags={"error":"true"}', '&operation=send offer-credential', '&minDuration=1h'])
    await assertSame(search + filter, traces)
  const window = `query.start_time_min=${new Date(from).toISOString()}&query.start_time_max=${new Date(to).toISOString()}`
  await assertSame(`v3/traces?query.service_name=${service}&${window}`, otlpSpans)
  const untraced = await untracedReplies(collector)
  await assertSame(`dependencies?endTs=${to}&lookback=${to - from}`, ({ total: _total, data, ...rest }, isOurs) => {
    const calls = data.flatMap(({ parent, child, callCount }: Json) => Array(callCount).fill(`${parent}>${child}`))
    return { ...rest, calls: [...calls, ...(isOurs ? untraced : [])].sort() }
  })
  await assertSame(`traces/${'f'.repeat(32)}`, ({ status, data, errors }) => [status, data, Object.keys(errors[0])])
  await assertSame(`v3/traces/${'f'.repeat(32)}`)
}

const jaeger = await startJaeger()
try {
  const collector = await startCollector({ args: ['--otlp-endpoint', jaeger.otlpUrl, '--stall-after', '10s'] })
  process.once('exit', () => collector.process.kill('SIGKILL'))
  try {
    await compare(jaeger, collector, await playDemo(collector))
  } finally {
    await collector.stop()
  }
} finally {
  await jaeger.stop()
}
