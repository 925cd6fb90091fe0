import { hash } from 'node:crypto'
import { PLATFORM } from '../../../base/tenants.ts'
import type { Problem } from '../../../threads/problems/schemas.ts'
import type { Alert, Delivery, Sample } from './schemas.ts'

/** The cause of an alert that takes in a flood of different ones. */
export const OTHER_CAUSES = 'other causes, too many to list apart'
/** The cause of an alert that has outlived all the reports that it quoted. */
export const EXPIRED_CAUSE = 'its reports have passed retention'

export type Described = Omit<Alert, 'acknowledgedAt' | 'silencedUntil'>

export interface StoredSample extends Sample {
  /** The key of the occurrence that it is a sample of. */
  key: string
  /** The id of its row in `threads`, which even a report with no ids has. */
  rowId: string
  /** The handlers that its route or its text may name, so that `forget` finds it. */
  handlers: string[]
  /** The tenants of its thread, for the same purpose. Format 2 had none. */
  tenants?: string[]
  /** When what it quotes was received, which is what it expires by. Format 1 had only `at`. */
  heardAt?: string
}

/** An alert as the leading collector keeps it. */
export interface AlertRecord extends Omit<Described, 'samples' | 'problemId' | 'threads' | 'summary'> {
  samples: StoredSample[]
  /** Format 2 had none. */
  problemId?: string
  /** The further problems that its occurrences belong to. It is over when they all are. */
  otherProblemIds?: string[]
  /** It fires for as long as its problem is in some state, and quotes that problem's sentence. */
  followsProblem?: true
  /** When it last fired again. An acknowledgement from before then was for the last time. */
  reopenedAt?: string
  /** The occurrences that have not recovered. */
  openCount: number
  /** The alert has been resolved and has fired again. */
  hasFlapped: boolean
  /** The alert is closed to new occurrences, which open another alert. */
  isClosed: boolean
  /** The state that its channels were last told of, when, and with what count. */
  told: { state: Alert['state']; atMs: number; count?: number } | null
  /** For a silent endpoint, in format 2: when its last answered thread was first heard of, and when that thread started. */
  lastReply?: [heardMs: number, startedMs: number]
}

export interface OccurrenceRecord {
  key: string
  alertId: string
  threadId: string
  handler: string
  /** As its alert's `forTenant`, and the handler's tenant, or else empty. */
  audience: string
  tenant: string
  isOpen: boolean
  /** Of a report with no time, the postings that have been seen. */
  postings?: Postings | undefined
}

/** How often a report with no time was posted, and when last. Retention lowers the count, and a clock may go back. */
export interface Postings {
  count: number
  lastMs: number
}

export function audienceOf({ forTenant }: Pick<Alert, 'forTenant'>): string {
  return forTenant ?? PLATFORM
}

export function isUnsent({ state }: Delivery): boolean {
  return state === 'pending' || state === 'retrying'
}

export function isSettled(alert: AlertRecord): boolean {
  return alert.isClosed && alert.told?.state === 'resolved' && !alert.deliveries.some(isUnsent)
}

/** The id of the problem of an alert whose threads show none. */
export function ownProblemId({ rule, cause }: Pick<Alert, 'rule' | 'cause'>): string {
  return `n${hash('sha256', `${rule}\n${cause}`).slice(0, 11)}`
}

/** When its latest trouble was heard of. */
export function lastHeardMs({ samples, lastSeenAt }: AlertRecord): number {
  return samples.length
    ? Math.max(...samples.map(({ heardAt, at }) => Date.parse(heardAt ?? at)))
    : Date.parse(lastSeenAt)
}

/** Leaves out the bookkeeping, and quotes the alert's problem as it now stands. */
export function publicPart(record: AlertRecord, problem: Pick<Problem, 'threads' | 'text'> | undefined): Described {
  const { openCount, hasFlapped, isClosed, told, lastReply, otherProblemIds, followsProblem, reopenedAt, ...alert } =
    record
  const current = followsProblem &&
    problem &&
    alert.state === 'firing' &&
    alert.group === undefined && { text: problem.text }
  return {
    ...alert,
    problemId: alert.problemId ?? null,
    threads: problem?.threads ?? null,
    summary: problem?.text ?? null,
    samples: alert.samples.map(({ key, rowId, handlers, tenants, heardAt, ...sample }) => ({ ...sample, ...current })),
  }
}
