import { setImmediate as yieldToEventLoop } from 'node:timers/promises'
import { appendTo } from '../../../protocol/append-to.ts'
import { limits } from '../../base/limits.ts'
import { keyOf } from '../../clickhouse/key.ts'
import type { Pool } from '../../clickhouse/pool.ts'
import { readLinks } from '../table/link-table.ts'
import { readGroups, walkGroups } from '../table/report-groups.ts'
import type { ReportRow } from '../table/report-table.ts'
import { fileRecord, type FiledReport } from '../filing/filed-report.ts'
import { IdNode } from './id-node.ts'
import { outlineOf, type Outline } from './outline.ts'
import type { SeenKeys } from './seen-keys.ts'

export interface LoaderOptions {
  pool: Pool
  keptFromMs: number
  /** Mark an id with more reports than this as long, and read none. By default all are read, some in outline. */
  skipAbove?: number
  /** Spares the look-ups that would find nothing new. It must have been told of every stored report. */
  seen?: Pick<SeenKeys, 'lacks'> | undefined
}

/** Other work on this thread waits for this many rows to be parsed, at each of its own steps. */
const ROWS_PER_YIELD = 256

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
    const { pool, seen } = this.#options
    // Where only one group mentions an id, and a group that does has been read, there is no other to find.
    const linked = ids.filter((id) => !seen?.lacks(keyOf(id), this.#mentioning.has(id) ? 'shared' : 'mentioned'))
    const filed = ids.map(keyOf).filter((key) => !seen?.lacks(key, 'filed'))
    const [links] = await Promise.all([readLinks(pool, linked.map(keyOf)), this.#readKeys(filed)])
    await this.#readKeys([...links.values()].flat())

    return ids.map((id) => {
      const node = new IdNode(id, false)
      for (const report of this.#filedUnder.get(id) ?? []) node.add(report)
      for (const { anchor, joinsIfKnown } of this.#mentioning.get(id) ?? []) {
        if (joinsIfKnown === id) node.followedBy(anchor)
        else node.claimedBy(anchor)
      }
      node.isLong = [node.key, ...(links.get(node.key) ?? [])].some((under) => this.#skipped.has(under))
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
      if (index % ROWS_PER_YIELD === ROWS_PER_YIELD - 1) await yieldToEventLoop()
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
