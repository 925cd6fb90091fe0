import { describe, expect, it } from 'vitest'
import { builtInProtocols } from '../../../protocol/catalogue/built-in.ts'
import { exchange, findingsOf, seenBy, threadOf, withClock } from '../../../test/support/threads.ts'

// Normal runs, written from the specifications and not from the catalogue. `>` goes from a to b, and `<` back.
// A `.` follows a message after which nothing is owed, and a `?` one that is not required to arrive either.
const ISSUANCES = [
  '<propose-credential >offer-credential <propose-credential >offer-credential <request-credential >issue-credential. <ack?',
  '>offer-credential <request-credential >issue-credential. <ack?',
  '<request-credential >issue-credential.',
]
const PROOF = '<propose-presentation >request-presentation <propose-presentation >request-presentation'
const KEYLIST = '>keylist-update <keylist-update-response. >keylist-query <keylist.'
const PUSH_ROLES = 'notification-receiver notification-sender'
const RUNS: [name: string, versions: string, roles: string, runs: string[]][] = [
  ['didexchange', '1.0 1.1', 'requester responder', ['>request <response >complete.']],
  ['connections', '1.0', 'invitee inviter', ['>request <response. >ack?', '<invitation. >request <response.']],
  ['out-of-band', '1.0 1.1', 'sender receiver', ['>invitation.', '<handshake-reuse >handshake-reuse-accepted.']],
  ['introduce', '1.0', 'introducer introducee', ['>proposal <response. >ack?']],
  ['issue-credential', '1.0 2.0 3.0', 'issuer holder', ISSUANCES],
  [
    'issue-credential',
    '2.1 2.2',
    'issuer holder',
    ['>offer-credential <request-credential >issue-credential. <request-credential >issue-credential. <ack?'],
  ],
  ['present-proof', '1.0', 'verifier prover', [`${PROOF} <presentation >ack.`]],
  [
    'present-proof',
    '2.0 3.0',
    'verifier prover',
    [`${PROOF} <presentation. >ack?`, '>request-presentation <presentation.'],
  ],
  [
    'messagepickup',
    '1.0',
    'recipient message_holder',
    ['>status-request. <status.', '>batch-pickup. <batch.', '>list-pickup. <list-response.', '>noop.', '<batch.'],
  ],
  [
    'messagepickup',
    '2.0 3.0',
    'recipient mediator',
    [
      '>status-request <status. >delivery-request <delivery. >messages-received. <status?',
      '>delivery-request <status.',
      '>live-delivery-change <status.',
      '<delivery.',
      '>messages-received. <status?',
    ],
  ],
  [
    'coordinate-mediation',
    '1.0',
    'recipient mediator',
    ['>mediate-request. <mediate-grant.', '<mediate-grant.', '<mediate-deny.', KEYLIST],
  ],
  [
    'coordinate-mediation',
    '2.0',
    'recipient mediator',
    [`>mediate-request <mediate-grant. ${KEYLIST}`, '>mediate-request <mediate-deny.'],
  ],
  ['coordinate-mediation', '3.0', 'recipient mediator', [KEYLIST.replaceAll('keylist', 'recipient')]],
  ['routing', '1.0 2.0', 'sender mediator', ['>forward.']],
  ['trust_ping', '1.0', 'sender receiver', ['>ping. <ping_response?']],
  ['trust-ping', '2.0', 'sender receiver', ['>ping. <ping-response?']],
  ['basicmessage', '1.0 2.0', 'sender receiver', ['>message. <message. >message.']],
  ['discover-features', '1.0', 'requester responder', ['>query <disclose.']],
  ['discover-features', '2.0', 'requester responder', ['>queries <disclosures.', '<disclosures.']],
  ['notification', '1.0', 'notifier notified', ['>ack.']],
  ['sign-attachment', '1.0', 'coordinator signer', ['>signature-request <signature-response.']],
  ['action-menu', '1.0', 'requester responder', ['>menu-request. <menu. >perform.']],
  ['did-rotate', '1.0', 'rotating_party observing_party', ['>rotate <ack.']],
  ['push-notifications-apns', '1.0', PUSH_ROLES, ['>get-device-info <device-info.']],
  ['push-notifications-expo', '1.0', PUSH_ROLES, ['>get-device-info <device-info.']],
  ['push-notifications-fcm', '1.0', PUSH_ROLES, ['>get-device-info <device-info.']],
  ['push-notifications-native', '1.0', PUSH_ROLES, ['>set-device-info. <ack?']],
  ['questionanswer', '1.0', 'questioner responder', ['>question. <answer.']],
  ['revocation_notification', '1.0 2.0', 'issuer holder', ['>revoke. <ack?']],
  ['transactions', '1.0', 'author endorser', ['>request. <endorse. >ack.']],
]

