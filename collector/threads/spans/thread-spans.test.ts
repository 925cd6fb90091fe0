import fc from 'fast-check'
import { expect, it } from 'vitest'
import { createCatalogue } from '../../../protocol/catalogue/catalogue.ts'
import { relayed } from '../../../test/otlp/routes.ts'
import { T0, wireReport } from '../../../test/support/reports.ts'
import { keyOf } from '../../clickhouse/key.ts'
import { unsentSpans, type Exported } from '../../features/otlp/exported-spans.ts'
import { reconstruct } from '../../reconstruct/reconstruct.ts'
import { fileRecord } from '../filing/filed-report.ts'
import { traceIdOf, type Span } from './span.ts'
import { MAX_EVENTS, MAX_TEXT_LENGTH, threadSpans, type Trace } from './thread-spans.ts'

const catalogue = createCatalogue([])
const RECEIVED_AT_MS = T0 + 60_000

function traceOf(rootId: string, reports: object[]): Trace {
  const heard = reports.map((report) =>
    fileRecord({ body: JSON.stringify(report), receivedAtMs: RECEIVED_AT_MS, imported: false })!,
  )
  const { thread } = reconstruct(heard, { rootId, catalogue })
  return { thread, spans: threadSpans(thread) }
}

it('makes ids that never change', () => {
  expect(traceIdOf('7c1e52aa-93ab-4c0d-8e11-5f2a6b7c8d9e')).toBe('7c1e52aa93ab4c0d8e115f2a6b7c8d9e')
  expect(traceIdOf('00000000-0000-0000-0000-000000000000')).toMatch(/^(?!0+$)[\da-f]{32}$/)
  expect(traceOf('order', relayed('order')).spans.map(({ traceId, spanId }) => `${traceId} ${spanId}`))
    .toMatchInlineSnapshot(`
    [
      "378c16a75b5c340f9cb1a089daba079f 078760a6f4164034",
      "378c16a75b5c340f9cb1a089daba079f aad9ed9bdbe1d369",
      "378c16a75b5c340f9cb1a089daba079f 04f607a784f40d5e",
    ]
  `)
})

it('hangs a reply on its sender’s receive, and a second send on the first', () => {
  const { spans } = traceOf('ask', [
    ...relayed('ask'),
    ...relayed('again', { thread: 'ask', atMs: 100 }),
    wireReport('answer.0', 'bob', { thread: 'ask', atMs: 200 }),
  ])
  const hopOf = (id: string | undefined): unknown =>
    spans.find(({ spanId }) => spanId === id)?.attributes['didcomm.hop.id']
  expect(spans.map(({ parentSpanId }) => hopOf(parentSpanId))).toEqual([
    undefined,
    'ask.0',
    'ask.1',
    'ask.0',
    'again.0',
    'again.1',
    'again',
  ])
})

it('moves a wrong clock’s spans into order, and says by how much', () => {
  const { spans, thread } = traceOf('skewed', [
    wireReport('skewed.0', 'constructor'),
    wireReport('skewed', 'bob', { atMs: -5000 }),
  ])
  expect(spans[1]!.startMs).toBeGreaterThanOrEqual(spans[0]!.startMs)
  expect(spans.flatMap(({ attributes }) => attributes['didtrace.clock_offset_ms'] ?? [])).toEqual(
    Object.values(thread.clockOffsetsMs),
  )
  expect(Object.values(thread.clockOffsetsMs)).toHaveLength(1)
})

it('gives a hop with no time no length, at its receipt', () => {
  const { spans } = traceOf('untimed', [wireReport('untimed', 'bob', { str_time: undefined, elapsedMs: 40 })])
  expect(spans).toMatchObject([{ startMs: RECEIVED_AT_MS, endMs: RECEIVED_AT_MS }])
})

it('is no error once a retry has worked', () => {
  const tries = ['ERR (refused)', 'OK (delivered)'].map((outcome, atMs) =>
    wireReport('retried.0', 'alice', { outcome, atMs }),
  )
  expect(traceOf('retried', tries).spans).toMatchObject([{ error: undefined, events: [{ name: 'ERR (refused)' }, {}] }])
})

it.each([0, 1])('cuts events and text at their limits, given %i more', (more) => {
  const outcome = 'ERR '.padEnd(MAX_TEXT_LENGTH + more, 'x')
  const reports = Array.from({ length: MAX_EVENTS + more }, (_, atMs) => wireReport('long', 'bob', { atMs, outcome }))
  const [span] = traceOf('long', reports).spans
  expect([span!.events.length, span!.droppedEvents, span!.events[0]!.atMs]).toEqual([MAX_EVENTS, more, T0 + more])
  expect(span!.error).toHaveLength(MAX_TEXT_LENGTH)
})

it('sends each hop once and after its parent, in whatever order reports come', () => {
  const [opener, reply] = [relayed('first'), relayed('second', { thread: 'first', atMs: 100 })]
  const reports = [...opener, ...reply]
  fc.assert(
    fc.property(fc.array(fc.nat(3), { minLength: reports.length, maxLength: reports.length }), (rounds) => {
      const exported: Exported = new Map()
      const sent: Span[] = []
      for (let round = 0; round <= 3; round++) {
        const known = reports.filter((_, index) => rounds[index]! <= round)
        // Until one of its ends reports, the reply's forward is a thread of its own.
        const strayed =
          known.includes(reply[0]) || known.includes(reply[2]) ? [] : known.filter((report) => report === reply[1])
        for (const [id, own] of Object.entries({
          first: known.filter((report) => !strayed.includes(report)),
          second: strayed,
        })) {
          for (const span of own.length ? unsentSpans(traceOf(id, own), exported) : []) {
            if (span.parentSpanId)
              expect(sent).toContainEqual(expect.objectContaining({ traceId: span.traceId, spanId: span.parentSpanId }))
            sent.push(span)
            exported.set(keyOf(id), new Set(exported.get(keyOf(id))).add(span.spanId))
          }
        }
      }
      expect(sent.map(({ spanId }) => spanId).sort()).toEqual(
        traceOf('first', reports)
          .spans.map(({ spanId }) => spanId)
          .sort(),
      )
    }),
  )
})
