import { describe, expect, it } from 'vitest'
import { wireReport as report } from '../../../test/support/reports.ts'
import { exchange, findingsOf, seenBy, threadOf } from '../../../test/support/threads.ts'
import { MAX_FINDINGS_OF_A_KIND } from './findings.ts'

const ISSUE = 'issue-credential/1.0'
const OFFER = 'faber>alice offer-credential'
const ISSUANCE = [OFFER, 'alice>faber request-credential', 'faber>alice issue-credential', 'alice>faber ack']
const says = (id: string, handler: string, ...outcomes: string[]) =>
  outcomes.map((outcome, index) => report(id, handler, { outcome, atMs: index * 1000 }))
const received = report('m', 'bob', { atMs: 9000 })

it.each([
  [
    'handler-error relay',
    'error',
    says('m.1', 'relay', 'PEND', 'ERR (no route)'),
    'relay failed to forward message m: no route.',
  ],
  [
    'handler-error relay',
    'error',
    [report('f', 'relay', { outcome: 'ERR (no route)', type: 'routing/1.0/forward' })],
    'relay failed to pass on the forward: no route.',
  ],
  [
    'no-receipt ann',
    'unconfirmed',
    says('m.0', 'ann', 'OK'),
    'ann sent the message. It needs no reply, so only its recipient could confirm it.',
  ],
  [
    'no-receipt faber',
    'stalled',
    seenBy(['faber'], exchange(ISSUE, [OFFER])),
    'faber sent the offer-credential. No request-credential has come back from the holder.',
  ],
  [
    'no-receipt alice',
    'stalled',
    exchange(ISSUE, ISSUANCE).slice(0, 3),
    'alice sent the request-credential. faber has not reported it.',
  ],
  ['unfinished relay', 'stalled', says('m.1', 'relay', 'PEND (queued)'), 'Message m is queued at relay'],
  [
    'awaiting-reply alice',
    'stalled',
    exchange(ISSUE, [OFFER]),
    'The offer-credential reached alice, who as holder owes a request-credential.',
  ],
  [
    'missing-hop a',
    'ok',
    [report('m.1', 'a'), report('m.4', 'b'), received],
    'Nobody reported hops 2 to 3 of the message, between a and b.',
  ],
  ['retried ann', 'ok', [...says('m.0', 'ann', 'OK', 'OK'), received], 'ann sent the message 2 times.'],
  [
    'retried ann',
    'ok',
    [...says('m.0', 'ann', 'PEND (sending)', 'PEND (will retry: 503)', 'OK'), received],
    'ann sent the message after a failure: will retry: 503.',
  ],
  ['retried bob', 'ok', says('m', 'bob', 'ERR (busy)', 'OK'), 'bob handled the message after a failure: busy.'],
  [
    'duplicate-delivery bob',
    'ok',
    says('m', 'bob', 'PEND (handling)', 'OK', 'PEND (handling)', 'OK'),
    'bob handled the message 2 times.',
  ],
  [
    'unexpected-message faber',
    'ok',
    exchange(ISSUE, [...ISSUANCE, OFFER]),
    'which issue-credential does not allow after the ack.',
  ],
  [
    'unexpected-message alice',
    'ok',
    exchange(ISSUE, [...ISSUANCE.slice(0, 3), 'alice>faber haggle']),
    'issue-credential has no such message.',
  ],
  [
    'unexpected-message faber',
    'ok',
    exchange(ISSUE, [...ISSUANCE.slice(0, 3), 'faber>alice ack']),
    'only the holder may send.',
  ],
  [
    'unexpected-message faber',
    'ok',
    exchange(ISSUE, [...ISSUANCE, 'faber>alice trust_ping/1.0/ping']),
    'is no part of',
  ],
  [
    'version-mismatch bob',
    'ok',
    exchange('trust_ping/1.0', ['ann>bob ping', 'bob>ann trust_ping/1.1/ping_response']),
    'minor versions should work together',
  ],
  [
    'version-mismatch bob',
    'ok',
    exchange('trust_ping/1.0', ['ann>bob ping', 'bob>ann trust-ping/2.0/ping-response']),
    'major versions do not work together',
  ],
  [
    'prefix-mismatch ann',
    'ok',
    exchange('trust_ping/1.0', [
      'ann>bob did:sov:BzCbsNYhMrjHiqZDTUASHg;spec/trust_ping/1.0/ping',
      'bob>ann ping_response',
    ]),
    'old did:sov',
  ],
])('finds only %s in a thread that is %s (%#)', (finding, status, wires, text) => {
  const thread = threadOf(wires)
  expect([thread.status, ...findingsOf(thread)]).toEqual([status, finding])
  expect(thread.findings[0]!.text).toContain(text)
})

