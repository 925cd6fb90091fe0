import type { OperatorFields } from './operator-fields.ts'

/** `UNKNOWN` proves that the handler saw the message, and nothing else. */
export type Outcome = 'OK' | 'ERR' | 'PEND' | 'UNKNOWN'

/** What a plugin may say of a message without giving its content away. */
export interface MessageDetails {
  attachmentFormats: string[]
  supplementTypes: string[]
  goalCode: string | null
  problemCode: string | null
}

/** One trace report (Aries RFC 0034), whichever dialect it came in. Absent and `N/A` values are `null`. */
export interface Report {
  /** The traced message's id as reported, with its hop number if it has one. */
  messageId: string | null
  threadId: string | null
  parentThreadId: string | null
  handler: string | null
  /** The traced message's type URI, as it was spelled. */
  type: string | null
  /** When the handler composed the report, in milliseconds since the epoch; may have a fraction. */
  atMs: number | null
  elapsedMs: number | null
  outcome: Outcome
  /** The outcome as typed. */
  text: string
  /** Where the handler sent the message. */
  endpoint: string | null
  details: MessageDetails | null
  /** Read from `extra`, where they also stay: stored keys and alerts rest on a report's identity, which must not change. */
  operator: OperatorFields | null
  /** Fields beyond those above, and optional fields that could not be read. */
  extra: Record<string, unknown> | null
}

export type ReadReport = { report: Report } | { reason: string }
