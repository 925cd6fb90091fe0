import { afterAll, beforeAll, expect, it, vi } from 'vitest'
import { startTestEngine, type TestEngine } from '../support/engine.ts'
import { startReceiver, type ReceivedSpan, type Receiver } from './receiver.ts'
import { relayed } from './routes.ts'

let receiver: Receiver
let running: TestEngine

beforeAll(async () => {
  vi.stubEnv('OTEL_EXPORTER_OTLP_PROTOCOL', 'http/json')
  receiver = await startReceiver()
  running = await startTestEngine({ 'otlp-endpoint': receiver.url })
})
afterAll(async () => {
  await running.stop()
  receiver.stop()
})

function countOf(prefix: string, spans: ReceivedSpan[] = receiver.spans): number {
  return spans.filter(({ tags }) => tags['messaging.message.conversation_id']?.startsWith(prefix)).length
}

/** Polls, and moves the clock on each time. */
function inTime<Value>(read: () => Value): ReturnType<typeof expect.poll<Value>> {
  return expect.poll(() => (running.clock.advance(2000), read()))
}

const metrics = (): Promise<string> => running.get('/control/metrics')
const warnings = async (): Promise<string> => (await running.engine.health()).warnings.join()

it('leaves the endpoint alone for as long as Retry-After says, whatever else falls due', async () => {
  const askedAtMs: number[] = []
  receiver.statusFor = () => (askedAtMs.push(running.clock.now()) === 1 ? 429 : 200)
  receiver.answerHeaders = { 'retry-after': '60' }
  await running.post(relayed('throttled-1'))
  await inTime(warnings).toContain('answered 429')
  await running.post(relayed('throttled-2'))
  await inTime(() => countOf('throttled')).toBe(6)
  expect(askedAtMs[1]! - askedAtMs[0]!).toBeGreaterThan(59_900)
})

it('sends the batches behind a thread that gets a 500, and then gives that thread up', async () => {
  receiver.statusFor = (spans) => (countOf('poison', spans) ? 500 : 200)
  await running.post(relayed('poison'))
  await inTime(warnings).toContain('answered 500')
  await running.post(Array.from({ length: 700 }, (_, index) => relayed(`behind-${index}`)).flat())
  await inTime(() => countOf('behind')).toBe(2100)
  await inTime(metrics).toContain('didtrace_otlp_spans_total{result="refused"} 3\n')
  await inTime(warnings).not.toContain('failing')
})

it('loses nothing to a wrong token, though it went on to later batches before a restart', async () => {
  receiver.statusFor = () => 401
  receiver.requests.length = 0
  await running.post(Array.from({ length: 700 }, (_, index) => relayed(`locked-${index}`)).flat())
  await inTime(() => receiver.requests.length).toBeGreaterThan(4)
  expect(await warnings()).toContain('Check the token')
  expect(await metrics()).toMatch(/^didtrace_otlp_lag_seconds [1-9]/m)
  await running.restart({ 'otlp-endpoint': receiver.url })
  receiver.statusFor = () => 200
  await inTime(() => countOf('locked')).toBe(2100)
})
