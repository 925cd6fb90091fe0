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
