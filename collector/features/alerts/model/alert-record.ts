import type { Alert, Delivery, Sample } from './schemas.ts'

/** The cause of an alert that takes in a flood of different ones. */
export const OTHER_CAUSES = 'other causes, too many to list apart'
/** The cause of an alert that has outlived all the reports that it quoted. */
export const EXPIRED_CAUSE = 'its reports have passed retention'

export interface StoredSample extends Sample {
  /** The key of the occurrence that it is a sample of. */
  key: string
  /** The id of its row in `threads`, which even a report with no ids has. */
  rowId: string
  /** The handlers that its route or its text may name, so that `forget` finds it. */
  handlers: string[]
  /** When what it quotes was received, which is what it expires by. Format 1 had only `at`. */
  heardAt?: string
}

/** An alert as the leading collector keeps it. */
export interface AlertRecord extends Omit<Alert, 'acknowledgedAt' | 'silencedUntil' | 'samples'> {
  samples: StoredSample[]
  /** The occurrences that have not recovered. */
  openCount: number
  /** The alert has been resolved and has fired again. */
  hasFlapped: boolean
  /** The alert is closed to new occurrences, which open another alert. */
  isClosed: boolean
  /** The state that its channels were last told of, when, and with what count. */
  told: { state: Alert['state']; atMs: number; count?: number } | null
  /** For a silent endpoint: when its last answered thread was first heard of, and when that thread started. */
  lastReply?: [heardMs: number, startedMs: number]
}

export interface OccurrenceRecord {
  key: string
  alertId: string
  threadId: string
  handler: string
  isOpen: boolean
  /** Of a report with no time, the postings that have been seen. */
  postings?: Postings | undefined
}

/** How often a report with no time was posted, and when last. Retention lowers the count, and a clock may go back. */
export interface Postings {
  count: number
  lastMs: number
}

export function isUnsent({ state }: Delivery): boolean {
  return state === 'pending' || state === 'retrying'
}

export function isSettled(alert: AlertRecord): boolean {
  return alert.isClosed && alert.told?.state === 'resolved' && !alert.deliveries.some(isUnsent)
}

/** Leaves out the bookkeeping. */
export function publicPart(record: AlertRecord): Omit<Alert, 'acknowledgedAt' | 'silencedUntil'> {
  const { openCount, hasFlapped, isClosed, told, lastReply, ...alert } = record
  return { ...alert, samples: alert.samples.map(({ key, rowId, handlers, heardAt, ...sample }) => sample) }
}
