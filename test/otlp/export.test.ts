import { describe, it, type TestContext } from 'vitest'
import { traceIdOf } from '../../collector/threads/spans/span.ts'
import { startCollector, type Collector } from '../support/collector.ts'
import { runCommand } from '../support/command.ts'
import { wireReport } from '../support/reports.ts'
import { startReceiver, type ReceivedSpan, type Receiver } from './receiver.ts'
import { relayed } from './routes.ts'

interface Setup {
  receiver: Receiver
  collector: Collector
  /** Waits until a thread posted now has been sent, and so all that was ready before it. */
  flush(): Promise<void>
  /** In order of time. */
  spansOf(threadId: string): ReceivedSpan[]
  /** Each of a thread's spans as `hop id < its parent's hop id`. */
  tree(threadId: string): string[]
}

async function setUp({ onTestFinished, expect }: TestContext, args: string[] = []): Promise<Setup> {
  const receiver = await startReceiver()
  const env = { OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json' }
  const spansOf = (threadId: string): ReceivedSpan[] =>
    receiver.spans
      .filter(({ tags }) => tags['messaging.message.conversation_id'] === threadId)
      .sort((a, b) => a.startTimeUnixNano.localeCompare(b.startTimeUnixNano))
  const setup: Setup = {
    receiver,
    collector: await startCollector({ args: ['--otlp-endpoint', receiver.url, ...args], env }),
    spansOf,
    async flush() {
      const id = crypto.randomUUID()
      await setup.collector.settle()
      await setup.collector.post(relayed(id))
      await expect.poll(() => spansOf(id)).toHaveLength(3)
    },
    tree(threadId) {
      const spans = spansOf(threadId)
      const hopOf = (id: string | undefined): unknown =>
        spans.find(({ spanId }) => spanId === id)?.tags['didcomm.hop.id']
      return spans
        .map(({ spanId, parentSpanId }) => `${hopOf(spanId)} < ${parentSpanId ? hopOf(parentSpanId) : 'root'}`)
        .sort()
    },
  }
  onTestFinished(async () => {
    await setup.collector.stop()
    receiver.stop()
  })
  return setup
}

describe.concurrent('the OTLP export', { timeout: 180_000 }, () => {
  it('sends each span once, through late reports, a rebuild and a restart', async (context) => {
    const { expect } = context
    const setup = await setUp(context)
    const { collector, spansOf, tree } = setup
    const [send, forward, receive] = relayed('late')
    const [strayedSend, strayedForward, strayedReceive] = relayed('reply', { thread: 'whole', atMs: 100 })
    await collector.post([send, receive, strayedForward, wireReport('open.0', 'alice', { outcome: 'PEND' })])
    await collector.post(relayed('whole'))
    await collector.post(relayed('child', { parent_thread_id: 'whole', outcome: 'ERR (no such key)' }))
    await setup.flush()

    expect(tree('whole')).toEqual(['whole < whole.1', 'whole.0 < root', 'whole.1 < whole.0'])
    expect(spansOf('child').map(({ tags, status }) => [tags['service.name'], status])).toEqual([
      ['alice', { code: 0 }],
      ['relay', { code: 0 }],
      ['bob', { code: 2, message: 'ERR (no such key)' }],
    ])
    expect(spansOf('child')[0]!.links).toMatchObject([
      { traceId: traceIdOf('whole'), spanId: spansOf('whole')[0]!.spanId },
    ])

    await collector.post([send, forward, strayedSend, strayedReceive, wireReport('late', 'bob', { atMs: 90 })])
    await collector.settle()
    expect(await runCommand(['rebuild', '--data', collector.data])).toMatchObject({ code: 0 })
    setup.collector = await collector.restart()
    await setup.flush()

    expect(tree('late')).toEqual(['late < late.0', 'late.0 < root', 'late.1 < late.0'])
    expect(tree('whole').slice(0, 3)).toEqual(['reply < reply.1', 'reply.0 < whole.0', 'reply.1 < reply.0'])
    expect([...spansOf('reply'), ...spansOf('open')]).toEqual([])
    const ids = setup.receiver.spans.map(({ spanId }) => spanId)
    expect(new Set(ids).size).toBe(ids.length)
  })

  it('sends an unfinished thread once it stalls, and does not repeat a forward whose thread turns up later', async (context) => {
    const { expect } = context
    const { collector, spansOf, tree } = await setUp(context, ['--stall-after', '1s,trust_ping=3s'])
    const [send, forward, receive] = relayed('reply', { thread: 'slow' })
    await collector.post([forward, wireReport('ping.0', 'alice', { type: 'trust_ping/1.0/ping', outcome: 'PEND' })])
    await expect.poll(() => [...tree('reply'), ...tree('ping')]).toEqual(['reply.1 < root', 'ping.0 < root'])
    expect(spansOf('ping')[0]!.tags).toMatchObject({ 'didtrace.thread.status': 'stalled', 'didcomm.outcome': 'PEND' })

    await collector.post([send, receive])
    await expect.poll(() => tree('slow')).toEqual(['reply < reply.0', 'reply.0 < root'])
    expect(spansOf('slow')[1]!.links).toMatchObject([
      { traceId: traceIdOf('reply'), spanId: spansOf('reply')[0]!.spanId },
    ])
  })

  it('sends a thread that never goes quiet as it goes', async (context) => {
    const { collector, spansOf } = await setUp(context, ['--stall-after', '1s'])
    let count = 0
    const chat = async (): Promise<number> => {
      await collector.post(relayed(`line-${count}`, { thread: 'chat', atMs: 500 * count++ }))
      return spansOf('chat').length
    }
    await context.expect.poll(chat, { interval: 200 }).toBeGreaterThan(3)
  })

  it('loses nothing to an outage and a crash, and skips only a span that is itself refused', async (context) => {
    const { expect } = context
    const setup = await setUp(context)
    const { receiver, spansOf } = setup
    const threadIds = Array.from({ length: 800 }, (_, index) => `thread-${index}`)
    receiver.statusFor = () => 400
    await setup.collector.post(threadIds.flatMap((id) => relayed(id)))
    await expect
      .poll(async () => (await setup.collector.get('/readyz')).warnings.join())
      .toContain('OTLP export is failing')
    expect(await setup.collector.settle()).toMatchObject({ threads: threadIds.length })

    await setup.collector.kill('SIGKILL')
    receiver.statusFor = (spans) => {
      if (spans.length > 600) return 413
      return spans.some(({ tags }) => tags['didcomm.hop.id'] === 'thread-7') ? 400 : 200
    }
    setup.collector = await setup.collector.restart()
    await expect.poll(() => receiver.spans.length).toBe(3 * threadIds.length - 1)
    expect(threadIds.filter((id) => spansOf(id).length !== 3)).toEqual(['thread-7'])
    const metrics = async () => (await fetch(`${setup.collector.url}/metrics`)).text()
    await expect.poll(metrics).toContain('didtrace_otlp_spans_total{result="refused"} 1\n')
  })

  it('is set up by the standard variables alone, and logs none of their secrets', async ({
    expect,
    onTestFinished,
  }) => {
    const receiver = await startReceiver()
    onTestFinished(receiver.stop)
    receiver.statusFor = () => [503, 401][receiver.requests.length] ?? 200
    const collector = await startCollector({
      args: ['--log-level', 'debug'],
      env: {
        OTEL_EXPORTER_OTLP_ENDPOINT: `${receiver.url.replace('//', '//me:url-secret@')}/otlp/`,
        OTEL_EXPORTER_OTLP_HEADERS: 'x-api-key=header%20secret',
        OTEL_EXPORTER_OTLP_COMPRESSION: 'gzip',
        OTEL_RESOURCE_ATTRIBUTES: 'deployment.environment.name=staging',
      },
    })
    onTestFinished(collector.stop)
    await collector.post(relayed('by-variables'))
    await expect.poll(() => receiver.requests.map(({ status }) => status)).toEqual([503, 401, 200, 200])

    const { path, headers, body } = receiver.requests[2]!
    expect(path).toBe('/otlp/v1/traces')
    expect(headers).toMatchObject({
      'content-type': 'application/x-protobuf',
      'content-encoding': 'gzip',
      'x-api-key': 'header secret',
      authorization: `Basic ${btoa('me:url-secret')}`,
    })
    expect(body.includes(Buffer.from(traceIdOf('by-variables'), 'hex')) && body.includes('staging')).toBe(true)
    expect(collector.output()).toContain('the endpoint answered 401')
    expect(collector.output()).not.toContain('secret')
  })
})
