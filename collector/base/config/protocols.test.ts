import { readFileSync } from 'node:fs'
import { expect, it } from 'vitest'
import { parse } from 'yaml'
import { createCatalogue } from '../../../protocol/catalogue/catalogue.ts'
import { exchange, threadOf } from '../../../test/support/threads.ts'
import { protocolsConfigSchema } from './protocols.ts'

const page = readFileSync(new URL('../../../docs/protocols.md', import.meta.url), 'utf8')
const [example] = parse(/```yaml\n(.*?)```/s.exec(page)![1]!).protocols
const withMessage = (name: string, message: object) => [
  { ...example, messages: { ...example.messages, [name]: message } },
]

it('reads threads by the example in the docs', () => {
  const catalogue = createCatalogue(structuredClone(protocolsConfigSchema.parse([example])))
  const thread = threadOf(exchange('https://example.com/protocols/purchase/1.2', ['ann>shop order']), 'm', catalogue)
  expect(thread.status).toBe('stalled')
  expect(thread.parties[1]).toMatchObject({
    role: 'seller',
    handler: 'shop',
    state: 'order-received',
    owes: ['invoice', 'refusal'],
  })
})

it.each([
  [[{ ...example, versions: [1] }], '0.versions.0', /in quotes/],
  [[{ ...example, prefix: 'https://example.com' }], '0.prefix', /before the name/],
  [[{ ...example, roles: ['buyer', 'buyer'] }], '0.roles', /two different roles/],
  [[{ ...example, messages: {} }], '0.messages', /at least one message/],
  [[{ ...example, roles: ['buyer', 'seller', 'bank'] }], '0.messages.order', /needs `from` and `to`/],
  [[example, { ...example, versions: ['1.1'] }], '1.name', /an earlier protocol/],
  [
    withMessage('tip', { from: 'byer', starts: true }),
    '0.messages.tip.from',
    /"byer" is not a role; the roles are buyer, seller/,
  ],
  [withMessage('tip', { after: ['order', 'odrer'] }), '0.messages.tip.after.1', /"odrer" is not a message/],
  [withMessage('tip', { starts: true, states: { bank: 'x' } }), '0.messages.tip.states.bank', /not a role/],
  [withMessage('tip', { ends: true }), '0.messages.tip', /needs `starts: true` or `after`/],
  [withMessage('tip', { after: ['tip'], ends: true }), '0.messages.tip', /can never be sent/],
  [withMessage('tip', { after: ['order'] }), '0.messages.tip', /leads to no message with `ends: true`/],
  [withMessage('tip', { starts: true, aliases: ['Order'] }), '0.messages.tip', /also names the message order/],
  [withMessage('tip', { start: true }), '0.messages.tip', /Unrecognized key: "start"/],
])('points at the fault in a bad definition (%#)', (definitions, path, message) => {
  const issue = protocolsConfigSchema.safeParse(definitions).error?.issues[0]
  expect([issue?.path.join('.'), issue?.message]).toEqual([path, expect.stringMatching(message)])
})
