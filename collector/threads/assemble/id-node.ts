import { keyOf } from '../../clickhouse/key.ts'
import { MAX_MENTIONS } from '../table/link-table.ts'
import { BYTES_PER_ROW } from '../table/report-groups.ts'
import type { FiledReport } from './filed-report.ts'
import { isWhole, type Outline } from './outline.ts'
import { packReport, unpackReports } from './packed-reports.ts'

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

/** What the reports under one id come to, as far as finding their thread goes. */
export interface Ties {
  /** How many they are, repeats included. A large one counts as several. */
  weight: number
  /** The ids that they name as belonging to this one, some more than once. */
  members: readonly string[]
  /** The message of which one says that this id is a hop, should that message be known. */
  joinsIfKnown: string | undefined
  /** One shows this to be an id in its own right. */
  isOwnId: boolean
}

/** The reports of one batch that are filed under one id. */
export interface Lot extends Ties {
  id: string
  key: number
  /** The results of `packReport`. */
  packed: string
  /** The length of their text. */
  size: number
  /** One looks like its thread's last. */
  hasEnded: boolean
  /** One is an `ERR`. */
  hasFailed: boolean
}

export function addToTies(ties: Ties, { size, members, joinsIfKnown }: FiledReport | Outline): void {
  ties.weight += Math.ceil(size / BYTES_PER_ROW) | 0
  for (const member of members) if (member !== ties.members.at(-1)) ties.members = pushed(ties.members, member)
  if (joinsIfKnown === undefined) ties.isOwnId = true
  else ties.joinsIfKnown = joinsIfKnown
}

/** All that is known under one thread id or message id. */
export class IdNode implements Ties {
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
    addToTies(this, report)
  }

  addLot(lot: Lot): void {
    this.#packed += lot.packed
    this.weight += lot.weight
    if (lot.members.length) this.members = this.members.concat(lot.members)
    this.joinsIfKnown ??= lot.joinsIfKnown
    this.isOwnId ||= lot.isOwnId
    this.hasEnded ||= lot.hasEnded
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

function pushed<Item>(list: readonly Item[], item: Item): readonly Item[] {
  if (!list.length) return [item]
  ;(list as Item[]).push(item)
  return list
}

// Adds an id, keeping the order and the limit of the links table, so that memory and store agree.
function including(ids: readonly string[], id: string): readonly string[] {
  if (!ids.length) return [id]
  return ids.includes(id) ? ids : [...ids, id].sort((a, b) => keyOf(a) - keyOf(b)).slice(0, MAX_MENTIONS)
}
