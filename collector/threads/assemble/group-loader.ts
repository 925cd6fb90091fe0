import { setImmediate as yieldTurn } from 'node:timers/promises'
import { appendTo } from '../../../protocol/append-to.ts'
import { limits } from '../../base/limits.ts'
import { keyOf } from '../../clickhouse/key.ts'
import type { Pool } from '../../clickhouse/pool.ts'
import { readLinks } from '../table/link-table.ts'
import { readEarliest, readGroups } from '../table/report-groups.ts'
import type { ReportRow } from '../table/report-table.ts'
import { fileRecord, type FiledReport } from './filed-report.ts'
import { IdNode } from './id-node.ts'

export interface LoaderOptions {
  pool: Pool
  keptFromMs: number
  /** Mark an id with more reports than this as long, and read none. By default a long one's earliest are read. */
  skipAbove?: number
}

/** Makes nodes from the store. It reads each key once, so it serves one piece of work and is then thrown away. */
export class GroupLoader {
  readonly #options: LoaderOptions
  readonly #read = new Set<number>()
  readonly #skipped = new Set<number>()
  readonly #cuts = new Map<number, IdNode['cut']>()
  readonly #filedUnder = new Map<string, FiledReport[]>()
  readonly #mentioning = new Map<string, FiledReport[]>()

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
      for (const report of this.#filedUnder.get(id) ?? []) node.reports.push(report)
      for (const report of this.#mentioning.get(id) ?? []) node.mentionedBy(report)
      node.isLong = [key, ...(links.get(key) ?? [])].some((under) => this.#skipped.has(under))
      node.cut = this.#cuts.get(key)
      return node
    })
  }

  async #readKeys(wanted: number[]): Promise<void> {
    const { pool, keptFromMs, skipAbove } = this.#options
    const keys = [...new Set(wanted)].filter((key) => !this.#read.has(key))
    for (const key of keys) this.#read.add(key)

    const { rows, oversize } = await readGroups(pool, keys, keptFromMs, skipAbove ?? limits.threadReports)
    await this.#file(rows)
    for (const key of oversize) {
      if (skipAbove) {
        this.#skipped.add(key)
      } else {
        const { rows: earliest, ...cut } = await readEarliest(pool, key, keptFromMs, limits.threadReports)
        this.#cuts.set(key, cut)
        await this.#file(earliest)
      }
    }
  }

  async #file(rows: ReportRow[]): Promise<void> {
    for (const [index, row] of rows.entries()) {
      if (index % 4096 === 4095) await yieldTurn()
      const report = fileRecord(row)
      if (!report) continue
      appendTo(this.#filedUnder, report.anchor, report)
      for (const member of report.members) appendTo(this.#mentioning, member, report)
      if (report.joinsIfKnown !== undefined) appendTo(this.#mentioning, report.joinsIfKnown, report)
    }
  }
}
