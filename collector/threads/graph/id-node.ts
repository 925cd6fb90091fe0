import { keyOf } from '../../clickhouse/key.ts'
import { MAX_MENTIONS } from '../table/link-table.ts'
import { addToSummary, pushed, type FiledGroup, type GroupSummary } from '../filing/filed-group.ts'
import type { FiledReport } from '../filing/filed-report.ts'
import { isWhole, type Outline } from './outline.ts'
import { packReport, unpackReports } from '../filing/packed-reports.ts'

const NONE: readonly never[] = []

// Roughly what a node and a report take in memory, besides the report's text.
const NODE_BYTES = 300
const REPORT_BYTES = 250

/** What is read of a thread, where that is not simply all that its nodes hold. */
export interface Excerpt {
  reports: FiledReport[]
  /** The distinct reports that are left out. The times take them in. */
  omitted: number
  firstHeardMs: number
  lastHeardMs: number
  lastReceivedAtMs: number
}

/** All that is known under one thread id or message id. */
export class IdNode implements GroupSummary {
  readonly id: string
  readonly key: number
  /** The reports that were read from the store, until they are packed. */
  #reports: readonly (FiledReport | Outline)[] = NONE
  #reportBytes = 0
  #packed = ''
  /** The size by which its generation knows it. */
  countedBytes = 0
  weight = 0
  members: readonly string[] = NONE
  joinsIfKnown: string | undefined
  isOwnId = false
  /** The ids whose reports name this one as a member. The first owns it; more than one means that an id was reused. */
  claimants: readonly string[] = NONE
  /** Ids that are hops of this one, if this one is known. */
  followers: readonly string[] = NONE
  /** When each list row with this id was first heard of; `undefined` until looked up. */
  rowTimesMs: readonly number[] | undefined
  /** The audiences that have rows in `tenant_threads` at those times. */
  rowAudiences: readonly string[] = NONE
  /** This id, or one that mentions it, has more reports than this graph reads. */
  isLong = false
  /** A report looked like its thread's last, so it need not stay in memory. */
  hasEnded = false
  /** On a thread's root, from `readTrees`. */
  excerpt: Excerpt | undefined

  constructor(id: string, isNew: boolean, key = keyOf(id)) {
    this.id = id
    this.key = key
    this.rowTimesMs = isNew ? NONE : undefined
  }

  /** Roughly what it takes in memory. */
  get bytes(): number {
    return NODE_BYTES + this.#reportBytes + this.#packed.length
  }

  get hasReports(): boolean {
    return this.weight > 0
  }

  get isKnown(): boolean {
    return this.hasReports || this.claimants.length > 0
  }

  /** The message of which this id may be a hop, unless a report shows it to be an id in its own right. */
  get follows(): string | undefined {
    return this.isOwnId ? undefined : this.joinsIfKnown
  }

  /** The reports filed under this id, repeats included. Each call unpacks those that are packed. */
  read(): readonly (FiledReport | Outline)[] {
    if (!this.#packed) return this.#reports
    const unpacked = unpackReports(this.#packed, this.id)
    return this.#reports.length ? this.#reports.concat(unpacked) : unpacked
  }

  add(report: FiledReport | Outline): void {
    this.#reports = pushed(this.#reports, report)
    this.#reportBytes += REPORT_BYTES + report.size
    addToSummary(this, report)
  }

  addGroup(group: FiledGroup): void {
    this.#packed += group.packed
    this.weight += group.weight
    if (group.members.length) this.members = this.members.concat(group.members)
    this.joinsIfKnown ??= group.joinsIfKnown
    this.isOwnId ||= group.isOwnId
    this.hasEnded ||= group.hasEnded
  }

  /** Keeps its reports in less room. They lose their text. */
  pack(): void {
    const reports = this.#reports
    if (!reports.length || !reports.every(isWhole)) return
    this.#packed = reports.map(packReport).join('') + this.#packed
    this.#reports = NONE
    this.#reportBytes = 0
  }

  /** Lets go of its reports, and takes no more. */
  markLong(): void {
    this.isLong = true
    this.#reports = this.members = NONE
    this.#packed = ''
    this.weight = this.#reportBytes = 0
  }

  claimedBy(id: string): void {
    this.claimants = including(this.claimants, id)
  }

  followedBy(id: string): void {
    this.followers = including(this.followers, id)
  }
}

// Adds an id, keeping the order and the limit of the links table, so that memory and store agree.
function including(ids: readonly string[], id: string): readonly string[] {
  if (!ids.length) return [id]
  return ids.includes(id) ? ids : [...ids, id].sort((a, b) => keyOf(a) - keyOf(b)).slice(0, MAX_MENTIONS)
}
