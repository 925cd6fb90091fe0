import fc from 'fast-check'
import { expect, it } from 'vitest'
import { wireReport as report } from '../../../test/support/reports.ts'
import { exchange, findingsOf, threadOf, withClock } from '../../../test/support/threads.ts'

const route = [
  report('m.0', 'ann'),
  report('m.1', 'relay', { atMs: 30, elapsedMs: 20 }),
  report('m', 'bob', { atMs: 50 }),
]
const ping = exchange('trust_ping/1.0', ['ann>bob ping', 'bob>ann ping_response'])

it('mends a slow clock by the smallest offset, says so, and alters no reported time', () => {
  const thread = threadOf(withClock('bob', -5000, route))
  expect(thread).toMatchObject({ status: 'ok', clockOffsetsMs: { bob: 4980 }, durationMs: 30 })
  expect(thread.messages[0]!.hops[2]).toMatchObject({ transitMs: 0, reports: [{ at: '2026-03-01T09:59:55.050Z' }] })
  expect(thread.findings).toMatchObject([
    { kind: 'clock-skew', handler: 'bob', text: expect.stringContaining('5 s behind') },
  ])
})

it('moves one stray clock rather than all the others', () => {
  expect(threadOf(withClock('ann', 60_000, route)).clockOffsetsMs).toEqual({ ann: -59_990 })
})

it('finds a fast clock by the reply', () => {
  expect(threadOf(withClock('bob', 60_000, ping)).clockOffsetsMs).toEqual({ bob: -59_994 })
})

it('finds skew between senders alone, from the order of the protocol', () => {
  const sends = ping.filter(({ msg_id }) => String(msg_id).endsWith('.0'))
  expect(threadOf(withClock('bob', -1000, sends)).clockOffsetsMs).toEqual({ bob: 900 })
})

it.each([
  ['a slow handler’s late PEND', [report('m.1', 'relay', { atMs: 900, elapsedMs: 1000, outcome: 'PEND (handling)' })]],
  ['rounding', [report('m.0', 'ann', { atMs: 2 })]],
  [
    'an OK after the round trip',
    [report('m.0', 'ann', { atMs: -5, outcome: 'PEND (sending)' }), report('m.0', 'ann', { atMs: 40 })],
  ],
  ['a lone OK whose elapsed time covers the round trip', [report('m.0', 'ann', { atMs: 40, elapsedMs: 45 })]],
])('sees no skew in %s', (_name, sender) => {
  expect(threadOf([...sender, report('m', 'bob')])).toMatchObject({ findings: [], clockOffsetsMs: {} })
})

it('says when no fixed offset will do', () => {
  const jumped = [...withClock('bob', -5000, ping.slice(0, 2)), ...withClock('bob', 5000, ping.slice(2))]
  expect(threadOf(jumped).findings[0]!.text).toContain('no fixed offset')
})

it('mends any fixed offsets, and keeps the order of the messages', () => {
  const names = [
    'offer-credential',
    'propose-credential',
    'offer-credential',
    'request-credential',
    'issue-credential',
    'ack',
  ]
  const direct = exchange(
    'issue-credential/2.0',
    names.map((name, index) => `${index % 2 ? 'bob>ann' : 'ann>bob'} ${name}`),
  )
  const forwards = direct.flatMap(({ msg_id }, index) =>
    index % 2 ? [report(`${msg_id}.1`, `relay-${index % 4}`, { atMs: (index - 1) * 50 + 3 })] : [],
  )
  const skew = fc.oneof(fc.constant(0), fc.integer({ min: -200, max: 200 }), fc.integer({ min: -1e8, max: 1e8 }))
  fc.assert(
    fc.property(fc.record({ ann: skew, bob: skew, 'relay-1': skew, 'relay-3': skew }), (skews) => {
      const wires = Object.entries(skews).reduce(
        (all, [handler, ms]) => withClock(handler, ms, all),
        [...direct, ...forwards],
      )
      const thread = threadOf(wires)
      expect(thread.messages.map(({ name }) => name)).toEqual(names)
      expect(findingsOf(thread).filter((finding) => !finding.startsWith('clock-skew'))).toEqual([])
      const starts = thread.messages.flatMap(({ hops }) =>
        hops.map((hop) => Date.parse(hop.startedAt!) + (thread.clockOffsetsMs[hop.handler] ?? 0)),
      )
      starts.slice(1).forEach((startMs, index) => expect(startMs).toBeGreaterThanOrEqual(starts[index]! - 2))
      const size = (offsets: object) => Object.values(offsets).reduce((sum, ms) => sum + Math.abs(ms), 0)
      expect(size(thread.clockOffsetsMs)).toBeLessThanOrEqual(size(skews))
    }),
    { numRuns: 150 },
  )
})
