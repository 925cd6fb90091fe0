import { once } from 'node:events'
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http'
import type { AddressInfo, Socket } from 'node:net'
import { UserError } from '../../base/errors.ts'
import { limits } from '../../base/limits.ts'

export function listenError(cause: unknown, host: string, port: number, flag: string): UserError {
  const { code } = cause as NodeJS.ErrnoException
  if (code === 'EADDRINUSE')
    return new UserError(`Port ${port} on ${host} is already in use. Choose another with ${flag}.`, { cause })
  return new UserError(`Cannot listen on ${host} port ${port} (${code}). Check --host and ${flag}.`, { cause })
}

const CLIENT_ERRORS: Record<string, [status: string, error: string]> = {
  ERR_HTTP_REQUEST_TIMEOUT: [
    '408 Request Timeout',
    `The request took too long to arrive: the limits are ${limits.headersMs / 1000} s for its headers and ${limits.bodyMs / 1000} s in all.`,
  ],
  HPE_HEADER_OVERFLOW: [
    '431 Request Header Fields Too Large',
    `The URL and headers are over the limit of ${limits.headerBytes / 1024} KiB.`,
  ],
}

const slowSockets = new WeakSet<Socket>()

/** Lets a request's body take any time, as long as it never pauses for longer than others may take in all. */
export function allowSlowBody({ socket }: IncomingMessage, response: ServerResponse, pauseMs = limits.bodyMs): void {
  slowSockets.add(socket)
  socket.setTimeout(pauseMs)
  // The next request on this connection would have the same leave.
  response.setHeader('connection', 'close')
}

/** Takes the port. Requests wait until the caller adds a listener. */
export async function listen(
  host: string,
  port: number,
  bodyMs = limits.bodyMs,
): Promise<{ server: Server; port: number }> {
  const server = createServer({
    maxHeaderSize: limits.headerBytes,
    headersTimeout: Math.min(limits.headersMs, bodyMs),
    requestTimeout: bodyMs,
    connectionsCheckingInterval: 1000,
    keepAliveTimeout: 65_000,
  })
  server.on('clientError', (fault: NodeJS.ErrnoException, socket: Socket) => {
    if (fault.code === 'ERR_HTTP_REQUEST_TIMEOUT' && slowSockets.has(socket)) return
    const [status, error] = CLIENT_ERRORS[fault.code ?? ''] ?? ['400 Bad Request', 'The request is not valid HTTP.']
    const body = JSON.stringify({ error })
    const head = `HTTP/1.1 ${status}\r\nconnection: close\r\ncontent-type: application/json\r\ncontent-length: ${body.length}`
    if (socket.writable) socket.write(`${head}\r\n\r\n${body}`)
    socket.destroy()
  })
  try {
    await once(server.listen({ host, port, backlog: 4096 }), 'listening')
  } catch (cause) {
    throw listenError(cause, host, port, '--port')
  }
  return { server, port: (server.address() as AddressInfo).port }
}
