import type { IncomingMessage } from 'node:http'
import { expect, it } from 'vitest'
import { clientOf } from './addresses.ts'

it.each<[string, string | undefined, boolean, string]>([
  ['192.0.2.1', undefined, false, '192.0.2.1'],
  ['127.0.0.1', '192.0.2.9', false, '127.0.0.1'],
  ['127.0.0.1', '198.51.100.1, 192.0.2.9', true, '192.0.2.9'],
  ['::ffff:172.18.0.2', '192.0.2.9', true, '192.0.2.9'],
  ['192.0.2.1', '192.0.2.9', true, '192.0.2.1'],
  ['10.0.0.2', 'unknown', true, '10.0.0.2'],
  ['2001:db8::7:1', undefined, false, '2001:db8:0:0'],
  ['2001:db8:0:0:1:2:3:4', undefined, false, '2001:db8:0:0'],
])('takes %s, forwarding for %s (proxy: %s), to be %s', (remoteAddress, forwarded, behindProxy, client) => {
  const request = { socket: { remoteAddress }, headers: { 'x-forwarded-for': forwarded } }
  expect(clientOf(request as unknown as IncomingMessage, behindProxy)).toBe(client)
})
