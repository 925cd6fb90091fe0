import { describe, expect, it } from 'vitest'
import { T0, wireReport as report } from '../../test/support/reports.ts'
import { catalogue, exchange, heard, seenBy, threadOf } from '../../test/support/threads.ts'
import type { Thread } from './model/thread.ts'
import { reconstruct } from './reconstruct.ts'

const [ISSUE, PROOF] = ['issue-credential/2.0', 'present-proof/2.0']
const ISSUANCE = ['org>ann offer-credential', 'ann>org request-credential', 'org>ann issue-credential', 'ann>org ack']
const PROVING = ['org>ann request-presentation', 'ann>org presentation', 'org>ann ack']

const NO_ADDRESS = 'ERR (no usable endpoint and no open connection)'

type Wire = Record<string, unknown>
const ours = (protocol: string, lines: string[]) => seenBy(['org'], exchange(protocol, lines))
const saying = (wires: Wire[], index: number, outcome: string, more = {}) =>
  wires.with(index, { ...wires.at(index), outcome, ...more })
const event = (atMs: number, outcome: string, more: Wire = {}) => ({
  ...{ thread_id: 'm', handler: 'org', timestamp: T0 + atMs, outcome },
  ...more,
})
const record = (atMs: number, state: string, more = {}) =>
  event(atMs, `OK (record is ${state})`, { state, record_id: 'r1', ...more })
const verdictOf = ({ status, findings }: Thread) => [status, ...findings.map((each) => `${each.severity} ${each.kind}`)]

describe('a request in a QR code', () => {
  it.each(['OK (offered out of band)', 'presentation_exchange_create_request.END'])(
    'is unconfirmed, with no fault, until it is answered: %s',
    (outcome) => {
      const wires = saying(ours(PROOF, PROVING), 0, outcome, outcome.startsWith('OK') ? {} : { msg_id: 'm' })
      const unscanned = threadOf([wires[0], record(1, 'request-sent')])
      expect(verdictOf(unscanned)).toEqual(['unconfirmed', 'note no-receipt'])
      expect(unscanned).toMatchObject({ messages: [{ offered: true }], parties: [{ owes: [] }, { owes: [] }] })
      expect(verdictOf(threadOf(wires))).toEqual(['ok'])
    },
  )

  it.each(['OK (offered out of band)', NO_ADDRESS])('needs no address for its ack, having said %s', (outcome) => {
    const wires = saying(ours(PROOF, PROVING), 0, outcome)
    const { status, findings } = threadOf(saying(wires, 2, NO_ADDRESS))
    expect([status, findings.filter(({ severity }) => severity === 'fault')]).toEqual(['ok', []])
    expect(threadOf(saying(wires, 2, 'ERR (refused)', { endpoint: 'https://wallet.test' })).status).toBe('error')
    expect(threadOf(saying(ours(PROOF, PROVING), 2, NO_ADDRESS)).status).toBe('error')
  })

  it('is owed an answer by a wallet that reports having scanned it', () => {
    const wires = saying(exchange(PROOF, PROVING.slice(0, 1)), 0, 'OK (offered out of band)')
    expect(verdictOf(threadOf(wires))).toEqual(['stalled', 'fault awaiting-reply'])
  })
})

