import { context, INVALID_SPAN_CONTEXT, trace } from '@opentelemetry/api'
import { expect, it } from 'vitest'
import { traceparentOf, useOpenTelemetry } from '../../../test/credo/opentelemetry.ts'
import { logged } from '../../../test/credo/sink.ts'
import { Tracer, type HopOptions } from './index.ts'

const GIVEN = `00-${'a'.repeat(32)}-${'b'.repeat(16)}-00`

async function traceparentsAfter(work: (tracer: Tracer) => unknown): Promise<unknown[]> {
  const { options, reports } = logged()
  const tracer = new Tracer({ handler: 'faber', ...options, reportAll: true })
  await work(tracer)
  await tracer.flush(30_000)
  expect(tracer.stats().faults).toBe(0)
  return reports.map(({ traceparent }) => traceparent)
}

const receivedWith = (options?: HopOptions): Promise<unknown[]> =>
  traceparentsAfter((tracer) => tracer.receiving({ '@id': 'a' }, options).ok())

it('gives all of a hop’s reports the span in which it began, wherever it ends', async () => {
  const inTrace = useOpenTelemetry()
  let expected = ''
  const reported = await traceparentsAfter((tracer) => {
    const hop = inTrace((span) => {
      expected = traceparentOf(span)
      tracer.offered({ '@id': 'offered' })
      return tracer.sending({ '@id': 'sent' })
    })
    inTrace(() => hop.ok())
  })
  expect(reported).toEqual([expected, expected, expected])
})

it('gives none without OpenTelemetry, outside a span, or in the span that stands for no trace', async () => {
  expect(await receivedWith()).toEqual([undefined])
  useOpenTelemetry()
  expect(await receivedWith()).toEqual([undefined])
  const invalid = trace.setSpanContext(context.active(), INVALID_SPAN_CONTEXT)
  expect(await context.with(invalid, receivedWith)).toEqual([undefined])
})

it('keeps the flags of a trace that is not sampled', async () => {
  useOpenTelemetry()
  const span = { traceId: 'a'.repeat(32), spanId: 'b'.repeat(16), traceFlags: 0 }
  expect(await context.with(trace.setSpanContext(context.active(), span), receivedWith)).toEqual([GIVEN])
})

it.each([
  [GIVEN, GIVEN],
  [null, undefined],
  ['not a traceparent', undefined],
])('takes the caller’s %j in place of the active span', async (traceparent, reported) => {
  expect(await useOpenTelemetry()(() => receivedWith({ traceparent }))).toEqual([reported])
})
