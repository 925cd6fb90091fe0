import type { AlertRecord } from '../model/alert-record.ts'

/** A handler, protocol or endpoint that is past a rule's threshold. */
export interface Violation extends Pick<AlertRecord, 'handler' | 'cause' | 'endpoint' | 'lastReply'> {
  /** A sentence with what was measured. */
  text: string
  threadIds: string[]
  /** None of those threads was last heard of before this time. */
  heardMs?: number | undefined
}

/** What a rule measures over time. Its alerts fire for as long as they are among the violations. */
export interface Measure {
  /** How long a violation takes to show, at the least. */
  lookBackMs: number
  /** `firing` holds the rule's firing alerts. */
  violations(nowMs: number, firing: AlertRecord[]): Promise<Violation[]>
  /** Whether an alert that is no longer among the violations has only lost its threads, and has not recovered. */
  hasLapsed?(alert: AlertRecord): boolean
  /** Called when threads have been removed from the store, which the feed does not tell of. */
  invalidate?(): void
}