it.each([
  ['an untraced sender', [report('m.1', 'relay'), received]],
  ['a PEND that a later hop outdates', [...says('m.0', 'ann', 'PEND (sending)'), received]],
  [
    'a PEND that a reply outdates',
    exchange('trust_ping/1.0', ['ann>bob ping', 'bob>ann ping_response']).map((wire, index) =>
      index === 1 ? { ...wire, outcome: 'PEND' } : wire,
    ),
  ],
  [
    'a second OK about one handling',
    [
      report('m', 'bob', { outcome: 'OK (read)' }),
      report('m', 'bob', { atMs: 9, elapsedMs: 9, outcome: 'OK (stored)' }),
    ],
  ],
  ['a message that a later minor version adds', exchange('trust_ping/1.4', ['ann>bob ping', 'bob>ann pong'])],
  [
    'a generic ack where none is defined',
    exchange('basicmessage/1.0', ['ann>bob message', 'bob>ann notification/1.0/ack']),
  ],
  [
    'the ping that confirms a connection',
    exchange('connections/1.0', ['ann>bob request', 'bob>ann response', 'ann>bob trust_ping/1.0/ping']),
  ],
  ['agents that share one label', exchange(ISSUE, ISSUANCE, { handler: 'aca-py.agent' })],
  [
    'an unknown protocol seen from one side',
    seenBy(['ann'], exchange('lunch/1.0', ['ann>bob invite', 'bob>ann accept'])),
  ],
])('finds nothing in %s', (_name, wires) => {
  expect(threadOf(wires)).toMatchObject({ status: 'ok', findings: [] })
})

it.each([
  ['lunch/1.0', 'unconfirmed'],
  ['basicmessage/1.0', 'ok'],
])("does not take a traced party's next message in %s for proof of one that it never reported", (protocol, status) => {
  const wires = exchange(protocol, ['ann>bob message', 'bob>ann message', 'ann>bob message'])
  const thread = threadOf(wires.toSpliced(3, 1))
  expect([thread.status, ...findingsOf(thread)]).toEqual([status, 'no-receipt bob'])
})

it('puts faults first, and counts what it leaves out', () => {
  const errors = Array.from({ length: MAX_FINDINGS_OF_A_KIND + 3 }, (_, n) =>
    report('m.2', `relay-${n}`, { outcome: 'ERR' }),
  )
  const { findings } = threadOf(errors)
  expect(findings.map(({ severity }) => severity).lastIndexOf('fault')).toBe(MAX_FINDINGS_OF_A_KIND - 1)
  expect(findings.slice(MAX_FINDINGS_OF_A_KIND)).toMatchObject([
    { text: expect.stringContaining(': 3.') },
    { kind: 'missing-hop' },
  ])
})

describe('problem reports', () => {
  const pointer = (id: string, parent_thread_id: string, parts = {}) =>
    report(`${id}.0`, 'alice', { type: 'report-problem/2.0/problem-report', atMs: 900, parent_thread_id, ...parts })

  it.each(['problem-report', 'problem_report', 'notification/1.0/problem-report', 'report-problem/1.0/problem-report'])(
    'ends the protocol with %s, from either side alone',
    (name) => {
      for (const side of [['faber'], ['alice'], ['faber', 'alice']]) {
        const thread = threadOf(seenBy(side, exchange(ISSUE, [OFFER, `alice>faber ${name}`])))
        expect(thread).toMatchObject({
          status: 'error',
          protocol: { name: 'issue-credential' },
          findings: [{ kind: 'problem-report' }],
        })
        expect(thread.parties[1]).toMatchObject({ role: 'holder', state: 'abandoned' })
      }
    },
  )

  it('names the message that one points at, which is no parent', () => {
    const thread = threadOf([...exchange(ISSUE, ISSUANCE.slice(0, 3)), pointer('p', 'm-1')])
    expect(thread).toMatchObject({ id: 'm', parentId: null, status: 'error' })
    expect(thread.findings[0]!.text).toBe(
      'alice sent a problem report about the issue-credential, which ended the protocol.',
    )
  })

  it('shows one that points at nothing known as such', () => {
    const thread = threadOf([pointer('q', 'gone'), pointer('p', 'gone')], 'gone')
    expect(thread).toMatchObject({ id: 'p', parentId: 'gone', status: 'error' })
    expect(thread.findings[0]!.text).toContain('about gone, a thread or message that nobody has reported')
  })

  it.each([
    ['e.p.xfer', 'error'],
    ['e.m.msg', 'stalled'],
    ['w.p.req', 'stalled'],
    ['issuance-abandoned', 'error'],
  ])('reads the code %s as leaving the thread %s', (problem_code, status) => {
    expect(threadOf([...exchange(ISSUE, [OFFER]), pointer('p', 'm', { problem_code })]).status).toBe(status)
  })

  it('lets a DID exchange go on after a resend, and no issuance', () => {
    const resent = [
      'ann>bob request',
      'bob>ann problem_report',
      'ann>bob request',
      'bob>ann response',
      'ann>bob complete',
    ]
    expect(threadOf(exchange('didexchange/1.1', resent))).toMatchObject({
      status: 'ok',
      findings: [{ kind: 'problem-report', severity: 'note' }],
    })
    const thread = threadOf(exchange(ISSUE, [OFFER, 'alice>faber problem-report', 'alice>faber request-credential']))
    expect([thread.status, ...findingsOf(thread)]).toEqual([
      'error',
      'problem-report alice',
      'unexpected-message alice',
    ])
  })

  it('does not make a party of a mediator that sends one', () => {
    const thread = threadOf([
      exchange(ISSUE, [OFFER])[0],
      report('m.1', 'relay', { atMs: 5 }),
      pointer('p', 'm', { handler: 'relay' }),
    ])
    expect(thread).toMatchObject({
      status: 'error',
      parties: [{ handler: 'faber' }, { handler: null }],
      messages: [{ arrived: false }, {}],
    })
  })

  it('ends an unknown protocol too', () => {
    expect(threadOf(exchange('lunch/1.0', ['ann>bob invite', 'bob>ann problem-report'])).status).toBe('error')
  })
})
