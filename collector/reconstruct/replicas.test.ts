import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { wireReport, type ReportParts } from '../../test/support/reports.ts'
import { findingsOf, threadOf } from '../../test/support/threads.ts'
import type { Thread } from './model/thread.ts'

type Wire = Record<string, unknown>

const ISSUING = 'issue-credential/2.0'
const faultsOf = ({ findings }: Thread): string[] =>
  findings.flatMap(({ severity, text }) => (severity === 'fault' ? text : []))
const record = (handler: string, state: string, parts: ReportParts): Wire => ({
  ...wireReport('m', handler, { outcome: `OK (record is ${state})`, state, record_id: 'r', ...parts }),
  msg_id: undefined,
  traced_type: undefined,
})
const byQueueId = (outcome: string, parts: ReportParts): Wire => ({
  ...wireReport('m.1', 'mediator', { outcome, queue_id: 'q', ...parts }),
  msg_id: undefined,
  traced_type: undefined,
})

/** An issuer's own reports. Each step is at the replica that `instances` names, whose clock is ahead by `aheadMs`. */
function issuance(instances: (string | undefined)[], aheadMs: (step: number) => number): Wire[] {
  const at = (step: number, ms: number): ReportParts => ({
    thread: 'm',
    instance: instances[step],
    atMs: ms + aheadMs(step),
  })
  const sent = (id: string, name: string, step: number, ms: number): Wire[] =>
    ['PEND (sending)', 'OK (delivered)'].map((outcome, index) =>
      wireReport(`${id}.0`, 'org', { ...at(step, ms + 10 * index), type: `${ISSUING}/${name}`, outcome }),
    )
  const handled = (id: string, name: string, step: number, ms: number): Wire =>
    wireReport(id, 'org', { ...at(step, ms), type: `${ISSUING}/${name}`, outcome: 'OK (handled)', elapsedMs: 20 })
  return [
    record('org', 'offer-sent', at(0, 0)),
    ...sent('m', 'offer-credential', 0, 1),
    record('org', 'request-received', at(1, 90)),
    handled('request', 'request-credential', 1, 100),
    record('org', 'credential-issued', at(2, 150)),
    ...sent('credential', 'issue-credential', 2, 151),
    record('org', 'done', at(3, 240)),
    handled('ack', 'ack', 3, 250),
  ]
}

describe('replicas whose clocks differ', () => {
  it('give no fault and the record’s final state, whether or not they name themselves', () => {
    const replicas = fc.array(fc.boolean(), { minLength: 4, maxLength: 4 })
    fc.assert(
      fc.property(replicas, fc.integer({ min: -1000, max: 1000 }), fc.boolean(), (isAtB, skewMs, areNamed) => {
        const instances = isAtB.map((each) => (areNamed ? (each ? 'b' : 'a') : undefined))
        const thread = threadOf(issuance(instances, (step) => (isAtB[step] ? skewMs : 0)))
        expect([thread.status, ...faultsOf(thread)]).toEqual(['ok'])
        expect(thread.messages.map(({ id }) => id)).toEqual(['m', 'request', 'credential', 'ack'])
        expect(thread.records).toMatchObject([{ state: 'done' }])
      }),
    )
  })

  it('each have an offset and a name of their own', () => {
    const thread = threadOf(issuance(['a', 'a', 'a', 'b'], (step) => (step === 3 ? -900 : 0)))
    expect(Object.keys(thread.clockOffsetsMs)).toEqual(['org (b)'])
    expect(thread.findings).toMatchObject([
      { kind: 'clock-skew', handler: 'org', text: expect.stringContaining("org (b)'s clock") },
    ])
  })

  it.each([
    ['one process', 'a', -140],
    ['replicas, by more than clocks differ', 'b', -60_000],
  ])('do not excuse a wrong order at %s', (_name, instance, aheadMs) => {
    const wires = issuance(['a', 'a', 'a', instance], (step) => (step === 3 ? aheadMs : 0))
    expect(findingsOf(threadOf(wires))).toContain('unexpected-message org')
  })
})

describe('a record', () => {
  it('is one record under two names', () => {
    const wires = [record('pod-a', 'request-sent', { atMs: 0 }), record('pod-b', 'done', { atMs: 5000 })]
    expect(threadOf(wires).records).toMatchObject([{ handler: 'pod-b', otherHandlers: ['pod-a'], state: 'done' }])
  })

  it('is two where the two ends of a message happen to use one id', () => {
    const wires = [wireReport('m.0', 'faber', { record_id: 'r' }), wireReport('m', 'alice', { record_id: 'r' })]
    expect(threadOf(wires).records.map(({ handler }) => handler)).toEqual(['alice', 'faber'])
  })
})

describe('a message that came twice', () => {
  const wires = issuance(['a', 'a', 'a', 'a'], () => 0)
  const again = (handler: string, outcome: string, parts: ReportParts): Wire =>
    wireReport('request', handler, { thread: 'm', type: `${ISSUING}/request-credential`, outcome, ...parts })
  const REFUSED = 'ERR (Credential record is in invalid state done)'

  it.each([
    ['at another replica', again('org', REFUSED, { instance: 'b', atMs: 300 })],
    ['at a replica whose clock is behind', again('org', REFUSED, { instance: 'b', atMs: -500 })],
    ['at both at once', again('org', 'OK (handled)', { instance: 'b', atMs: 100 })],
    ['at both at once, with an error', again('org', 'ERR (Multiple records found)', { instance: 'b', atMs: 95 })],
    ['at a replica with another name', again('org-2', REFUSED, { atMs: -500 })],
  ])('%s is a note', (_name, repeat) => {
    const thread = threadOf([...wires, repeat])
    expect([thread.status, ...faultsOf(thread)]).toEqual(['ok'])
    expect(thread.findings.map(({ kind }) => kind)).toContain('duplicate-delivery')
    const errors = thread.messages.flatMap(({ hops }) => hops.flatMap(({ reports }) => reports))
    expect(errors.filter(({ outcome, harmless }) => outcome === 'ERR' && !harmless)).toEqual([])
  })

  it('is an error at a second recipient that fails for reasons of its own', () => {
    expect(threadOf([...wires, again('other', 'ERR (disk full)', { atMs: 300 })]).status).toBe('error')
  })
})

