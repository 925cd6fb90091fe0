import { alertLimits } from '../model/limits.ts'
import type { Message } from '../model/message.ts'
import type { Notification } from '../model/notification.ts'

export interface Attempt {
  signal: AbortSignal
  /** The recipients that took an earlier attempt, and are left out. */
  takenBy?: string[]
}

/** Rejects with a `ChannelError` unless the other side has taken it. It may give a pause that was asked for, in ms. */
export type Sending = Promise<number> | Promise<void>

type Send<What> = (what: What, attempt: Attempt) => Sending

/** A program is sent every notification of each alert, in order. */
export interface ProgramChannel {
  readers: 'programs'
  send: Send<Notification>
  /** For a receiver that forgets an alert unless it keeps hearing of it. */
  keepAlive?: { intervalMs: number; send: Send<Notification[]> }
}

/** People are sent only the latest state of each alert, and one digest of those that ended in an outage. */
export interface PeopleChannel {
  readers: 'people'
  send: Send<Message>
  /** The least time between two messages. */
  intervalMs: number
  /** For a receiver that may take longer than others to answer. */
  timeoutMs?: number
}

export type Channel = ProgramChannel | PeopleChannel

/**
 * - `outage`: it may pass by itself.
 * - `setup`: nothing will be taken until someone mends the channel.
 * - `content`: this one will not be taken, though others may be.
 * - `deferred`, `undeliverable`: some recipients took it, and the others were refused for now, or for good.
 */
export type FailureKind = 'outage' | 'setup' | 'content' | 'deferred' | 'undeliverable'

/** Its message is stored and shown, so it quotes neither the channel's URL nor the other side's own words. */
export class ChannelError extends Error {
  override name = 'ChannelError'
  readonly kind: FailureKind
  /** How long the other side asked to be left alone. */
  readonly retryAfterMs: number
  /** The recipients that have taken it so far, if any have. */
  readonly takenBy: string[] | undefined

  constructor(message: string, kind: FailureKind, details: { retryAfterMs?: number; takenBy?: string[] } = {}) {
    super(message)
    this.kind = kind
    this.retryAfterMs = details.retryAfterMs ?? 0
    this.takenBy = details.takenBy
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
  ESOCKET: 'the connection failed, or its TLS certificate is not trusted',
  ETLS: 'TLS could not be started',
}

/** Keeps only an error's code: its message may quote an address or a password. */
export function failureWithCode(code: string | undefined): ChannelError {
  return new ChannelError(REASONS[code ?? ''] ?? `it could not be sent (${code ?? 'no error code'})`, 'outage')
}

/** How long one attempt may take. */
export function timeoutOf(channel: Channel): number {
  return (channel.readers === 'people' && channel.timeoutMs) || alertLimits.sendMs
}
