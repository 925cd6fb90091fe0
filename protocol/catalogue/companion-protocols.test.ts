import { describe, expect, it } from 'vitest'
import { exchange, findingsOf, seenBy, threadOf } from '../../test/support/threads.ts'
import { createCatalogue } from './catalogue.ts'
import type { ProtocolDefinition } from './definition.ts'

/** In a run, `>` goes from a to b, and `<` back. */
function reportsOf(protocol: string, run: string, parts = {}) {
  const lines = run.split(' ').map((word) => `${word.startsWith('>') ? 'a>b' : 'b>a'} ${word.slice(1)}`)
  return exchange(protocol, lines, parts)
}

const ISSUANCE =
  '<issue-credential/2.0/offer-credential >issue-credential/2.0/request-credential <issue-credential/2.0/issue-credential >issue-credential/2.0/ack'
const PUSH = [
  '>set-device-info',
  '>set-device-info <ack',
  '>set-device-info <notification/1.0/ack',
  '>set-device-info <device-info',
  '>get-device-info <device-info',
  '<device-info',
]

// Whole threads, as the specifications allow them or as ACA-Py and Credo send them.
const HEALTHY: Record<string, string[]> = {
  'action-menu/1.0': [
    '>menu-request',
    '<menu',
    '>perform',
    '>menu-request <menu',
    '<menu <menu >perform',
    '>menu-request <menu >perform <menu >perform >menu-request <menu',
    '<menu >perform <notification/1.0/ack',
    `<menu >perform ${ISSUANCE} <menu`,
    '>perform <https://acme.test/lunch/1.0/propose',
  ],
  'did-rotate/1.0': ['>rotate <ack', '>hangup'],
  'push-notifications-apns/1.0': PUSH,
  'push-notifications-expo/1.0': PUSH,
  'push-notifications-fcm/1.0': PUSH,
  'push-notifications-native/1.0': [...PUSH, '>get-device-info'],
  'questionanswer/1.0': ['>question', '>question <answer', '>question >question <answer >question <answer'],
  'revocation_notification/1.0': ['>revoke', '>revoke <ack'],
  'revocation_notification/2.0': ['>revoke', '>revoke <notification/1.0/ack <notification/1.0/ack'],
  'transactions/1.0': [
    ...['>request', '<endorse', '<refuse', '>cancel', '>resend', '>ack', '>transaction_my_job', '<transaction_my_job'],
    '>request <refuse >resend >cancel >resend <endorse >ack',
  ],
}

describe.each(Object.entries(HEALTHY))('a healthy thread of %s', (protocol, runs) => {
  it.each(runs)('has no fault and no debt, whoever reports: %s', (run) => {
    const reports = reportsOf(protocol, run)
    expect(threadOf(reports)).toMatchObject({ status: 'ok', findings: [], inferredMessages: [] })
    for (const side of [['a', 'b'], ['a'], ['b']]) {
      const { status, findings, parties } = threadOf(seenBy(side, reports))
      expect(['ok', 'unconfirmed'], `seen by ${side}`).toContain(status)
      expect(findings.filter(({ severity }) => severity !== 'note')).toEqual([])
      expect(parties.map(({ owes }) => owes)).toEqual([[], []])
    }
  })
})

it.each([
  ['did-rotate/1.0', '>rotate', 'observing_party', 'ack'],
  ['push-notifications-apns/1.0', '>get-device-info', 'notification-sender', 'device-info'],
  ['push-notifications-fcm/1.0', '>get-device-info', 'notification-sender', 'device-info'],
])('says what is owed in %s after %s', (protocol, run, role, name) => {
  const thread = threadOf(reportsOf(protocol, run))
  expect(thread.status).toBe('stalled')
  expect(thread.parties).toContainEqual(expect.objectContaining({ handler: 'b', role, owes: [name] }))
})

it.each([
  ['action-menu/1.0', '>menu-request <menu <perform'],
  ['did-rotate/1.0', '>rotate <ack >rotate'],
  ['questionanswer/1.0', '>question >answer'],
  ['revocation_notification/2.0', '>revoke <issue-credential/2.0/offer-credential'],
  ['transactions/1.0', '>request >endorse'],
])('finds a message that %s does not allow: %s', (protocol, run) => {
  expect(threadOf(reportsOf(protocol, run)).findings.map(({ kind }) => kind)).toContain('unexpected-message')
})

it.each(['e.did.unresolvable', 'e.did.method_unsupported'])('ends a rotation that is refused with %s', (code) => {
  const thread = threadOf(reportsOf('did-rotate/1.0', '>rotate <problem-report', { problem_code: code }))
  expect([thread.status, ...findingsOf(thread)]).toEqual(['error', 'problem-report b'])
})

it('does not call a menu’s thread ok before the message that an action sent has arrived', () => {
  const reports = reportsOf('action-menu/1.0', '<menu >perform <present-proof/2.0/request-presentation')
  expect(threadOf(seenBy(['b'], reports)).status).toBe('unconfirmed')
})

it.each([
  ['question-answer/1.0', '>question', 'questionanswer', 'questioner'],
  ['revocation-notification/2.0', '>revoke', 'revocation_notification', 'issuer'],
])('reads the spelling %s', (protocol, run, name, role) => {
  expect(threadOf(reportsOf(protocol, run))).toMatchObject({
    protocol: { name },
    parties: [{ role, handler: 'a' }, {}],
  })
})

describe('an operator’s own definition', () => {
  const own: ProtocolDefinition = {
    name: 'question-answer',
    versions: ['1.0'],
    roles: ['bank', 'customer'],
    messages: {
      question: { from: 'bank', starts: true },
      answer: { from: 'customer', after: ['question'], ends: true },
    },
  }

  it('gives the name, the roles, the debts and the steps', () => {
    const catalogue = createCatalogue([own])
    expect(threadOf(reportsOf('questionanswer/1.0', '>question'), 'm', catalogue)).toMatchObject({
      protocol: { name: 'question-answer' },
      status: 'stalled',
      parties: [{ role: 'bank' }, { role: 'customer', owes: ['answer'] }],
    })
    expect(catalogue.stepsOf('question-answer', '1.0')?.map(({ from }) => from)).toEqual(['bank', 'customer'])
  })

  it('keeps its bare name under its own prefix, which an undefined protocol does not', () => {
    const catalogue = createCatalogue([{ ...own, name: 'transactions', prefix: 'https://acme.test/' }])
    const reports = reportsOf('https://acme.test/transactions/1.0', '>question')
    expect(threadOf(reports, 'm', catalogue)).toMatchObject({ protocol: { name: 'transactions' }, status: 'stalled' })
    expect(catalogue.stepsOf('transactions', '1.0')?.map(({ name }) => name)).toEqual(['question', 'answer'])
    expect(threadOf(reports).protocol?.name).toBe('https://acme.test/transactions')
  })
})
