import fc from 'fast-check'
import { expect, it } from 'vitest'
import { builtInProtocols } from '../../protocol/catalogue/built-in.ts'
import { wireReport as report } from '../../test/support/reports.ts'
import { catalogue, heard, threadOf } from '../../test/support/threads.ts'
import { limits } from '../base/limits.ts'
import { threadSchema } from './model/thread.ts'
import { reconstruct } from './reconstruct.ts'

const OUTCOMES = [
  ...['OK', 'OK (again)', 'ERR (no)', 'PEND (sending)', 'PEND (queued)', 'PEND (will retry)', '', '?'],
  ...['OK (handled)', 'PEND (handling)', 'OK (offered out of band)', 'OK (delivered)'],
  ...['Dispatcher.handle_message', 'OutboundTransportManager.ENCODE', 'step'].flatMap((phase) => [
    `${phase}.START`,
    `${phase}.END`,
  ]),
  'AHandler.issue.END',
  'OutboundTransportManager.DELIVER.START.http://a.test',
]

/** Few ids, handlers and times, so that reports collide and contradict each other. */
const anyThread = fc.constantFrom(...builtInProtocols).chain(({ name, versions, messages }) => {
  const own = Object.keys(messages).map((message) => `${name}/${versions[0]}/${message}`)
  const other = ['routing/1.0/forward', 'notification/1.0/ack', 'report-problem/2.0/problem-report', 'lunch/1.0/invite']
  const wire = fc.record({
    msg_id: fc
      .tuple(fc.constantFrom('m', 'a', 'b', 'c', '__proto__', 'N/A'), fc.constantFrom('', '', '.0', '.0', '.1', '.3'))
      .map((parts) => parts.join('')),
    thread_id: fc.constant('m'),
    parent_thread_id: fc.constantFrom(null, null, 'a', 'p', 'q'),
    handler: fc.constantFrom('ann', 'bob', 'cat', '__proto__', null),
    traced_type: fc.option(fc.constantFrom(...own, ...own, ...other).map((type) => `https://didcomm.org/${type}`)),
    timestamp: fc.option(fc.oneof(fc.nat(3), fc.nat(5000)).map((ms) => 1.7e12 + ms * 1.5)),
    elapsed_milli: fc.option(fc.constantFrom(0, 0.4, 7, 900)),
    outcome: fc.constantFrom(...OUTCOMES),
    problem_code: fc.constantFrom(null, null, 'w.m', 'e.p'),
    record_id: fc.constantFrom(null, null, 'r', 's'),
    state: fc.constantFrom(...Array(12).fill(null), 'done', 'presentation-received', 'request-received', 'abandoned'),
    verified: fc.constantFrom(...Array(30).fill(null), true, 'false'),
    webhook_topic: fc.constantFrom(...Array(9).fill(null), 'ping'),
  })
  return fc.array(wire, { minLength: 1, maxLength: 60, size: 'medium' })
})

it('gives the same thread for any order and repetition of its reports', () => {
  const withShuffle = anyThread.chain((wires) => {
    const copies = [...wires, ...wires.slice(wires.length >> 1), ...wires.slice(wires.length >> 2)]
    return fc.tuple(fc.constant(wires), fc.shuffledSubarray(copies, { minLength: copies.length }))
  })
  fc.assert(
    fc.property(withShuffle, ([wires, shuffled]) => {
      expect(JSON.stringify(threadOf(shuffled))).toBe(JSON.stringify(threadOf(wires)))
    }),
    { numRuns: 300 },
  )
})

it('draws the same conclusions whenever each report was received', () => {
  const conclusions = (wires: unknown[], stepMs: number) => {
    const reports = wires.map((wire, index) => heard(wire, { receivedAtMs: 1.8e12 + index * stepMs }))
    const { status, findings, parties, durationMs, messages } = reconstruct(reports, { rootId: 'm', catalogue }).thread
    return { status, findings, parties, durationMs, order: messages.map(({ id }) => id) }
  }
  fc.assert(
    fc.property(anyThread, (wires) => void expect(conclusions(wires, 1000)).toEqual(conclusions(wires, -1000))),
    { numRuns: 200 },
  )
})

it('shows every report once, in a valid thread whose times add up', () => {
  fc.assert(
    fc.property(anyThread, (wires) => {
      const thread = threadOf(wires)
      threadSchema.parse(thread)
      const hops = thread.messages.flatMap((message) => message.hops)
      expect(hops.flatMap((hop) => hop.reports).length + thread.events.length).toBe(thread.reportCount)
      const { largest: _largest, ...parts } = thread.timeSplit ?? { largest: null }
      const lengths: (number | null)[] = [
        ...Object.values(parts),
        ...hops.flatMap((hop) => [hop.handlingMs, hop.transitMs, hop.queuedMs]),
      ]
      expect(lengths.filter((ms) => ms !== null && !(ms >= 0))).toEqual([])
      if (thread.timeSplit) expect(Object.values<number>(parts).reduce((sum, ms) => sum + ms)).toBe(thread.durationMs)
      for (const { name, arrived, hops } of thread.messages) {
        for (const [index, { kind, outcome, errorRole }] of hops.entries()) {
          expect(errorRole !== null).toBe(outcome === 'ERR')
          if (errorRole !== 'overruled') expect(errorRole === null || thread.status === 'error').toBe(true)
          else expect(kind !== 'receive' && (arrived || index < hops.length - 1 || name === 'ack')).toBe(true)
        }
      }
      if (thread.status === 'error') expect(thread.findings[0]?.severity).toBe('fault')
      if (thread.status !== 'ok' && hops.length > 0) expect(thread.findings).not.toEqual([])
      for (const { text } of thread.findings) expect(text).not.toMatch(/null|undefined|NaN| {2}/)
    }),
    { numRuns: 300 },
  )
})

it.each<[string, (n: number) => unknown]>([
  ['one hop', (n) => report('m', 'bob', { vendor: n })],
  ['one route of clocks that each run behind', (n) => report(`m.${n}`, `relay-${n % 5000}`, { atMs: -n * 10 })],
  ['one message to a crowd', (n) => report(n % 2 ? 'm' : 'm.0', n % 2 ? `bob-${n}` : 'ann', { atMs: n })],
  [
    'messages out of turn',
    (n) =>
      report(`m${n >> 1}${n % 2 ? '' : '.0'}`, `h${n % 3}`, {
        thread: 'm',
        type: `introduce/1.0/${['ack', 'proposal', 'response', 'problem_report', 'x'][(n >> 1) % 5]}`,
        atMs: -n,
      }),
  ],
  ['side events', (n) => ({ thread_id: 'm', handler: `h${n}`, outcome: 'ERR' })],
])('takes the longest thread allowed as %s', (_shape, wire) => {
  const thread = threadOf(Array.from({ length: limits.threadReports }, (_, n) => wire(n)))
  expect(thread.reportCount).toBe(limits.threadReports)
  expect(thread.findings.length).toBeLessThan(100)
})
