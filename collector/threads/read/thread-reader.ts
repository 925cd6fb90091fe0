import type { Catalogue } from '../../../protocol/catalogue/catalogue.ts'
import { MAX_PAGE_SIZE } from '../../base/api.ts'
import { limits } from '../../base/limits.ts'
import { keyOf } from '../../clickhouse/key.ts'
import { distinctReports } from '../../reconstruct/model/heard-report.ts'
import type { Thread, ThreadSummary } from '../../reconstruct/model/thread.ts'
import { assembleTree, reportsIn, type Assembly } from '../assemble/assemble-tree.ts'
import type { Assembler } from '../assemble/assembler.ts'
import type { FiledReport } from '../filing/filed-report.ts'
import { IdGraph, type Tree } from '../graph/id-graph.ts'
import { readTrees } from '../graph/read-trees.ts'
import { answerPickupQuestions } from '../table/pickup-table.ts'
import { loadLives } from '../table/problem-lives.ts'
import { bringToPresent, sqlFor, type ScopeSql, type ThreadScope } from '../table/scope.ts'
import { decodeSummary } from '../table/thread-row.ts'
import { findChildren } from '../table/thread-table.ts'
import { CutThreads } from './cut-threads.ts'
import { foundIn, type FoundThread } from './found-thread.ts'
import type { Histogram, ThreadFilter, ThreadPage, ThreadQuery } from './schemas.ts'
import { filterCondition, type Condition } from './thread-filter.ts'
import { countByTime, cursorAt, decodeCursor, encodeCursor, orderOf, searchThreads } from './thread-search.ts'

const HOP_ID = /^(.+)\.(\d+)$/s

/** What an assembler knows without asking the store. */
type Memory = Pick<Assembler, 'recentTree' | 'seen'>

/** Reads threads as they stand now. A page is reconstructed from its reports; lists read the assembler's rows. */
export class ThreadReader {
  readonly scope: ThreadScope
  readonly #catalogue: Catalogue
  readonly #memory: () => Memory | undefined
  readonly #cutThreads = new CutThreads()

  /** `memory` gives the assembler, where that is told of every report as it is stored. */
  constructor(scope: ThreadScope, catalogue: Catalogue, memory: () => Memory | undefined = () => undefined) {
    this.#memory = memory
    this.scope = scope
    this.#catalogue = catalogue
  }

