import { request as httpRequest, type IncomingMessage } from 'node:http'
import { request as httpsRequest } from 'node:https'
import { version } from '../../../base/package-root.ts'
import type { Notification } from '../model/notification.ts'

export interface Channel {
  /** Rejects with a `ChannelError` unless the other side has taken it. */
  send(notification: Notification, signal: AbortSignal): Promise<void>
  /** For a receiver that forgets an alert unless it keeps hearing of it. */
  keepAlive?: { intervalMs: number; send(firing: Notification[], signal: AbortSignal): Promise<void> }
}

/** Its message is stored and shown, so it holds nothing from the channel's URL nor from the other side's answer. */
export class ChannelError extends Error {
  override name = 'ChannelError'
  /** How long the other side asked to be left alone. */
  readonly retryAfterMs: number

  constructor(message: string, retryAfterMs = 0) {
    super(message)
    this.retryAfterMs = retryAfterMs
  }
}

const REASONS: Record<string, string> = {
  ABORT_ERR: 'no answer in time',
  ETIMEDOUT: 'no answer in time',
  ECONNREFUSED: 'the connection was refused',
  ECONNRESET: 'the connection was cut',
  ENOTFOUND: 'the host name is unknown',
  EAI_AGAIN: 'the host name could not be looked up',
  EDNS: 'the host name could not be looked up',
  EAUTH: 'the user or password was refused',
  EENVELOPE: 'an address was refused',
  ESOCKET: 'the connection failed, or its TLS certificate is not trusted',
  ETLS: 'TLS could not be started',
}

/** Keeps only an error's code: its message may quote an address or a password. */
export function failureWithCode(code: string | undefined): ChannelError {
  return new ChannelError(REASONS[code ?? ''] ?? `it could not be sent (${code ?? 'no error code'})`)
}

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