const cases = RUNS.flatMap(([name, versions, roles, runs]) =>
  versions
    .split(' ')
    .flatMap((version) => runs.map((run) => ({ protocol: `${name}/${version}`, roles: roles.split(' '), run }))),
)

function stepsOf(run: string) {
  return run.split(' ').map((word) => {
    const [from, to] = word.startsWith('>') ? ['a', 'b'] : ['b', 'a']
    const name = word.replace(/^.|[.?]$/g, '')
    return { from, to, name, ends: /[.?]$/.test(word), optional: word.endsWith('?'), line: `${from}>${to} ${name}` }
  })
}

it('has a run of every protocol that can succeed', () => {
  const untested = builtInProtocols.filter(
    ({ name, versions }) => !cases.some(({ protocol }) => protocol === `${name}/${versions[0]}`),
  )
  expect(untested.map(({ name }) => name)).toEqual(['report-problem'])
})

describe.each(cases)('$protocol: $run', ({ protocol, roles, run }) => {
  const steps = stepsOf(run)
  const names = steps.map(({ name }) => name)
  const wires = exchange(
    protocol,
    steps.map(({ line }) => line),
  )

  it('says what is owed when cut short at any step, seen from both sides or either', () => {
    for (const [index, { to, from, ends, optional }] of steps.entries()) {
      for (const side of [['a', 'b'], ['a'], ['b']]) {
        const thread = threadOf(seenBy(side, wires.slice(0, index * 2 + 2)))
        let expected = ends ? ['ok'] : ['stalled', `awaiting-reply ${to}`]
        if (!side.includes(to) && !optional) expected = [ends ? 'unconfirmed' : 'stalled', `no-receipt ${from}`]
        // The sender of a forward reports the message inside it.
        if (protocol.startsWith('routing') && !side.includes(to)) continue
        expect([thread.status, ...findingsOf(thread)], `${index + 1} messages seen by ${side}`).toEqual(expected)
        expect(thread.messages.map(({ name }) => name)).toEqual(names.slice(0, index + 1))
        for (const [place, handler] of ['a', 'b'].entries()) {
          const isTraced = side.includes(handler)
          expect(thread.parties.find(({ role }) => role === roles[place])).toMatchObject({
            handler: isTraced ? handler : null,
            inferred: !isTraced,
          })
        }
      }
    }
  })

  it('keeps its order with a wrong clock, with senders alone, and with no clocks', () => {
    const sends = wires.filter((_wire, index) => index % 2 === 0)
    const variants = [-1e6, 1e6].flatMap((aheadMs) => [withClock('b', aheadMs, wires), withClock('b', aheadMs, sends)])
    variants.push(wires.map((wire) => ({ ...wire, str_time: null })))
    for (const variant of protocol.startsWith('routing') ? [wires] : variants) {
      const thread = threadOf(variant)
      expect(thread.messages.map(({ name }) => name)).toEqual(names)
      expect(thread.findings.map(({ kind }) => kind)).not.toContain('unexpected-message')
    }
  })

  it('finds no fault when any earlier message goes unreported', () => {
    for (let index = 0; index < steps.length - 1; index++) {
      expect(threadOf(wires.toSpliced(index * 2, 2)), `without message ${index + 1}`).toMatchObject({
        status: 'ok',
        findings: [],
      })
    }
  })
})

