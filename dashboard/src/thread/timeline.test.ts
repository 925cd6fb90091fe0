import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { reconstruct } from '../../../collector/reconstruct/reconstruct.ts'
import { createCatalogue } from '../../../protocol/catalogue/catalogue.ts'
import { readReport } from '../../../protocol/read-report.ts'
import { issuance, journey, offer } from '../../../test/browser/traffic.ts'
import { T0, wireReport } from '../../../test/support/reports.ts'
import { lanesOf, MAX_LANES } from './lanes.ts'
import { toMermaid } from './mermaid.ts'
import { sequenceRow } from './sequence.ts'
import { eventLabel, timeline, type Entry } from './timeline.ts'
import { waterfallRows } from './waterfall.ts'

const catalogue = createCatalogue([])

function entriesOf(reports: unknown[]): Entry[] {
  const heard = reports.map(readReport).flatMap((read) => {
    return 'report' in read ? { ...read, receivedAtMs: T0, heardAtMs: T0, imported: false } : []
  })
  return timeline([reconstruct(heard, { rootId: 't', catalogue }).thread], { corrected: true, events: true })
}

describe('the sequence diagram', () => {
  function legs(reports: unknown[]): string[] {
    const entries = entriesOf(reports)
    const lanes = lanesOf(entries)
    const name = (lane: number): string => lanes.all[lane]!.name
    return entries
      .flatMap((entry) => sequenceRow(entry, lanes).stops)
      .flatMap(({ lane, leg }) => (leg ? `${name(leg.from.lane)} ${leg.look} ${name(lane)}` : []))
  }

  test('gives an untraced party a lane by its role, and tells arrived from unknown', () => {
    const oneSided = issuance('t').filter(({ handler }) => handler === 'faber')
    expect(legs(oneSided.slice(0, 3))).toEqual(['faber unseen holder', 'holder unseen faber', 'faber unreached holder'])
  })

  test('marks a gap in the hop numbers as unseen', () => {
    expect(legs(offer('t', { route: ['faber', null, 'second', 'alice'] }))).toEqual([
      'faber unseen second',
      'second seen alice',
    ])
  })

  test('names the endpoint on an unseen stretch only', () => {
    const endpoints = (route: (string | null)[]): unknown[] => {
      const entries = entriesOf(offer('t', { route, more: { endpoint: 'https://relay.example/in' } }))
      return sequenceRow(entries[0]!, lanesOf(entries)).stops.flatMap(({ leg }) => (leg ? [leg.endpoint] : []))
    }
    expect([endpoints(['a', null]), endpoints(['a', 'b'])]).toEqual([['https://relay.example'], [null]])
  })

  test('draws a side event that repeats itself once', () => {
    const event = (atMs: number, outcome: string) => ({
      ...wireReport('N/A', 'a', { thread: 't', atMs, outcome }),
      traced_type: 'dict:Exchange',
    })
    const entries = entriesOf([
      wireReport('t.0', 'a'),
      ...[1, 2, 3].map((atMs) => event(atMs, 'PEND (busy)')),
      event(4, 'ERR (gone)'),
    ])
    expect(entries.flatMap((entry) => (entry.kind === 'event' ? eventLabel(entry) : []))).toEqual([
      expect.stringMatching(/^3 × .*PEND \(busy\)$/),
      expect.stringMatching(/^[^×]*ERR \(gone\)$/),
    ])
  })

  test('draws two recipients from the hop before them, not one from the other', () => {
    expect(
      legs([wireReport('t.0', 'a'), wireReport('t', 'b', { atMs: 1 }), wireReport('t', 'c', { atMs: 2 })]),
    ).toEqual(['a seen b', 'a seen c'])
  })

  test('puts mediators between the parties, and shares the last lane among too many', () => {
    const reply = journey({ id: 'r', thread: 't', type: 'chat/1.0/line', route: ['b', 'relay', 'a'], atMs: 99 })
    const first = journey({ id: 't', thread: 't', type: 'chat/1.0/line', route: ['a', 'b'] })
    expect(lanesOf(entriesOf([...first, ...reply])).all.map(({ name }) => name)).toEqual(['a', 'relay', 'b'])
    const crowd = offer('t', { route: Array.from({ length: MAX_LANES + 1 }, (_, index) => `agent-${index}`) })
    expect(lanesOf(entriesOf(crowd)).all.slice(MAX_LANES - 1)).toMatchObject([{ name: '2 more' }])
  })
})

describe('the waterfall', () => {
  const queued = [
    wireReport('t.0', 'a'),
    wireReport('t.1', 'm', { atMs: 10, elapsedMs: 4, outcome: 'PEND (queued for pickup)' }),
  ]
  const bars = (reports: unknown[]): string[] =>
    waterfallRows(entriesOf(reports))
      .flatMap((row) => row.bars)
      .map(({ part, from, to }) => `${part} ${from - T0}-${to - T0}`)

  test('ends a queue where the mediator reports the pickup', () => {
    const pickup = wireReport('t.1', 'm', { atMs: 500, outcome: 'OK (picked up)' })
    expect(bars([...queued, pickup, wireReport('t', 'b', { atMs: 510 })]).slice(2, 5)).toEqual([
      'handling 6-10',
      'queueing 10-500',
      'transit 500-510',
    ])
  })

  test('counts no time in the queue as handling', () => {
    const rows = waterfallRows(entriesOf([...queued, wireReport('t.1', 'm', { atMs: 500, outcome: 'OK (picked up)' })]))
    expect(rows.at(-1)!.bars.slice(-2)).toMatchObject([
      { part: 'handling', ms: 4 },
      { part: 'queueing', ms: 490 },
    ])
  })

  test('draws the time up to a second report of a message that is still queued as queueing', () => {
    const again = wireReport('t.1', 'm', { atMs: 500, outcome: 'PEND (queued for pickup)' })
    expect(bars([...queued, again]).slice(2)).toEqual(['handling 6-10', 'queueing 10-500'])
  })

  test('ends it at the recipient where the mediator does not', () => {
    expect(bars([...queued, wireReport('t', 'b', { atMs: 510 })]).slice(2)).toEqual([
      'handling 6-10',
      'queueing 10-510',
      'handling 510-510',
    ])
  })
})

describe('Mermaid', () => {
  test('draws a message through its mediator, and what went wrong', () => {
    expect(toMermaid(entriesOf(offer('t', { ending: 'ERR (locked; <b>try</b> #2)' })))).toBe(`sequenceDiagram
    participant p0 as faber
    participant p1 as mediator
    participant p2 as alice
    p0->>p1: offer-credential
    p1-xp2: offer-credential
    Note over p2: ERR (locked#59; #60;b#62;try#60;/b#62; #35;2)
`)
  })

  test('lets no text start a statement, a directive, markup or a code fence', () => {
    const syntax = fc.constantFrom('\n', '\r', ';', '#', '%%{init:{}}%%', '<br>', '```', '$$', ':', '&lt;', '\u2028')
    const text = fc.string({ unit: fc.oneof(syntax, fc.string({ unit: 'binary' })) })
    fc.assert(
      fc.property(text, text, (name, cause) => {
        const reports = offer('t', { route: [`a${name}`, 'b'], ending: `ERR (${cause})` })
        const lines = toMermaid(entriesOf(reports)).split('\n').slice(1, -1)
        expect(lines).toHaveLength(4)
        for (const line of lines) {
          expect(line).toMatch(/^ {4}(participant p\d as|p\d-xp\d:|Note over p\d:) ([\p{L}\p{N} .,()/-]|#\d+;)+$/u)
        }
      }),
    )
  })
})
