import fc from 'fast-check'
import { expect, it } from 'vitest'
import { redactSecrets } from './secrets.ts'

const redactOutcome = (outcome: string): string => JSON.parse(redactSecrets(JSON.stringify({ outcome }))).outcome

it.each([
  ['http://ops:hunter2@ctl.test:8080/x', 'http://***@ctl.test:8080/x'],
  ['http://ops:hun@ter2@ctl.test/x', 'http://***@ctl.test/x'],
  ['http://ops:hun/ter#2@ctl.test/x', 'http://***@ctl.test/x'],
  ['wss://relay.test/ws?token=abc&v=2&bare', 'wss://relay.test/ws?token=***&v=***&***'],
  ['DELIVER.END.http://ctl.test/hooks#key/topic/ping/', 'DELIVER.END.http://ctl.test/hooks#***/topic/ping/'],
  ['http://ctl.test/in?key=abc/topic/ping/', 'http://ctl.test/in?key=***/topic/ping/'],
  [
    'http://ctl.test/9f86d081884c7d659a2feaa0/topic/issue_credential_v2_0/',
    'http://ctl.test/***/topic/issue_credential_v2_0/',
  ],
  ['http://sink.test/t/abc/v1/reports', 'http://sink.test/t/***/v1/reports'],
  ['https://hooks.slack.com/services/T0000/B0000/abcdef', 'https://hooks.slack.com/services/T0000/B0000/***'],
  [
    "ERR (url='http://a.test/?k=v', then http://u:p@b.test).",
    "ERR (url='http://a.test/?k=***', then http://***@b.test).",
  ],
  ['http://a.test/,http://u:p@b.test/', 'http://a.test/,http://***@b.test/'],
])('masks %s', (outcome, masked) => {
  expect(redactOutcome(outcome)).toBe(masked)
})

it('leaves ids, types, DIDs and ordinary endpoints as typed', () => {
  const text = String.raw`{"msg_id": "https://a.test/m?n=1#x", "traced_type": "http://a.test/t?which=lunch/1.0/propose",
    "handler": "https://a.test/agent#key-1", "outcome": "OK (to did:web:a.test?v=1#k via http:\/\/[::1]:80\/@bob\/in)",
    "endpoint": "https://a.test/tenants/3fa85f64-5717-4562-b3fc-2c963f66afa6", "n": 1.50,
    "hook": "http://ctl.test/webhooks/topic/issue_credential_v2_0_ld_proof/"}`
  expect(redactSecrets(text)).toBe(text)
})

it('sees through escapes, in any field', () => {
  const text = String.raw`{"a": ["x\\", "http:\/\/u:p@h\/"], "b": {"c": "http\u003a\u002f/h?a=1\u0026b=2"}}`
  expect(JSON.parse(redactSecrets(text))).toEqual({ a: ['x\\', 'http://***@h/'], b: { c: 'http://h?a=***&b=***' } })
})

it('keeps JSON valid, changes nothing the second time, and takes any text', () => {
  const pieces = 'http:// :// / ? # @ : & = " \\ ) . ; a 1 /t/ /topic/a/ hook a1b2c3d4e5f6a7b8 😀'.split(' ')
  const text = fc.array(fc.constantFrom(' ', ...pieces), { maxLength: 14, size: 'max' }).map((parts) => parts.join(''))
  fc.assert(
    fc.property(text, (raw) => {
      const once = redactOutcome(`http://${raw}`)
      expect(redactOutcome(once)).toBe(once)
      expect(redactSecrets(raw)).toBeTypeOf('string')
    }),
    { numRuns: 2000 },
  )
})

it.each(['://', '://a:', '/t/', '/topic/', '\\', '"', '?a=', ')', '@', 'a1', ';a'])(
  'gets through the longest report, made of %s',
  (piece) => {
    expect(redactOutcome(`http://u:p@hook/${piece.repeat(2 ** 18 / piece.length)}`)).not.toContain('u:p')
  },
)

it.each([
  [
    'ERR (Message is undeliverable to connection c (Ann (phone)).)',
    'ERR (Message is undeliverable to connection c (***).)',
  ],
  ['ERR (Message is undeliverable to connection c (Ann))', 'ERR (Message is undeliverable to connection c (***))'],
  ['ERR (Message is undeliverable to connection c (An…)', 'ERR (Message is undeliverable to connection c (***)'],
  ['ERR (Message is undeliverable to connection c: closed)', 'ERR (Message is undeliverable to connection c: closed)'],
])('masks a label that an older plugin let through: %s', (outcome, masked) => {
  expect(JSON.parse(redactSecrets(JSON.stringify({ outcome })))).toEqual({ outcome: masked })
})
