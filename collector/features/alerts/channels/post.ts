import { request as httpRequest, type IncomingMessage } from 'node:http'
import { request as httpsRequest } from 'node:https'
import { version } from '../../../base/package-root.ts'
import { ChannelError, failureWithCode } from './channel.ts'

const MAX_RETRY_AFTER_MS = 10 * 60_000

/** Posts JSON, and follows no redirect. Unlike `fetch`, it takes a user and password in the URL. */
export async function post(
  url: string | URL,
  headers: Record<string, string>,
  body: string,
  signal: AbortSignal,
): Promise<void> {
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const request = new URL(url).protocol === 'https:' ? httpsRequest : httpRequest
    const allHeaders = { 'content-type': 'application/json', 'user-agent': `didtrace/${version}`, ...headers }
    request(url, { method: 'POST', headers: allHeaders, agent: false, signal }, resolve).on('error', reject).end(body)
  }).catch((error: NodeJS.ErrnoException) => {
    throw failureWithCode(error.code)
  })
  response.destroy()

  const { statusCode: status = 0 } = response
  if (status >= 200 && status < 300) return
  const retryAfterMs = Math.min(Number(response.headers['retry-after']) * 1000 || 0, MAX_RETRY_AFTER_MS)
  const note = status >= 300 && status < 400 ? ', a redirect, which is not followed' : ''
  throw new ChannelError(`the answer was HTTP ${status}${note}`, retryAfterMs)
}