describe('a queue', () => {
  const queued = wireReport('m.1', 'mediator', { outcome: 'PEND (queued for pickup)', queue_id: 'q', instance: 'a' })
  const handedOut = (atMs: number): Wire =>
    byQueueId('PEND (written to an open connection, and still queued)', { instance: 'b', atMs })

  it.each([500, -900])('has let go of a message that another replica says was picked up, at %i ms', (atMs) => {
    const thread = threadOf([queued, handedOut(atMs + 5), byQueueId('OK (picked up)', { instance: 'b', atMs })])
    expect(thread.messages[0]?.hops).toMatchObject([
      { outcome: 'OK', instance: 'a', queued: false, queuedMs: Math.max(atMs, 0) },
    ])
    expect([thread.events, faultsOf(thread)]).toEqual([[], []])
  })

  it('keeps a message whose push failed, with no error', () => {
    const failed = wireReport('m.1', 'mediator', { outcome: 'ERR (Message is undeliverable to connection c)', atMs: 5 })
    expect(threadOf([queued, failed])).toMatchObject({ status: 'stalled', messages: [{ hops: [{ queued: true }] }] })
  })

  it('does not hold a verified proof up for its optional ack', () => {
    const proving = (id: string, name: string, outcome: string, atMs: number): Wire =>
      wireReport(id, 'org', { thread: 'm', type: `present-proof/2.0/${name}`, outcome, atMs })
    const verified = [
      proving('m.0', 'request-presentation', 'OK (delivered)', 0),
      proving('p', 'presentation', 'OK (handled)', 100),
      record('org', 'done', { verified: true, atMs: 110 }),
    ]
    for (const outcome of ['PEND (queued for pickup)', 'ERR (no usable endpoint and no open connection)']) {
      const thread = threadOf([...verified, proving('ack.0', 'ack', outcome, 120)])
      expect(thread).toMatchObject({ status: 'ok', findings: [{ severity: 'note', messageId: 'ack' }] })
    }
  })
})

it('does not call a forward ok that was only written to a socket', () => {
  const forward = (outcome: string): Thread =>
    threadOf([wireReport('m', 'mediator', { type: 'routing/1.0/forward', outcome })])
  expect(forward('OK (forwarded over an open connection)').status).toBe('unconfirmed')
  expect(forward('OK (forwarded)').status).toBe('ok')
})

it.each(['OK', 'PEND'])('judges a send to an external queue like any other, reported as %s', (token) => {
  const parts = {
    type: `${ISSUING}/offer-credential`,
    outcome: `${token} (handed to an external queue)`,
    endpoint: 'https://w.example',
  }
  const thread = threadOf([wireReport('m.0', 'org', parts)])
  expect(thread).toMatchObject({
    problem: { kind: 'no-receipt' },
    endpoints: [{ endpoint: 'https://w.example', state: 'waiting' }],
  })
})

it('puts a wallet’s old prefix before the silence that it caused', () => {
  const thread = threadOf([
    wireReport('m', 'org', { traced_type: 'did:sov:BzCbsNYhMrjHiqZDTUASHg;spec/didexchange/1.0/request' }),
    wireReport('r.0', 'org', { thread: 'm', type: 'didexchange/1.0/response', atMs: 10, outcome: 'OK (delivered)' }),
  ])
  expect(findingsOf(thread)).toEqual(['prefix-mismatch null', 'no-receipt org'])
  expect(thread.problem?.kind).toBe('prefix-mismatch')
})

it('says that an issuer waits for its ack', () => {
  const unacknowledged = issuance([], () => 0).slice(0, -2)
  expect(threadOf(unacknowledged).findings).toMatchObject([
    { text: expect.stringContaining('asked for an ack and still waits') },
  ])
})

it('does not blame Credo for having no handler for a problem report', () => {
  const thread = threadOf([
    wireReport('m.0', 'holder', { type: 'out-of-band/1.1/handshake-reuse' }),
    wireReport('p', 'holder', {
      type: 'notification/1.0/problem-report',
      parent_thread_id: 'm',
      atMs: 10,
      outcome: 'ERR (Error handling message p. The message type is not supported)',
    }),
  ])
  expect(thread.findings.map(({ kind, severity }) => `${severity} ${kind}`)).toEqual([
    'fault problem-report',
    'note handler-error',
  ])
})

it('counts the time of a message that was written out and is still queued as queueing', () => {
  const { timeSplit } = threadOf([
    wireReport('m.1', 'mediator', { outcome: 'PEND (queued for pickup)', queue_id: 'q' }),
    byQueueId('PEND (written to an open connection, and still queued)', { atMs: 4000 }),
  ])
  expect(timeSplit).toMatchObject({ queueingMs: 4000, handlingMs: 0 })
})
