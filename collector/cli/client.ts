import { request as httpRequest, type IncomingMessage } from 'node:http'
import { request as httpsRequest } from 'node:https'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { UserError } from '../base/errors.ts'
import { printable } from '../base/text.ts'
import type { ClientSettings } from './client-flags.ts'
import { warn } from './terminal.ts'

const ANSWER_TIMEOUT_MS = 60_000
const MAX_RETRY_AFTER_MS = 60_000
const READ_RETRY_FOR_MS = 15_000
const RETRYABLE_STATUSES = [429, 502, 503, 504]
const TOO_LARGE_STATUSES = [413, 414, 431]

export interface Call {
  path: string
  token?: string
  /** A call with a body is a POST. */
  body?: string
  /** How long to keep trying while the collector is busy, or is gone after having answered. */
  retryForMs?: number
  /** Ends the waiting between tries. */
  signal?: AbortSignal
}

export interface Answer {
  status: number
  /** Empty unless the body is a JSON object. */
  body: Record<string, unknown>
}

function retryAfterMs({ headers }: IncomingMessage): number {
  const header = headers['retry-after'] ?? ''
  const ms = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now()
  return Number.isNaN(ms) ? 1000 : Math.min(Math.max(ms, 100), MAX_RETRY_AFTER_MS)
}

/** Talks to a collector over HTTP. Every fault is a `UserError`. */
export class CollectorClient {
  readonly settings: ClientSettings
  #hasAnswered = false

  constructor(settings: ClientSettings) {
    this.settings = settings
  }

  /** The response to a GET with the read token, if it is 200. */
  async read(path: string): Promise<IncomingMessage> {
    const response = await this.send({ path, token: this.settings.readToken, retryForMs: READ_RETRY_FOR_MS })
    if (response.statusCode !== 200) throw this.refusal(await this.answerOf(response), '--read-token')
    return response
  }

  /** Trying again is safe for any call, since a report that is posted twice counts once. */
  async send(call: Call): Promise<IncomingMessage> {
    const deadline = performance.now() + (call.retryForMs ?? 0)
    for (let tries = 0; ; tries++) {
      const result = await this.#sendOnce(call).catch((error: NodeJS.ErrnoException) => error)
      const isError = result instanceof Error
      const isRetryable = isError ? this.#hasAnswered : RETRYABLE_STATUSES.includes(result.statusCode ?? 0)
      this.#hasAnswered ||= !isError
      const waitMs = isError ? Math.min(100 * 2 ** tries, 2000) : retryAfterMs(result)
      if (!isRetryable || call.signal?.aborted || performance.now() + waitMs > deadline) {
        if (isError) throw this.#unreachable(result)
        return result
      }
      const fault = isError ? this.#unreachable(result) : this.refusal(await this.answerOf(result))
      if (tries === 0) warn(`${fault.message} Trying again.`)
      await sleep(waitMs, undefined, { signal: call.signal }).catch(() => {})
    }
  }

  async answerOf(response: IncomingMessage): Promise<Answer> {
    const body: unknown = await text(response)
      .then(JSON.parse)
      .catch(() => null)
    return { status: response.statusCode ?? 0, body: typeof body === 'object' ? { ...body } : {} }
  }

  /** The error for an answer that is not the one hoped for. `tokenFlag` is what mends a 401. */
  refusal({ status, body: { error } }: Answer, tokenFlag?: string): UserError {
    const hint = status === 401 && tokenFlag ? ` Set ${tokenFlag}.` : ''
    if (typeof error === 'string') return new UserError(printable(error.slice(0, 1000)) + hint)
    const otherwise = TOO_LARGE_STATUSES.includes(status) ? ' Raise the limit of the proxy before it.' : ' Check --url.'
    return new UserError(`${this.settings.url} answered ${status}, and not as a collector does.${hint || otherwise}`)
  }

  #unreachable(cause: NodeJS.ErrnoException): UserError {
    const hint = this.#hasAnswered ? '' : ' Start one with didtrace serve, or set --url.'
    return new UserError(`Cannot reach a collector at ${this.settings.url} (${cause.code ?? cause.message}).${hint}`, {
      cause,
    })
  }

  // This avoids `fetch`, which refuses some ports, and turns a redirected POST into a GET.
  #sendOnce({ path, token, body }: Call): Promise<IncomingMessage> {
    const { url } = this.settings
    const headers = {
      ...(token && { authorization: `Bearer ${token}` }),
      ...(body !== undefined && { 'content-type': 'application/x-ndjson' }),
    }
    return new Promise((resolve, reject) => {
      const options = { method: body === undefined ? 'GET' : 'POST', headers }
      const request = (url.startsWith('https:') ? httpsRequest : httpRequest)(url + path, options, resolve)
      const timer = setTimeout(
        () => request.destroy(new Error(`no answer in ${ANSWER_TIMEOUT_MS / 1000} s`)),
        ANSWER_TIMEOUT_MS,
      )
      for (const event of ['response', 'close']) request.on(event, () => clearTimeout(timer))
      request.on('error', reject).end(body)
    })
  }
}