describe('parties', () => {
  const ISSUANCE = stepsOf(ISSUANCES[1]!).map(({ line }) => line)
  const statesOf = (wires: unknown[]) => threadOf(wires).parties.map(({ state }) => state)

  it('moves a party on only when it is proved to have the message', () => {
    const wires = exchange('issue-credential/2.0', ISSUANCE)
    expect([1, 2, 3, 6, 7, 8].map((count) => statesOf(wires.slice(0, count)))).toEqual([
      ['offer-sent', null],
      ['offer-sent', 'offer-received'],
      ['offer-sent', 'request-sent'],
      ['credential-issued', 'credential-received'],
      ['credential-issued', 'done'],
      ['done', 'done'],
    ])
  })

  it('infers the messages that the protocol proves, and no others', () => {
    const thread = threadOf(exchange('issue-credential/2.0', ISSUANCE).slice(6))
    expect(thread.inferredMessages).toEqual([
      { name: 'request-credential', fromRole: 'holder', toRole: 'issuer', beforeMessageId: 'm-1' },
      { name: 'issue-credential', fromRole: 'issuer', toRole: 'holder', beforeMessageId: 'm-1' },
    ])
  })

  it('is not misled by reports composed after the round trip', () => {
    const wires = seenBy(['a'], exchange('issue-credential/2.0', ISSUANCE, { elapsedMs: 0 }))
    const late = wires.with(2, withClock('a', 500, wires)[2]!)
    expect(threadOf(late)).toMatchObject({ status: 'ok', findings: [], inferredMessages: [] })
  })

  it('lets replicas share a role', () => {
    const lines = ['a1>b offer-credential', 'b>a2 request-credential', 'a2>b issue-credential']
    expect(threadOf(exchange('issue-credential/2.0', lines))).toMatchObject({ status: 'ok', findings: [] })
  })

  it.each([
    ['didexchange/1.0', '>request <response >ack', 'complete'],
    ['present-proof/1.0', '>request-presentation <presentation >ack-presentation', 'ack'],
    ['present-proof/1.0', '>request-presentation <presentation >notification/1.0/ack', 'ack'],
    ['coordinatemediation/1.0', '>keylist_update <keylist_update_response', 'keylist-update-response'],
    ['discover-features/2.0', '>queries <disclose', 'disclosures'],
  ])('reads %s as spelled in %s', (protocol, run, name) => {
    const thread = threadOf(
      exchange(
        protocol,
        stepsOf(run).map(({ line }) => line),
      ),
    )
    expect([thread.status, thread.findings, thread.messages.at(-1)!.name]).toEqual(['ok', [], name])
  })

  it("expects nothing of a third party's protocol with a familiar name", () => {
    const thread = threadOf(exchange('https://acme.test/issue-credential/2.0', ['a>b offer-credential']))
    expect(thread).toMatchObject({ status: 'ok', parties: [], findings: [] })
  })

  it('lists a witness only when there is one', () => {
    const wires = exchange('sign-attachment/1.0', [
      'a>b signature-request',
      'b>a signature-response',
      'a>c signature-present',
    ])
    expect([4, 6].map((count) => threadOf(wires.slice(0, count)).parties.map(({ handler }) => handler))).toEqual([
      ['a', 'b'],
      ['a', 'b', 'c'],
    ])
  })
})

describe('an introduction', () => {
  const LINES = [
    'bob>ann request',
    'ann>bob proposal',
    'ann>cat proposal',
    'cat>ann response',
    'bob>ann response',
    'ann>bob ack',
    'ann>cat ack',
  ]
  const wires = exchange('introduce/1.0', LINES)

  it('waits for each introducee', () => {
    const owing = LINES.map((_line, index) =>
      threadOf(wires.slice(0, index * 2 + 2)).findings.map(({ handler }) => handler),
    )
    expect(owing).toEqual([['ann'], ['bob'], ['bob', 'cat'], ['bob'], [], [], []])
    expect(threadOf(wires).parties.map(({ handler, state }) => `${handler} ${state}`)).toEqual([
      'ann done',
      'bob done',
      'cat done',
    ])
  })

  it.each(['ann', 'bob', 'cat', 'ann bob', 'ann cat', 'bob cat'])('is whole as seen by %s', (side) => {
    const thread = threadOf(seenBy(side.split(' '), wires))
    expect(thread).toMatchObject({ status: 'ok', findings: [], inferredMessages: [] })
  })

  it('may skip the proposal to the party that asked', () => {
    expect(
      threadOf(exchange('introduce/1.0', ['bob>ann request', 'ann>cat proposal', 'cat>ann response'])),
    ).toMatchObject({ status: 'ok', findings: [] })
  })

  it('may send one proposal to both', () => {
    const once = exchange('introduce/1.0', ['ann>bob proposal', 'bob>ann response'])
    expect(findingsOf(threadOf([...once, { ...once[1], handler: 'cat' }]))).toEqual(['awaiting-reply cat'])
  })
})