describe("the agent's own record", () => {
  it.each([false, 'false', 'FALSE'])('makes an error of an acknowledged proof with verified: %j', (verified) => {
    const thread = threadOf([...ours(PROOF, PROVING), record(250, 'done', { verified, connection_id: 'c1' })])
    expect(verdictOf(thread)).toEqual(['error', 'fault not-verified'])
    expect(thread.records).toEqual([
      { handler: 'org', id: 'r1', connectionId: 'c1', state: 'done', verified: false, error: null },
    ])
  })

  it('is read from the reports of hops too, where a change of state is no second delivery', () => {
    const wires = ours(PROOF, PROVING)
    const changed = { ...wires[1], str_time: new Date(T0 + 150).toISOString(), state: 'done', verified: true }
    expect(threadOf([...wires, changed])).toMatchObject({ status: 'ok', findings: [], records: [{ verified: true }] })
  })

  it('puts a proof that did not verify before the error and the problem report that follow', () => {
    const wires = saying(ours(PROOF, [...PROVING.slice(0, 2), 'org>ann problem-report']), 1, 'ERR (invalid proof)')
    const thread = threadOf([...wires, record(105, 'abandoned', { verified: false, record_error: 'bad nonce' })])
    expect(verdictOf(thread)).toEqual(['error', 'fault not-verified', 'fault problem-report', 'note handler-error'])
    expect(thread.findings[0]!.text).toBe('org checked the presentation, and it did not verify: bad nonce.')
  })

  it.each([
    ['presentation-received', null, ['stalled', 'fault awaiting-reply'], 'has not verified it'],
    ['presentation-received', true, ['ok', 'note awaiting-reply'], 'has not acknowledged it'],
  ])('shows a presentation left at %s with verified: %s', (state, verified, verdict, text) => {
    const thread = threadOf([...ours(PROOF, PROVING.slice(0, 2)), record(110, state, { verified })])
    expect(verdictOf(thread)).toEqual(verdict)
    expect(thread.findings[0]!.text).toContain(text)
    expect(thread.findings[0]!.text).toContain('waits for its controller')
  })

  it('takes the final state of two within one millisecond', () => {
    const states = [record(110, 'done', { verified: true }), record(110, 'presentation-received')]
    expect(threadOf([...ours(PROOF, PROVING.slice(0, 2)), ...states])).toMatchObject({ status: 'ok', findings: [] })
  })

  it('gives the error of a record that was abandoned with no message to say so', () => {
    const wires = [...ours(ISSUE, ISSUANCE.slice(0, 2)), record(120, 'abandoned', { record_error: 'registry is full' })]
    const { status, findings } = threadOf(wires)
    expect([status, findings[0]!.text]).toEqual(['error', 'org abandoned the exchange: registry is full.'])
  })

  it.each(['connections/1.0', 'didexchange/1.1'])('proves that a response arrived in %s', (protocol) => {
    const wires = ours(protocol, ['ann>org request', 'org>ann response'])
    expect(threadOf([...wires, record(105, 'response')]).status).not.toBe('ok')
    expect(verdictOf(threadOf([...wires, record(900, 'active')]))).toEqual(['ok'])
  })
})

