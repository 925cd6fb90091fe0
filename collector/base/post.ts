import { request as httpRequest, type Agent, type IncomingHttpHeaders, type IncomingMessage } from 'node:http'
import { request as httpsRequest } from 'node:https'
import { throughProxy } from './outbound-proxy.ts'
import { version } from './package-root.ts'

export interface PostOptions {
  headers: Record<string, string>
  body: string | Uint8Array
  signal: AbortSignal
  /** Without one, each request has a connection of its own. */
  agent?: Agent
}

export interface Answer {
  status: number
  headers: IncomingHttpHeaders
  /** As much as came before the limit, the signal or a cut connection. */
  body: Buffer
}

const MAX_ANSWER_BYTES = 64 * 1024

export function isSuccess({ status }: Answer): boolean {
  return status >= 200 && status < 300
}

/** Rejects only if no status came. It follows no redirect and, unlike `fetch`, takes a user and password in the URL. */
export async function post(url: string | URL, { headers, body, signal, agent }: PostOptions): Promise<Answer> {
  const proxied = await throughProxy(new URL(url), agent)
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const request = new URL(url).protocol === 'https:' ? httpsRequest : httpRequest
    const allHeaders = { 'user-agent': `didtrace/${version}`, ...headers }
    request(url, { method: 'POST', headers: allHeaders, agent: agent ?? false, signal, ...proxied }, resolve)
      .on('error', reject)
      .end(body)
  })
  const chunks: Buffer[] = []
  let size = 0
  response.on('data', (chunk: Buffer) => {
    chunks.push(chunk)
    size += chunk.length
    if (size >= MAX_ANSWER_BYTES) response.destroy()
  })
  await new Promise((resolve) => response.on('close', resolve))
  return { status: response.statusCode ?? 0, headers: response.headers, body: Buffer.concat(chunks) }
}
