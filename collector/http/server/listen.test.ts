import { once } from 'node:events'
import { request, type IncomingMessage } from 'node:http'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { expect, onTestFinished, test } from 'vitest'
import { allowSlowBody, listen } from './listen.ts'

test('only a request that is given leave may take longer than the limit, and it may not pause for long', async () => {
  const { server, port } = await listen('127.0.0.1', 0, 200)
  onTestFinished(() => void server.close())
  server.on('request', (incoming, outgoing) => {
    if (incoming.url !== '/plain') allowSlowBody(incoming, outgoing, incoming.url === '/paused' ? 100 : 60_000)
    text(incoming).then(
      (body) => outgoing.end(body),
      () => {},
    )
  })
  const begin = (path: string) => {
    const sending = request({ port, host: '127.0.0.1', path, method: 'POST' }).on('error', () => {})
    sending.write('first,')
    return sending
  }
  const slow = begin('/slow')
  await sleep(50)
  const cutOff = once(begin('/paused'), 'error')
  const [refusal] = (await once(begin('/plain'), 'response')) as [IncomingMessage]
  expect(refusal.statusCode).toBe(408)
  await cutOff

  const [answer] = (await once(slow.end('last'), 'response')) as [IncomingMessage]
  expect(await text(answer)).toBe('first,last')
})
