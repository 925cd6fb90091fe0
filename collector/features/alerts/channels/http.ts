import { retryAfterMs } from '../../../base/backoff.ts'
import { isSuccess, post, type Answer, type PostOptions } from '../../../base/post.ts'
import { ChannelError, failureWithCode, type FailureKind } from './channel.ts'

/** Rejects only if no answer came. */
export function postJson(url: string | URL, { headers, ...options }: PostOptions): Promise<Answer> {
  return post(url, { ...options, headers: { 'content-type': 'application/json', ...headers } }).catch(
    (error: NodeJS.ErrnoException) => {
      throw failureWithCode(error.code)
    },
  )
}

function kindOf(status: number): FailureKind {
  if (status >= 500 || [408, 409, 423, 425, 429].includes(status)) return 'outage'
  return [400, 413, 422].includes(status) ? 'content' : 'setup'
}

function adviceOn(status: number): string {
  if (status < 400) return 'redirects are not followed, so give the URL that it leads to'
  if ([401, 403, 407].includes(status)) return "check the channel's URL, headers and secret"
  if (status === 413) return "raise the receiver's limit on the size of a request"
  if ([400, 415, 422].includes(status)) return "check that the channel's type is the one that the receiver expects"
  return "check the channel's URL"
}

/** What a service's own documentation makes of an answer, where that is more than its status says. */
export interface Reading {
  kind?: FailureKind
  /** What to mend, if the refusal is permanent. */
  advice?: string
  retryAfterMs?: number
}

/** Throws the `ChannelError` for an answer that is no success. */
export function checkAnswer(answer: Answer, reading: Reading = {}): void {
  if (isSuccess(answer)) return
  const { status, headers } = answer
  const { kind = kindOf(status), advice = adviceOn(status) } = reading
  throw new ChannelError(`the answer was HTTP ${status}${kind === 'outage' ? '' : `; ${advice}`}`, kind, {
    retryAfterMs: Math.max(retryAfterMs(headers), reading.retryAfterMs ?? 0),
  })
}
