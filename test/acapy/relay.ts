import { once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { buffer } from 'node:stream/consumers'

export interface Relay {
  url: string
  /** Where posts are passed on to. */
  upstream: string
  /** Of every post so far. */
  bodies: Buffer[]
  /** Passes on the next post and its repeats as usual, but answers them with 500, as an overloaded gateway does. */
  failNext(): void
  stop(): Promise<void>
}

/** A reverse proxy that keeps what passes through it. */
export async function startRelay(upstream = ''): Promise<Relay> {
  let failing: Buffer | 'next' | undefined
  const server = createServer(async (request, response) => {
    try {
      const body = await buffer(request)
      relay.bodies.push(body)
      if (failing === 'next') failing = body
      const fails = failing?.equals(body)
      const headers = { 'content-type': request.headers['content-type'] ?? '' }
      const answer = await fetch(relay.upstream + request.url, { method: 'POST', headers, body: new Uint8Array(body) })
      const reply = Buffer.from(await answer.arrayBuffer())
      response.writeHead(fails ? 500 : answer.status).end(reply)
    } catch {
      response.writeHead(502).end()
    }
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const relay: Relay = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    upstream,
    bodies: [],
    failNext() {
      failing = 'next'
    },
    async stop() {
      server.close().closeAllConnections()
      await once(server, 'close')
    },
  }
  return relay
}
