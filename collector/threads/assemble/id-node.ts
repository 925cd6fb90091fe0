import { keyOf } from '../../clickhouse/key.ts'
import { MAX_MENTIONS } from '../table/link-table.ts'
import type { FiledReport } from './filed-report.ts'

const NONE: readonly never[] = []

/** All that is known under one thread id or message id. */
export class IdNode {
  readonly id: string
  /** Those filed under this id, repeats included. */
  reports: FiledReport[] = []
  /** The ids whose reports name this one as a member. The first owns it; more than one means that an id was reused. */
  claimants: readonly string[] = NONE
  /** Ids that are hops of this one, if this one is known. */
  followers: readonly string[] = NONE
  /** When each list row with this id was first heard of; `undefined` until looked up. */
  rowTimesMs: readonly number[] | undefined
  /** It, or something that mentions it, has more reports than this graph reads. */
  isLong = false
  /** Where a long group was read in part: how much was not. */
  cut: { unread: number; lastReceivedAtMs: number } | undefined

  constructor(id: string, isNew: boolean) {
    this.id = id
    this.rowTimesMs = isNew ? NONE : undefined
  }

  get hasMembers(): boolean {
    return this.reports.some(({ members }) => members.length > 0)
  }

  get isKnown(): boolean {
    return this.reports.length > 0 || this.claimants.length > 0
  }

  /** The message of which it may be a hop, unless a report shows it to be an id in its own right. */
  get follows(): string | undefined {
    const id = this.reports[0]?.joinsIfKnown
    return id !== undefined && this.reports.every(({ joinsIfKnown }) => joinsIfKnown === id) ? id : undefined
  }

  mentionedBy({ anchor, joinsIfKnown }: FiledReport): void {
    if (joinsIfKnown === this.id) this.followers = including(this.followers, anchor)
    else this.claimants = including(this.claimants, anchor)
  }
}

// In the order, and to the number, in which the links table gives them, so that memory and store agree.
function including(ids: readonly string[], id: string): readonly string[] {
  if (!ids.length) return [id]
  return ids.includes(id) ? ids : [...ids, id].sort((a, b) => keyOf(a) - keyOf(b)).slice(0, MAX_MENTIONS)
}
