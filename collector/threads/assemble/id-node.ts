import { setImmediate as yieldToEventLoop } from 'node:timers/promises'
import { appendTo } from '../../../protocol/append-to.ts'
import { limits } from '../../base/limits.ts'
import { keyOf } from '../../clickhouse/key.ts'
import type { Pool } from '../../clickhouse/pool.ts'
import { MAX_MENTIONS, readLinks } from '../table/link-table.ts'
import { readGroups, walkGroups } from '../table/report-groups.ts'
import type { ReportRow } from '../table/report-table.ts'
import { fileRecord, type FiledReport } from './filed-report.ts'
import { isWhole, outlineOf, type Outline } from './outline.ts'
import { packReports, unpackReports } from './packed-reports.ts'

const NONE: readonly never[] = []

// Roughly what a node and a report take in memory, besides the report's text.
const NODE_BYTES = 200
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
  #reports: readonly (FiledReport | Outline)[] = NONE
  /** Earlier reports than those. */
  #packed: string | undefined
  #reportBytes = 0
  /** The size by which its generation knows it. */
  countedBytes = 0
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

  /** The reports filed under this id, repeats included. */
  get reports(): readonly (FiledReport | Outline)[] {
    if (this.#packed === undefined) return this.#reports
    const all = [...unpackReports(this.#packed, this.id), ...this.#reports]
    this.clear()
    for (const report of all) this.add(report)
    return this.#reports
  }

  /** Roughly what it takes in memory. */
  get bytes(): number {
    return NODE_BYTES + this.#reportBytes
  }

  add(report: FiledReport | Outline): void {
    if (this.#reports === NONE) this.#reports = [report]
    else (this.#reports as (FiledReport | Outline)[]).push(report)
    this.#reportBytes += REPORT_BYTES + report.size
  }

  clear(): void {
    this.#reports = NONE
    this.#packed = undefined
    this.#reportBytes = 0
  }

  /** Keeps its reports in less room until they are next read. They lose their text. */
  pack(): void {
    const { reports } = this
    const packed = reports.length && reports.every(isWhole) ? packReports(reports) : undefined
    if (packed === undefined) return
    this.clear()
    this.#packed = packed
    this.#reportBytes = packed.length
  }

  get hasMembers(): boolean {
    return this.reports.some(({ members }) => members.length > 0)
  }

  get isKnown(): boolean {
    return this.reports.length > 0 || this.claimants.length > 0
  }

  /** The message of which this id may be a hop, unless a report shows it to be an id in its own right. */
  get follows(): string | undefined {
    const id = this.reports[0]?.joinsIfKnown
    return id !== undefined && this.reports.every(({ joinsIfKnown }) => joinsIfKnown === id) ? id : undefined
  }

  mentionedBy({ anchor, joinsIfKnown }: FiledReport | Outline): void {
    if (joinsIfKnown === this.id) this.followers = including(this.followers, anchor)
    else this.claimants = including(this.claimants, anchor)
  }
}

// Adds an id, keeping the order and the limit of the links table, so that memory and store agree.
function including(ids: readonly string[], id: string): readonly string[] {
  if (!ids.length) return [id]
  return ids.includes(id) ? ids : [...ids, id].sort((a, b) => keyOf(a) - keyOf(b)).slice(0, MAX_MENTIONS)
}

export interface LoaderOptions {
  pool: Pool
  keptFromMs: number
  /** Mark an id with more reports than this as long, and read none. By default all are read, some in outline. */
  skipAbove?: number
}

/** Makes nodes from the store. It reads each key once, so it serves one piece of work and is then thrown away. */
export class GroupLoader {
  readonly #options: LoaderOptions
  readonly #read = new Set<number>()
  readonly #skipped = new Set<number>()
  readonly #filedUnder = new Map<string, (FiledReport | Outline)[]>()
  readonly #mentioning = new Map<string, (FiledReport | Outline)[]>()
  /** How much more is kept whole. */
  readonly #room = { reports: 2 * limits.threadReports, bytes: limits.threadBytes }

  constructor(options: LoaderOptions) {
    this.#options = options
  }

  async load(ids: string[]): Promise<IdNode[]> {
    const keys = ids.map(keyOf)
    const [links] = await Promise.all([readLinks(this.#options.pool, keys), this.#readKeys(keys)])
    await this.#readKeys([...links.values()].flat())

    return ids.map((id) => {
      const key = keyOf(id)
      const node = new IdNode(id, false)
      for (const report of this.#filedUnder.get(id) ?? []) node.add(report)
      for (const report of this.#mentioning.get(id) ?? []) node.mentionedBy(report)
      node.isLong = [key, ...(links.get(key) ?? [])].some((under) => this.#skipped.has(under))
      return node
    })
  }

  async #readKeys(wanted: number[]): Promise<void> {
    const { pool, keptFromMs, skipAbove } = this.#options
    const keys = [...new Set(wanted)].filter((key) => !this.#read.has(key))
    for (const key of keys) this.#read.add(key)

    if (skipAbove) {
      const { rows, oversize } = await readGroups(pool, keys, keptFromMs, skipAbove)
      for (const key of oversize) this.#skipped.add(key)
      await this.#file(rows)
    } else {
      for await (const rows of walkGroups(pool, keys, keptFromMs)) await this.#file(rows)
    }
  }

  async #file(rows: ReportRow[]): Promise<void> {
    for (const [index, row] of rows.entries()) {
      if (index % 4096 === 4095) await yieldToEventLoop()
      const filed = fileRecord(row)
      if (!filed) continue
      const hasRoom = (this.#room.bytes -= filed.size) >= 0 && --this.#room.reports >= 0
      const report = hasRoom || this.#options.skipAbove ? filed : outlineOf(filed)
      appendTo(this.#filedUnder, report.anchor, report)
      for (const member of report.members) appendTo(this.#mentioning, member, report)
      if (report.joinsIfKnown !== undefined) appendTo(this.#mentioning, report.joinsIfKnown, report)
    }
  }
}
