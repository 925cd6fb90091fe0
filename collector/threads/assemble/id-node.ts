import { keyOf } from '../../clickhouse/key.ts'
import { MAX_MENTIONS } from '../table/link-table.ts'
import { BYTES_PER_ROW } from '../table/report-groups.ts'
import type { FiledReport } from './filed-report.ts'
import { isWhole, type Outline } from './outline.ts'
import { packReports, unpackReports } from './packed-reports.ts'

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
}

/** All that is known under one thread id or message id. */
export class IdNode {
  readonly id: string
  readonly key: number
  #reports: readonly (FiledReport | Outline)[] = NONE
  /** The earlier reports, in the lots in which they were packed. */
  #packed: readonly string[] = NONE
  #packedBytes = 0
  /** Its reports, repeats included. A large one counts as several. */
  weight = 0
  /** The length of the text of the reports that are not packed. */
  size = 0
  /** The size by which its generation knows it. */
  countedBytes = 0
  /** The ids that its reports name as belonging to it, some more than once. */
  members: readonly string[] = NONE
  /** The message of which a report says that this id is a hop, should that message be known. */
  joinsIfKnown: string | undefined
  /** A report shows this to be an id in its own right. */
  #isOwnId = false
  /** The ids whose reports name this one as a member. The first owns it; more than one means that an id was reused. */
  claimants: readonly string[] = NONE
  /** Ids that are hops of this one, if this one is known. */
  followers: readonly string[] = NONE
  /** When each list row with this id was first heard of; `undefined` until looked up. */
  rowTimesMs: readonly number[] | undefined
  /** This id, or one that mentions it, has more reports than this graph reads. */
  isLong = false
  /** One of its reports looked like its thread's last, so it need not stay in memory. */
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
    return NODE_BYTES + this.#reports.length * REPORT_BYTES + this.size + this.#packedBytes
  }

  get hasReports(): boolean {
    return this.weight > 0
  }

  get isKnown(): boolean {
    return this.hasReports || this.claimants.length > 0
  }

  /** The message of which this id may be a hop, unless a report shows it to be an id in its own right. */
  get follows(): string | undefined {
    return this.#isOwnId ? undefined : this.joinsIfKnown
  }

  /** The reports filed under this id, repeats included. Each call unpacks those that are packed. */
  read(): readonly (FiledReport | Outline)[] {
    if (!this.#packed.length) return this.#reports
    const reports: (FiledReport | Outline)[] = []
    for (const packed of this.#packed) for (const report of unpackReports(packed, this.id)) reports.push(report)
    return reports.concat(this.#reports)
  }

  add(report: FiledReport | Outline): void {
    const { size, members, joinsIfKnown } = report
    this.#reports = pushed(this.#reports, report)
    this.weight += Math.ceil(size / BYTES_PER_ROW) | 0
    this.size += size
    for (const member of members) if (member !== this.members.at(-1)) this.members = pushed(this.members, member)
    if (joinsIfKnown === undefined) this.#isOwnId = true
    else this.joinsIfKnown = joinsIfKnown
  }

  /** Adds the reports of another node for the same id, which has packed none. */
  merge(other: IdNode): void {
    this.#reports = this.#reports.concat(other.#reports)
    this.weight += other.weight
    this.size += other.size
    if (other.members.length) this.members = this.members.concat(other.members)
    this.joinsIfKnown ??= other.joinsIfKnown
    this.#isOwnId ||= other.#isOwnId
    this.hasEnded ||= other.hasEnded
  }

  /** Keeps its reports in less room. They lose their text. */
  pack(): void {
    const reports = this.#reports
    const packed = reports.length && reports.every(isWhole) ? packReports(reports) : undefined
    if (packed === undefined) return
    this.#packed = this.#packed.concat(packed)
    this.#packedBytes += packed.length
    this.#reports = NONE
    this.size = 0
  }

  /** Lets go of its reports, and takes no more. */
  markLong(): void {
    this.isLong = true
    this.#reports = this.#packed = this.members = NONE
    this.weight = this.size = this.#packedBytes = 0
  }

  claimedBy(id: string): void {
    this.claimants = including(this.claimants, id)
  }

  followedBy(id: string): void {
    this.followers = including(this.followers, id)
  }
}

function pushed<Item>(list: readonly Item[], item: Item): readonly Item[] {
  if (list === NONE) return [item]
  ;(list as Item[]).push(item)
  return list
}

// Adds an id, keeping the order and the limit of the links table, so that memory and store agree.
function including(ids: readonly string[], id: string): readonly string[] {
  if (!ids.length) return [id]
  return ids.includes(id) ? ids : [...ids, id].sort((a, b) => keyOf(a) - keyOf(b)).slice(0, MAX_MENTIONS)
}
