import { once } from 'node:events'
import { createServer, type IncomingMessage } from 'node:http'
import { connect, type AddressInfo, type Socket } from 'node:net'
import { buffer } from 'node:stream/consumers'

export interface Balancer {
  url: string
  /** Requests and WebSockets go to each of these in turn. */
  upstreams: string[]
  /** Takes an upstream out of turn, and waits for its requests, as a rollout does before it stops a replica. */
  drain(upstream: string): Promise<void>
  /** The next request goes to every upstream at once. */
  repeatNext(): void
  stop(): Promise<void>
}

/** A round-robin proxy. */
export async function startBalancer(): Promise<Balancer> {
  const underWay = new Set<Promise<unknown>>()
  const sockets = new Set<Socket>()
  let [turn, isRepeating] = [0, false]
  const next = (): string => balancer.upstreams[turn++ % balancer.upstreams.length] ?? ''

  async function pass(request: IncomingMessage, upstreams: string[]): Promise<{ status: number; body: Buffer }> {
    const body = new Uint8Array(await buffer(request))
    const headers = { 'content-type': request.headers['content-type'] ?? '' }
    const answers = await Promise.all(
      upstreams.map((url) => fetch(url + request.url, { method: 'POST', headers, body })),
    )
    const answer = answers.find(({ ok }) => ok) ?? answers[0]
    if (!answer) throw new Error('No replica is up.')
    return { status: answer.status, body: Buffer.from(await answer.arrayBuffer()) }
  }

  const server = createServer(async (request, response) => {
    const passing = pass(request, isRepeating ? balancer.upstreams : [next()]).catch(() => ({ status: 502, body: '' }))
    isRepeating = false
    underWay.add(passing)
    const { status, body } = await passing
    underWay.delete(passing)
    response.writeHead(status).end(body)
  })
  server.on('upgrade', (request, client: Socket) => {
    const upstream = connect(Number(new URL(next()).port), '127.0.0.1')
    const headers = Object.entries(request.headers).map(([name, value]) => `${name}: ${value}\r\n`)
    upstream.write(`GET ${request.url} HTTP/1.1\r\n${headers.join('')}\r\n`)
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ] as const) {
      sockets.add(from)
      from
        .on('error', () => {})
        .on('close', () => to.destroy())
        .pipe(to)
    }
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')

  const balancer: Balancer = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    upstreams: [],
    async drain(upstream) {
      balancer.upstreams = balancer.upstreams.filter((url) => url !== upstream)
      await Promise.all(underWay)
    },
    repeatNext() {
      isRepeating = true
    },
    async stop() {
      for (const socket of sockets) socket.destroy()
      server.close().closeAllConnections()
      await once(server, 'close')
    },
  }
  return balancer
}