describe('proof beats complaint', () => {
  it.each([0, 2])("overrules the ERR of send %i once the peer's reply proves that it arrived", (index) => {
    const wires = saying(ours(ISSUE, ISSUANCE), index, 'ERR (the endpoint answered HTTP 500)')
    expect(verdictOf(threadOf(wires.slice(0, index + 1)))).toEqual(['error', 'fault handler-error'])
    expect(verdictOf(threadOf(wires))).toEqual(['ok', 'note handler-error'])
  })

  it.each([
    ['a proposal that is made again', ISSUE, ['propose-credential', 'offer-credential', 'propose-credential']],
    ['a chat message that merely comes next', 'basicmessage/1.0', ['message', 'message', 'message']],
  ])('does not take %s for proof', (_name, protocol, names) => {
    const lines = names.map((name, index) => `${index % 2 ? 'org>ann' : 'ann>org'} ${name}`)
    expect(threadOf(saying(ours(protocol, lines), 1, 'ERR (connection refused)')).status).toBe('error')
  })

  it("puts the recipient's exception before the sender's HTTP 500", () => {
    const wires = exchange(ISSUE, ISSUANCE.slice(0, 1), { outcome: 'ERR (no)' })
    expect(threadOf(wires).findings).toMatchObject([
      { handler: 'ann', severity: 'fault' },
      { handler: 'org', severity: 'note' },
    ])
  })

  it("puts a peer's refusal before our failure to read it", () => {
    const wires = saying(ours(ISSUE, [ISSUANCE[0]!, 'ann>org problem-report']), 1, 'ERR (no handler)')
    expect(verdictOf(threadOf(wires))).toEqual(['error', 'fault problem-report', 'fault handler-error'])
  })

  const handlings = (...reports: [outcome: string, atMs: number, elapsedMs?: number][]) =>
    verdictOf(threadOf(reports.map(([outcome, atMs, elapsedMs]) => report('m', 'bob', { outcome, atMs, elapsedMs }))))
  const [START, END] = ['Dispatcher.handle_message.START', 'Dispatcher.handle_message.END']

  it('makes a note of a repeat that fails after the message was handled', () => {
    const noted = ['ok', 'note duplicate-delivery']
    expect(handlings(['OK (handled)', 10], ['ERR (no)', 900, 20])).toEqual(noted)
    expect(handlings(['OK (handled)', 10], ['ERR (record is in invalid state done)', 30, 20])).toEqual(noted)
    expect(handlings(['OK (handled)', 10], ['PEND (handling)', 1010, 1000], ['ERR (no)', 1030, 20])).toEqual(noted)
    expect(handlings([START, 0], [END, 10], [START, 500])).toEqual(noted)
  })

  it.each([
    ['after the ack', 5000, ISSUANCE, 'ok'],
    ['before the ack', 250, ISSUANCE, 'ok'],
    ['with no ack', 250, ISSUANCE.slice(0, 3), 'error'],
  ])('weighs the problem report with which ACA-Py refuses a repeat %s', (_when, atMs, lines, status) => {
    const wires = saying(ours(ISSUE, lines), 1, 'OK (handled)')
    const thread = threadOf([
      ...wires,
      { ...wires[1], str_time: T0 + atMs, outcome: 'ERR (called multiple times)' },
      record(atMs, 'abandoned', { record_error: 'called multiple times' }),
      report('p.0', 'org', { thread: 'm', type: `${ISSUE}/problem-report`, atMs }),
    ])
    expect([thread.status, thread.findings[0]!.severity]).toEqual([status, status === 'ok' ? 'note' : 'fault'])
  })

  it('keeps an error that may be the rest of the first handling', () => {
    const failed = ['error', 'fault handler-error']
    expect(handlings(['OK (handled)', 10], ['ERR (disk full)', 30, 20])).toEqual(failed)
    expect(handlings(['OK (received)', 10], ['ERR (disk full)', 900])).toEqual(failed)
    expect(handlings(['ERR (disk full)', 10], ['ERR (invalid state)', 900])[0]).toBe('error')
  })
})

