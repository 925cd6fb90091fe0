import fc from 'fast-check'
import { expect, it } from 'vitest'
import { causeOf } from './cause.ts'

const BASE58 = [...'123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz']
const base58 = (length: number): fc.Arbitrary<string> =>
  fc.noBias(fc.string({ unit: fc.constantFrom(...BASE58), minLength: length, maxLength: length }))

it.each([
  ['ERR (wallet is locked)', 'wallet is locked'],
  ['err(no route for <key>)', 'no route for <key>'],
  ['ERR: timed out after 1500ms (try 3)', 'timed out after # (try #)'],
  ['ERR', 'no cause given'],
  ['ERR (connect ECONNREFUSED 10.0.0.7:8030)', 'connect ECONNREFUSED #'],
  ['ERR (expired at 2026-03-01T10:00:00.412Z)', 'expired at #'],
  ['ERR (offset -12.5)', 'offset #'],
  ['ERR (unknown did:web:issuer.example#key-a)', 'unknown #'],
  ['ERR (POST https://agent.example/inbox/abc?x=y failed)', 'POST https://agent.example failed'],
  [
    'ERR (no handler for https://didcomm.org/out-of-band/1.1/invitation)',
    'no handler for https://didcomm.org/out-of-band/#/invitation',
  ],
  ['ERR (DidCommMessageSendingError: undeliverable)', 'DidCommMessageSendingError: undeliverable'],
  ['ERR (no key VsKVgrRzUFmWqZbkXyLPdA)', 'no key #'],
  ['ERR (line one\r\n\u001bline two)', 'line one line two'],
  ['Issuer.send.FAIL', 'Issuer.send.FAIL'],
])('reads %j as %j', (text, cause) => {
  expect(causeOf(text)).toBe(cause)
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
