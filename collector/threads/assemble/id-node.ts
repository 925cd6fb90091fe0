import { keyOf } from '../../clickhouse/key.ts'
import type { JournalRecord } from '../../journal/record.ts'
import { MAX_MENTIONS } from '../table/link-table.ts'
import { BYTES_PER_ROW } from '../table/report-groups.ts'
import { fileRecord, type FiledReport } from './filed-report.ts'
import { isWhole, type Outline } from './outline.ts'

const NONE: readonly never[] = []

// Roughly what a node and a report take in memory, besides the report's text.
const NODE_BYTES = 300
const REPORT_BYTES = 100

/** What is read of a thread, where that is not simply all that its nodes hold. */
export interface Excerpt {
  reports: FiledReport[]
  /** The distinct reports that are left out. The times take them in. */
  omitted: number
  firstHeardMs: number
  lastHeardMs: number
}

/**
 * All that is known under one thread id or message id. Reports that wait in memory do so as text, and are parsed again
 * for each assembly: that costs less than the garbage collector would spend on keeping them parsed.
 */
export class IdNode {
  readonly id: string
  #texts: readonly JournalRecord[] = NONE
  #parsed: readonly (FiledReport | Outline)[] = NONE
  /** Its reports, repeats included. A large one counts as several. */
  weight = 0
  /** The length of its reports' text. */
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

  constructor(id: string, isNew: boolean) {
    this.id = id
    this.rowTimesMs = isNew ? NONE : undefined
  }

  /** Roughly what it takes in memory. */
  get bytes(): number {
    return NODE_BYTES + this.weight * REPORT_BYTES + this.size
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

  /** The reports filed under this id, repeats included. Each call parses those that are kept as text. */
  read(): readonly (FiledReport | Outline)[] {
    if (!this.#texts.length) return this.#parsed
    return this.#parsed.concat(this.#texts.map((record) => fileRecord(record) as FiledReport))
  }

  /** Adds a report that is about to be used. */
  addParsed(report: FiledReport | Outline): void {
    this.#parsed = pushed(this.#parsed, report)
    this.#count(report)
  }

  /** Adds a report that may wait for a while. */
  addText(report: FiledReport): void {
    this.#texts = pushed(this.#texts, textOf(report))
    this.#count(report)
  }

  /** Adds the reports of another node for the same id, which has them as text. */
  merge(other: IdNode): void {
    this.#texts = this.#texts.concat(other.#texts)
    this.weight += other.weight
    this.size += other.size
    if (other.members.length) this.members = this.members.concat(other.members)
    this.joinsIfKnown ??= other.joinsIfKnown
    this.#isOwnId ||= other.#isOwnId
    this.hasEnded ||= other.hasEnded
  }

  keepAsText(): void {
    const parsed = this.#parsed
    if (!parsed.length || !parsed.every(isWhole)) return
    this.#texts = parsed.map(textOf).concat(this.#texts)
    this.#parsed = NONE
  }

  /** Lets go of its reports, and takes no more. */
  markLong(): void {
    this.isLong = true
    this.#texts = this.#parsed = this.members = NONE
    this.weight = this.size = 0
  }

  claimedBy(id: string): void {
    this.claimants = including(this.claimants, id)
  }

  followedBy(id: string): void {
    this.followers = including(this.followers, id)
  }

  #count({ size, members, joinsIfKnown }: FiledReport | Outline): void {
    this.weight += Math.ceil(size / BYTES_PER_ROW) | 0
    this.size += size
    for (const member of members) if (member !== this.members.at(-1)) this.members = pushed(this.members, member)
    if (joinsIfKnown === undefined) this.#isOwnId = true
    else this.joinsIfKnown = joinsIfKnown
  }
}

function textOf({ receivedAtMs, imported, body }: FiledReport): JournalRecord {
  return { receivedAtMs, imported, body }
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
