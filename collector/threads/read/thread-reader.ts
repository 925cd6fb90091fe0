import type { Catalogue } from '../../../protocol/catalogue/catalogue.ts'
import { MAX_PAGE_SIZE } from '../../base/api.ts'
import type { StallAfter } from '../../base/config/durations.ts'
import type { Parameters, Pool } from '../../clickhouse/pool.ts'
import { distinctReports } from '../../reconstruct/distinct.ts'
import type { Status, Thread, ThreadSummary } from '../../reconstruct/model/thread.ts'
import { assembleTree, reportsIn, type Assembly } from '../assemble/assemble-tree.ts'
import type { FiledReport } from '../assemble/filed-report.ts'
import { IdGraph, type Tree } from '../assemble/id-graph.ts'
import type { Retention } from '../assemble/retention.ts'
import { statusNow, statusNowSql } from '../table/status-now.ts'
import { decodeSummary } from '../table/thread-row.ts'
import { findChildren, KEPT_THREAD } from '../table/thread-table.ts'
import type { Histogram, ThreadFilter, ThreadPage, ThreadQuery } from './schemas.ts'
import {
  countByTime,
  cursorAt,
  decodeCursor,
  encodeCursor,
  filterCondition,
  searchThreads,
  type Condition,
} from './thread-search.ts'

export interface ThreadReaderOptions {
  pool: Pool
  catalogue: Catalogue
  stallAfter: StallAfter
  retention: Pick<Retention, 'keptFromMs'>
}

const HOP_ID = /^(.+)\.(\d+)$/s

/** A thread's page is reconstructed from its reports; lists read the rows that the assembler wrote. */
export class ThreadReader {
  readonly #options: ThreadReaderOptions

  constructor(options: ThreadReaderOptions) {
    this.#options = options
  }

  async get(id: string): Promise<Thread | null> {
    return (await this.getMany([id]))[0] ?? null
  }

  async getMany(ids: string[]): Promise<(Thread | null)[]> {
    return (await this.getWithReports(ids)).map((found) => found?.thread ?? null)
  }

  async getWithReports(ids: string[]): Promise<(Assembly | null)[]> {
    const all = await this.#find(ids)
    await this.#finish([...new Set(all.flatMap((found) => found?.thread ?? []))], Date.now())
    return all.map((found) => found ?? null)
  }

  async reportsOf(ids: string[]): Promise<FiledReport[][]> {
    return (await this.#gather(ids)).map((tree) => (tree ? distinctReports(reportsIn(tree)) : []))
  }

  /** The id of the thread that has this id, and the ids that its reports are filed under. */
  async locate(id: string): Promise<{ threadId: string; anchors: string[] } | undefined> {
    const [found] = await this.#find([id])
    return (
      found && {
        threadId: found.thread.id,
        anchors: found.tree.filter((node) => node.reports.length).map((node) => node.id),
      }
    )
  }

  async list(query: ThreadQuery): Promise<ThreadPage> {
    const { sort = 'newest', limit: wanted = 50, cursor, ...filter } = query
    const limit = Math.min(wanted, MAX_PAGE_SIZE)
    const after = cursor === undefined ? undefined : decodeCursor(cursor)
    const nowMs = Date.now()
    const rows = await searchThreads(this.#options.pool, await this.#condition(filter, nowMs), {
      sort,
      limit: limit + 1,
      after,
    })
    const threads = rows.slice(0, limit).map(decodeSummary)
    await this.#finish(threads, nowMs)
    const last = rows.length > limit ? rows[limit - 1] : undefined
    return { threads, next: last ? encodeCursor(cursorAt(last)) : null }
  }

  async histogram(filter: ThreadFilter): Promise<Histogram> {
    return countByTime(this.#options.pool, await this.#condition(filter, Date.now()), this.sql().status, filter)
  }

  statusNow(thread: Pick<Thread, 'status' | 'protocol' | 'lastHeardAt'>): Status {
    return statusNow(thread, this.#options.stallAfter, Date.now())
  }

  sql(nowMs = Date.now()): { status: string; kept: string; parameters: Parameters } {
    const { sql: status, parameters } = statusNowSql(this.#options.stallAfter, nowMs)
    return { status, kept: KEPT_THREAD, parameters: { ...parameters, keptFromMs: this.#options.retention.keptFromMs } }
  }

  async #condition(filter: ThreadFilter, nowMs: number): Promise<Condition> {
    const matchedId = filter.q === undefined ? undefined : (await this.locate(filter.q))?.threadId
    return filterCondition(filter, { ...this.sql(nowMs), matchedId })
  }

  async #finish(threads: ThreadSummary[], nowMs: number): Promise<void> {
    const { pool, stallAfter, retention } = this.#options
    const children = await findChildren(
      pool,
      threads.map(({ id }) => id),
      retention.keptFromMs,
    )
    for (const thread of threads) {
      thread.status = statusNow(thread, stallAfter, nowMs)
      thread.childIds = children.get(thread.id) ?? []
    }
  }

  async #gather(ids: string[]): Promise<(Tree | undefined)[]> {
    const { pool, retention } = this.#options
    const { trees, rootIds } = await new IdGraph().gather(ids, { pool, keptFromMs: retention.keptFromMs })
    return ids.map((id) => trees.get(rootIds.get(id) ?? id))
  }

  async #find(ids: string[]): Promise<((Assembly & { tree: Tree }) | undefined)[]> {
    const baseIds = ids.map((id) => HOP_ID.exec(id)?.[1] ?? id)
    const trees = await this.#gather([...ids, ...baseIds])
    const assemblies = new Map(
      [...new Set(trees)].map((tree) => [tree, tree && assembleTree(tree, this.#options.catalogue)]),
    )

    return ids.map((id, index) => {
      const [own, base] = [trees[index], trees[ids.length + index]].map((tree) => {
        const assembly = assemblies.get(tree)
        return tree && assembly && { ...assembly, tree }
      })
      // Problem reports that point at an id that nobody reported are filed under it, but it is not their thread's id.
      if (own && (own.thread.id === id || own.tree[0].id !== id)) return own
      return base?.reports.some(({ report }) => report.messageId === id) ? base : undefined
    })
  }
}
