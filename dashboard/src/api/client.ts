import type { Session } from '../../../collector/http/access/session-routes.ts'
import { href } from '../shell/href.ts'
import { adoptSession, session } from './session.svelte.ts'

/** Longer than the collector lets a query run, so that its own explanation comes first. */
const READ_TIMEOUT_MS = 30_000

export class ApiError extends Error {
  /** 0 when the collector gave no answer. */
  readonly status: number

  constructor(message: string, status: number, options?: ErrorOptions) {
    super(message, options)
    this.status = status
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error)
}

export async function request<Body>(path: string, init: RequestInit = {}): Promise<Body> {
  let response: Response
  let text: string
  try {
    response = await fetch(href(path), init)
    text = await response.text()
  } catch (cause) {
    throw new ApiError('The collector is not answering.', 0, { cause })
  }
  return readAnswer(path, response.status, text)
}

export function readAnswer<Body>(path: string, status: number, text: string): Body {
  if (status === 401) session.state = 'signed-out'
  // A grant may have been changed or withdrawn.
  if (status === 403 && path !== '/api/session') request<Session>('/api/session').then(adoptSession, () => {})
  let body: unknown
  try {
    body = text === '' ? undefined : JSON.parse(text)
  } catch (cause) {
    throw new ApiError(`The answer (HTTP ${status}) did not come from didtrace.`, status, { cause })
  }
  if (status < 300) return body as Body
  const { error } = (body ?? {}) as { error?: string }
  throw new ApiError(error ?? `The collector answered HTTP ${status}.`, status)
}

export function get<Body>(path: string, signal: AbortSignal): Promise<Body> {
  return request(path, { signal: AbortSignal.any([signal, AbortSignal.timeout(READ_TIMEOUT_MS)]) })
}

export function post<Body>(path: string, body?: unknown): Promise<Body> {
  return request(path, { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) })
}
