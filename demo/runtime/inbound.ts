import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http'
import type { AddressInfo } from 'node:net'
import { json } from 'node:stream/consumers'
import type { AgentContext } from '@credo-ts/core'
import {
  DidCommMessageReceiver,
  DidCommTransportService,
  type DidCommInboundTransport,
  type DidCommTransportSession,
} from '@credo-ts/didcomm'
import { WebSocketServer, type WebSocket } from 'ws'

/** HTTP and WebSocket on one loopback port. Credo's own inbound transports bind every interface. */
export class LoopbackInbound implements DidCommInboundTransport {
  /** Set it to answer every POST with this status and take no message. With a 2xx, the sender sees nothing wrong. */
  failWith: number | undefined
  /**
   * Set it to answer every POST with 500, and to handle its message once this settles. Credo's own transport does that
   * to a message that has waited 10 seconds behind others.
   */
  busyUntil: Promise<unknown> | undefined
  private port = 0
  private context: AgentContext | undefined
  private readonly server = createServer((request, response) => void this.onRequest(request, response))
  private readonly sockets = new WebSocketServer({ noServer: true })

  constructor() {
    this.server.on('upgrade', (request, socket, head) => {
      this.sockets.handleUpgrade(request, socket, head, (webSocket) => this.onSocket(webSocket))
    })
  }

  /** After `stop`, it listens on the same port again. */
  async listen(): Promise<number> {
    if (!this.server.listening) await once(this.server.listen(this.port, '127.0.0.1'), 'listening')
    return (this.port = (this.server.address() as AddressInfo).port)
  }

  async start(context: AgentContext): Promise<void> {
    this.context = context
    await this.listen()
  }

  async stop(): Promise<void> {
    if (!this.server.listening) return
    const closed = once(this.server.close(), 'close')
    for (const socket of this.sockets.clients) socket.terminate()
    this.server.closeAllConnections()
    await closed
  }

  private async onRequest(request: IncomingMessage, response: ServerResponse): Promise<void> {
    if (this.failWith) return void response.writeHead(this.failWith).end()
    const body = json(request)
    if (this.busyUntil) await Promise.allSettled([this.busyUntil, body.finally(() => response.writeHead(500).end())])
    const session: DidCommTransportSession = {
      id: randomUUID(),
      type: 'http',
      close: async () => void response.end(),
      async send(_context, message) {
        if (response.writableEnded) throw new Error('The request has been answered')
        response.setHeader('content-type', 'application/didcomm-envelope-enc').end(JSON.stringify(message))
      },
    }
    if (!(await this.receive(() => body, session)) && !response.writableEnded) response.statusCode = 500
    this.context?.resolve(DidCommTransportService).removeSession(session)
    response.end()
  }

  private onSocket(socket: WebSocket): void {
    const session: DidCommTransportSession = {
      id: randomUUID(),
      type: 'WebSocket',
      close: async () => socket.close(),
      async send(_context, message) {
        if (socket.readyState !== socket.OPEN) throw new Error('The socket is closed')
        socket.send(Buffer.from(JSON.stringify(message)))
      },
    }
    socket.on('message', (data) => void this.receive(() => JSON.parse(String(data)), session))
    socket.on('error', () => socket.terminate())
    socket.on('close', () => this.context?.resolve(DidCommTransportService).removeSession(session))
  }

  private async receive(read: () => unknown, session: DidCommTransportSession): Promise<boolean> {
    try {
      await this.context?.resolve(DidCommMessageReceiver).receiveMessage(await read(), { session })
      return true
    } catch {
      return false
    }
  }
}
