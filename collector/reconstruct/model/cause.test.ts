import fc from 'fast-check'
import { expect, it } from 'vitest'
import { causeMatcher, causeOf } from './cause.ts'

const BASE58 = [...'123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz']
const base58 = (length: number): fc.Arbitrary<string> =>
  fc.noBias(fc.string({ unit: fc.constantFrom(...BASE58), minLength: length, maxLength: length }))

it.each([
  ['ERR (wallet is locked)', 'wallet is locked'],
  ['err(no route for <key>)', 'no route for <key>'],
  ['ERR: timed out after 1500ms (try 3)', 'timed out after # (try #)'],
  ['ERR', 'no cause given'],
  ['ERR (expired at 2026-03-01T10:00:00.412Z)', 'expired at #'],
  ['ERR (offset -12.5)', 'offset #'],
  ['ERR (unknown did:web:issuer.example#key-a)', 'unknown #'],
  ['ERR (POST https://agent.example/inbox/abc?x=y failed)', 'POST https://agent.example failed'],
  [
    'ERR (no handler for https://didcomm.org/out-of-band/1.1/invitation)',
    'no handler for https://didcomm.org/out-of-band/1.1/invitation',
  ],
  ['ERR (DidCommMessageSendingError: undeliverable)', 'DidCommMessageSendingError: undeliverable'],
  ['ERR (no key VsKVgrRzUFmWqZbkXyLPdA)', 'no key #'],
  ['ERR (line one\r\n\u001bline two)', 'line one line two'],
  ['ERR (HTTP 500 after 500 ms, 404 bytes)', 'HTTP 500 after # ms, # bytes'],
  ['ERR (query returned 250 rows)', 'query returned # rows'],
  ['ERR (reset from 10.0.0.9:51234)', 'reset from #'],
  ['ERR (read tcp 10.0.0.9:51234->10.0.0.7:8030)', 'read tcp #>10.0.0.7:8030'],
  ['ERR (no answer from https://3fa85f64.tunnel.example/a)', 'no answer from https://#.tunnel.example'],
  ['ERR (no Wallet42 for tenant-7, seqNo:1234, at 10:02:33)', 'no # for #, seqNo:#, at #'],
  ['Issuer.send.FAIL', 'Issuer.send.FAIL'],
])('reads %j as %j', (text, cause) => {
  expect(causeOf(text)).toBe(cause)
})

it.each([
  ['V20CredManagerError: no offer', '#: no offer'],
  ['V20PresFormatHandlerNotRegisteredError', '#'],
  ['V2CredentialProtocol refuses Ed25519Signature2018', '# refuses #'],
  ['no handler for issue-credential/2.0 or didexchange/1.1', 'no handler for issue-credential/# or didexchange/#'],
  ['topic issue_credential_v2_0 needs DIDComm v2 and ed25519', 'topic # needs DIDComm # and #'],
  ['connect ECONNREFUSED 10.0.0.7:8030', 'connect ECONNREFUSED #'],
  ['connect ECONNREFUSED ::1:8030', 'connect ECONNREFUSED ::#'],
  ['getaddrinfo ENOTFOUND mediator2', 'getaddrinfo ENOTFOUND #'],
  ['Cannot connect to host agent-1:8020 ssl:default', 'Cannot connect to host # ssl:default'],
  ['Cannot connect to host 10.0.0.7:8020', 'Cannot connect to host #'],
  ['relay-1:8020 refused', '# refused'],
  ['relay2.example.org is down.', '#.example.org is down.'],
  ['POST http://[fd00::7]:8020 failed', 'POST http://[#::#]:# failed'],
  ['repeated delivery to http://127.0.0.1:43211', 'repeated delivery to http://#'],
  ['the endpoint answered HTTP 404', 'the endpoint answered HTTP #'],
  ['Unexpected response status 502, caused by: [Errno 111]', 'Unexpected response status #, caused by: [Errno #]'],
  ['503 Service Unavailable', '# Service Unavailable'],
])('keeps all of %j, and knows it as a case of %j', (cause, broad) => {
  expect(causeOf(`ERR (${cause})`)).toBe(cause)
  expect(causeMatcher(cause)(broad)).toBe(true)
  expect(causeMatcher(`another ${cause}`)(broad)).toBe(false)
})

it('knows the broad form of a cause that was cut short', () => {
  const tail = ' and so on'.repeat(30)
  expect(causeMatcher(causeOf(`V20CredManagerError:${tail}`))(`${`#:${tail}`.slice(0, 199)}…`)).toBe(true)
})

it('masks the report’s own ids, even those that look like words', () => {
  expect(causeOf('ERR (no record of blue-whale)', ['blue-whale'])).toBe('no record of #')
})

it('gives errors that differ only in ids and numbers one cause', () => {
  const bytes = fc.noBias(fc.uint8Array({ minLength: 32, maxLength: 64 })).map((some) => Buffer.from(some))
  const id = fc.oneof(
    fc.uuid(),
    fc.integer().map(String),
    fc.double({ noNaN: true, noDefaultInfinity: true }).map(String),
    fc.ipV4(),
    base58(22),
    base58(44),
    base58(44).map((key) => `did:key:z${key}`),
    bytes.map((some) => some.toString('hex')),
    bytes.map((some) => some.toString('base64')),
    bytes.map((some) => some.toString('base64url')),
  )
  fc.assert(
    fc.property(id, (one) => void expect(causeOf(`ERR (record ${one} not found)`)).toBe('record # not found')),
    { numRuns: 3000 },
  )
})

it('gives one short, storable line for any text', () => {
  fc.assert(
    fc.property(fc.string({ unit: 'binary', maxLength: 600, size: 'max' }), (text) => {
      expect(causeOf(text)).toMatch(/^[^\p{Cc}\p{Cs}]{1,200}$/u)
    }),
  )
})