  /** For each id, the thread that has it as its own, or as a message id or hop id. */
  async pages(ids: string[]): Promise<(Thread | null)[]> {
    const threads = (await this.#find(ids, this.#memory())).map((found) => found?.thread ?? null)
    await this.#addChildren(threads.filter((thread) => thread !== null))
    return threads
  }

  /** As `pages`, with each thread's reports, and without the look-up of its `childIds`. */
  async read(ids: string[]): Promise<(Assembly | null)[]> {
    return (await this.#find(ids)).map((found) => found ?? null)
  }

  /** The distinct reports behind the rows with these ids, a `loose` row's too. */
  async reportsOf(ids: string[]): Promise<FiledReport[][]> {
    return (await this.#gather(ids)).map((found) => (found ? distinctReports(reportsIn(found.tree)) : []))
  }

  /** The id of the thread that has this id, and the ids that its reports are filed under. */
  async locate(id: string): Promise<{ threadId: string; anchors: string[] } | undefined> {
    const [found] = await this.#find([id])
    return found && { threadId: found.thread.id, anchors: found.anchors() }
  }

  async list(query: ThreadQuery): Promise<ThreadPage> {
    const { sort: _sort, limit: wanted = 50, cursor, ...filter } = query
    const order = orderOf(query)
    const limit = Math.min(wanted, MAX_PAGE_SIZE)
    const after = cursor === undefined ? undefined : decodeCursor(cursor)
    const nowMs = this.scope.store.clock.now()
    const condition = await this.#condition(filter, sqlFor(this.scope, nowMs))
    const rows = await searchThreads(this.scope.pool, condition, { order, limit: limit + 1, after })
    const threads = rows.slice(0, limit).map(decodeSummary)
    for (const thread of threads) bringToPresent(thread, this.scope, nowMs)
    await this.#addChildren(threads)
    const last = rows.length > limit ? rows[limit - 1] : undefined
    return { threads, next: last ? encodeCursor(cursorAt(order, last)) : null }
  }

  async histogram(filter: ThreadFilter): Promise<Histogram> {
    const sql = sqlFor(this.scope)
    return countByTime(this.scope, await this.#condition(filter, sql), sql.status, filter)
  }

  async count(): Promise<{ reports: number; threads: number }> {
    const { kept, parameters } = sqlFor(this.scope)
    const [row] = await this.scope.pool.rows<{ reports: number; threads: number }>(
      `SELECT sum(report_count) AS reports, countIf(kind = 'thread') AS threads FROM threads FINAL WHERE ${kept}`,
      parameters,
    )
    return row ?? { reports: 0, threads: 0 }
  }

  async #condition(filter: ThreadFilter, sql: ScopeSql): Promise<Condition> {
    return filterCondition(filter, this.scope, sql, {
      matchedId: filter.q === undefined ? undefined : (await this.locate(filter.q))?.threadId,
      episodes: filter.problem === undefined ? [] : (await loadLives(this.scope.pool)).episodes,
    })
  }

  async #addChildren(threads: ThreadSummary[]): Promise<void> {
    const seen = this.#memory()?.seen
    const ids = threads.map(({ id }) => id).filter((id) => !seen?.lacks(keyOf(id), 'parent'))
    const children = await findChildren(this.scope.pool, ids, this.scope.retention.keptFromMs)
    for (const thread of threads) thread.childIds = children.get(thread.id) ?? []
  }

  async #gather(ids: string[], memory?: Memory): Promise<(FoundThread | undefined)[]> {
    const recent = memory && ids.map((id) => memory.recentTree(id))
    if (recent?.every((tree) => tree !== undefined)) return recent.map(foundIn)
    const { pool, retention } = this.scope
    const options = { pool, keptFromMs: retention.keptFromMs, seen: memory?.seen }
    const { trees, rootIds } = await new IdGraph().gather(
      ids.filter((id) => !this.#cutThreads.has(id)),
      { ...options, skipAbove: limits.threadReports },
    )
    await readTrees(trees.values(), options)
    const longIds = ids.filter((id) => !rootIds.has(id))
    const long = longIds.length ? await this.#cutThreads.read(longIds, options) : undefined
    return ids.map((id) => {
      const tree = trees.get(rootIds.get(id) ?? id)
      return long?.get(id) ?? (tree && foundIn(tree))
    })
  }

  /** Each tree's thread as it stands now, by its root's id. */
  async #assemble(found: (Tree | undefined)[]): Promise<Map<string | undefined, Assembly | undefined>> {
    const trees = new Map(found.flatMap((tree) => (tree ? [[tree[0].id, tree]] : [])))
    const assemblies = new Map([...trees].map(([id, tree]) => [id, assembleTree(tree, this.#catalogue)]))
    const questions = [...assemblies.values()].flatMap((assembly) => assembly?.pickupQuestions ?? [])
    const answers = await answerPickupQuestions(this.scope.pool, questions)
    for (const [id, tree] of trees)
      if (assemblies.get(id)?.pickupQuestions.length) assemblies.set(id, assembleTree(tree, this.#catalogue, answers))
    const nowMs = this.scope.store.clock.now()
    for (const assembly of assemblies.values()) if (assembly) bringToPresent(assembly.thread, this.scope, nowMs)
    return assemblies
  }

  async #find(ids: string[], memory?: Memory): Promise<((Assembly & FoundThread) | undefined)[]> {
    const baseIds = ids.map((id) => HOP_ID.exec(id)?.[1] ?? id)
    const gathered = await this.#gather([...ids, ...baseIds], memory)
    const assemblies = await this.#assemble(gathered.map((found) => found?.tree))

    return ids.map((id, index) => {
      const [own, base] = [gathered[index], gathered[ids.length + index]].map((found) => {
        const assembly = assemblies.get(found?.tree[0].id)
        return found && assembly && { ...found, ...assembly }
      })
      // Problem reports that point at an id that nobody reported are filed under it, but it is not their thread's id.
      if (own && (own.thread.id === id || own.tree[0].id !== id)) return own
      return base?.messageIds().has(id) ? base : undefined
    })
  }
}

const BATCH_REPORTS = 2000

/** Splits rows of `threads` into lists whose reports can be reconstructed in one short turn. */
export function batchesByReports<Row extends { reports: number }>(rows: Row[]): Row[][] {
  const batches: Row[][] = []
  let room = 0
  for (const row of rows) {
    if (room <= 0) {
      batches.push([])
      room = BATCH_REPORTS
    }
    batches.at(-1)?.push(row)
    room -= row.reports
  }
  return batches
}