describe('webhooks', () => {
  const stock = (...timesMs: number[]) =>
    timesMs.flatMap((atMs) =>
      ['START', 'END'].map((edge, index) =>
        event(atMs + index, `OutboundTransportManager.DELIVER.${edge}.http://ctl.test:81/hooks/topic/issue/`),
      ),
    )
  const tries = (fromMs: number, count: number) => Array.from({ length: count }, (_, n) => fromMs + n * 10_040)
  const stated = (atMs: number, outcome: string) =>
    event(atMs, outcome, { webhook_topic: 'issue', endpoint: 'http://ctl.test:81' })
  const waiting = ours(ISSUE, ISSUANCE.slice(0, 2))
  const unreachable = ['stalled', 'fault controller-unreachable', 'fault awaiting-reply']

  it.each([
    ['five tries of stock ACA-Py', stock(...tries(120, 5))],
    ['three so far', stock(...tries(120, 3))],
    ['the tries of two webhooks, interleaved', stock(...tries(0, 5), ...tries(120, 5))],
    ["the plugin's first failure", [stated(120, 'PEND (will retry: refused)')]],
    ['its giving up', [stated(120, 'PEND (will retry: refused)'), stated(40_000, 'ERR (refused)')]],
  ])('blames the controller first, given %s', (_name, webhooks) => {
    const thread = threadOf([...waiting, ...webhooks])
    expect(verdictOf(thread)).toEqual(unreachable)
    expect(thread.findings[0]).toMatchObject({ handler: 'org', endpoint: 'http://ctl.test:81' })
  })

  it.each([0, 1000, 5000, 10_040, 30_000])(
    'finds no retries among webhooks that follow messages %i ms apart',
    (gapMs) => {
      const lines = ['ann>org propose-credential', ...ISSUANCE]
      const wires = ours(ISSUE, lines).map((wire, n) => ({ ...wire, str_time: new Date(T0 + n * gapMs).toISOString() }))
      for (const count of [3, 5]) {
        const thread = threadOf([
          ...wires.slice(0, count),
          ...stock(...lines.slice(0, count).map((_, n) => n * gapMs + 40)),
        ])
        expect(thread.findings.map(({ kind }) => kind)).not.toContain('controller-unreachable')
      }
    },
  )

  it('is a note once a webhook gets through, or the exchange goes on', () => {
    const delivered = [stated(120, 'PEND (will retry: refused)'), stated(10_200, 'OK (delivered)')]
    expect(verdictOf(threadOf([...waiting, ...delivered]))).toContain('note controller-unreachable')
    const later = ours(ISSUE, ISSUANCE).map((wire, n) => (n < 2 ? wire : { ...wire, str_time: T0 + 60_000 + n }))
    expect(verdictOf(threadOf([...later, ...stock(...tries(120, 5))]))).toEqual(['ok', 'note controller-unreachable'])
  })

  it('is a fault in a finished exchange whose end the controller never heard of', () => {
    const thread = threadOf([...ours(ISSUE, ISSUANCE), stated(41_000, 'ERR (refused)')])
    expect(verdictOf(thread)).toEqual(['ok', 'fault controller-unreachable'])
  })

  it('does not let retries keep a thread pending', () => {
    const retries = stock(...tries(120, 5)).map((wire) => heard(wire, { receivedAtMs: T0 + 40_000 }))
    const reports = [...waiting.map((wire) => heard(wire, { receivedAtMs: T0 })), ...retries]
    expect(Date.parse(reconstruct(reports, { rootId: 'm', catalogue }).thread.lastHeardAt)).toBe(T0)
  })
})

describe('a message that nobody has confirmed', () => {
  const endpoint = 'https://relay.test'
  const offer = ours(ISSUE, ISSUANCE.slice(0, 1))
  const forwarded = (outcome: string, more = {}) => [...offer, report('m.1', 'relay', { atMs: 5, outcome, ...more })]
  const owed = 'No request-credential has come back from the holder.'

  it.each([
    [
      saying(offer, 0, 'OK (delivered)', { endpoint }),
      `org delivered the offer-credential to ${endpoint}, which accepted it. ${owed}`,
    ],
    [
      forwarded('OK (forwarded)', { endpoint }),
      `relay forwarded the offer-credential to ${endpoint}, which accepted it. ${owed}`,
    ],
    [forwarded('OK (picked up)'), `The offer-credential was picked up from relay. ${owed}`],
    [
      forwarded('OK (forwarded over an open connection)'),
      `relay wrote the offer-credential to an open connection, which does not show that it was read. ${owed}`,
    ],
    [
      ours(ISSUE, ISSUANCE.slice(0, 3)),
      'org sent the issue-credential. No ack has come back from the holder to confirm it, though none is required.',
    ],
  ])('is described by what its last handler knows (%#)', (wires, text) => {
    expect(threadOf(wires).findings.map((finding) => finding.text)).toEqual([text])
  })
})

it("names no agent after stock ACA-Py's start-up probe", () => {
  const probe = { msg_id: 'N/A', thread_id: 'N/A', handler: 'ArgParse', outcome: 'Successfully_configured_aca-py' }
  expect(threadOf([probe])).toMatchObject({ status: 'ok', handlers: [], reportCount: 1 })
})
