import fc from 'fast-check'
import { expect, it } from 'vitest'
import { builtInProtocols } from '../../protocol/catalogue/built-in.ts'
import { configFileSchema } from '../base/config/config.ts'
import { unknownProtocolWarnings } from './unknown-protocols.ts'

const warningsOf = (values: object): string[] => unknownProtocolWarnings(configFileSchema.parse(values))
const withRule = (rule: object): object => ({ alerts: { rules: [{ name: 'mine', when: 'error', ...rule }] } })
const naming = (given: string, nearest: string): unknown[] => [
  expect.stringContaining(`"${given}", which is not a known one. The nearest name is "${nearest}".`),
]

it.each([
  ['isue-credential', 'issue-credential'],
  ['Issue_Credential', 'issue-credential'],
  ['issue-credential/2.0', 'issue-credential'],
  ['outofband', 'out-of-band'],
  ['proof', 'present-proof'],
  ['defualt', 'default'],
])('warns that %s in stall-after may be %s', (given, nearest) => {
  expect(warningsOf({ 'stall-after': `5m,present-proof=1h,${given}=1h` })).toEqual(naming(given, nearest))
})

it.each([
  [{ protocol: ['didexchange', 'presnet-proof'] }, 'presnet-proof', 'present-proof'],
  [{ protocol: 'did-exchange/1.1' }, 'did-exchange/1.1', 'didexchange/1.1'],
  [{ protocol: 'present-proof/2' }, 'present-proof/2', 'present-proof/2.0'],
  [{ protocol: 'isue-cred*' }, 'isue-cred*', 'issue-credential'],
  [{ unless: { protocol: 'basic-message' } }, 'basic-message', 'basicmessage'],
  [{ when: 'p95', above: '1s', protocol: 'connection' }, 'connection', 'connections'],
])('warns of the protocol in the rule %j', (rule, given, nearest) => {
  expect(warningsOf(withRule(rule))).toEqual(naming(given, nearest))
})

it("is silent about known protocols, patterns that match one, and the operator's own", () => {
  const own = (name: string): object => ({
    name,
    prefix: 'https://example.com/',
    versions: ['1.0'],
    roles: ['a', 'b'],
    messages: { hello: { starts: true, ends: true } },
  })
  expect(
    warningsOf({
      protocols: [own('purchase'), own('introduce')],
      'stall-after': 'purchase=1h,https://example.com/introduce=1h,trust_ping=1s',
      ...withRule({ protocol: ['*', 'issue-*', 'didexchange/1.1', 'present-proof/2.*', 'purchase/1.0'] }),
    }),
  ).toEqual([])
})

it('finds any built-in name again after one wrong character', () => {
  // Trust ping's two names are a character apart.
  const names = fc.constantFrom(...builtInProtocols.map(({ name }) => name).filter((name) => !name.startsWith('trust')))
  fc.assert(
    fc.property(names, fc.nat(), (name, place) => {
      const at = place % name.length
      const given = `${name.slice(0, at)}9${name.slice(at + 1)}`
      expect(warningsOf({ 'stall-after': `${given}=1h` })).toEqual(naming(given, name))
    }),
  )
})
