import type { Catalogue } from '../../../protocol/catalogue/catalogue.ts'
import { MAX_PAGE_SIZE } from '../../base/api.ts'
import { limits } from '../../base/limits.ts'
import type { Tenants } from '../../base/tenants.ts'
import { keyOf } from '../../clickhouse/key.ts'
import { isAlias } from '../../reconstruct/model/aliases.ts'
import { distinctReports } from '../../reconstruct/model/heard-report.ts'
import type { Thread, ThreadSummary } from '../../reconstruct/model/thread.ts'
import { assembleTree, reportsIn, type Assembly } from '../assemble/assemble-tree.ts'
import type { Assembler } from '../assemble/assembler.ts'
import { reportSeenBy, threadSeenBy } from '../assemble/tenant-view.ts'
import { walkFiled, type FiledReport } from '../filing/filed-report.ts'
import { IdGraph, type Tree } from '../graph/id-graph.ts'
import { membersOf } from '../graph/members.ts'
import { readTrees } from '../graph/read-trees.ts'
import { AgentNames } from '../table/agent-names.ts'
import { gated, viewFor } from '../table/gate.ts'
import { answerPickupQuestions } from '../table/pickup-table.ts'
import { loadLives } from '../table/problem-lives.ts'
import { bringToPresent, scopeFor, sqlFor, type ScopeSql, type ThreadScope, type ThreadSource } from '../table/scope.ts'
import { decodeSummary, type SummaryRow } from '../table/thread-row.ts'
import { findChildren, findTagConnections, walkRowIds } from '../table/thread-table.ts'
import { CutThreads } from './cut-threads.ts'
import { foundIn, type FoundThread } from './found-thread.ts'
import { readMatch, spellingsOf, type MatchRow } from './matches.ts'
import type { Histogram, ThreadFilter, ThreadPage, ThreadQuery } from './schemas.ts'
import { filterCondition, type Condition, type LookedUp } from './thread-filter.ts'
import {
  countByTime,
  cursorAt,
  decodeCursor,
  encodeCursor,
  orderOf,
  searchMatches,
  searchThreads,
} from './thread-search.ts'

const HOP_ID = /^(.+)\.(\d+)$/s

/** What an assembler knows without asking the store. */
type Memory = Pick<Assembler, 'recentTree' | 'seen'>

export interface ReaderOptions {
  /** Gives the assembler, where that is told of every report as it is stored. */
  memory?(): Memory | undefined
  readAgentNames?(threads: ThreadReader): Promise<AgentNames>
  /** By default it reads for the platform. */
  tenants?: Tenants
  cutThreads?: CutThreads
}

/**
 * Reads threads as they stand now, for the platform or for some tenants. A page is reconstructed from its reports; lists
 * read the assembler's rows. All that it gives out has passed the gate, or `threadSeenBy`.
 */
export class ThreadReader {
  readonly scope: ThreadScope
  readonly catalogue: Catalogue
  readonly #source: ThreadSource
  readonly #options: ReaderOptions
  readonly #cutThreads: CutThreads

  constructor(source: ThreadSource, catalogue: Catalogue, options: ReaderOptions = {}) {
    this.scope = scopeFor(source, options.tenants ?? null)
    this.catalogue = catalogue
    this.#source = source
    this.#options = options
    this.#cutThreads = options.cutThreads ?? new CutThreads()
  }

  /** A reader for some of the tenants that this one reads for. */
  limitedTo(tenants: Tenants): ThreadReader {
    if (tenants === null) return this
    const own = tenants.filter((tenant) => this.scope.tenants?.includes(tenant) ?? true)
    return new ThreadReader(this.#source, this.catalogue, {
      ...this.#options,
      tenants: own,
      cutThreads: this.#cutThreads,
    })
  }

  async agentNames(): Promise<AgentNames> {
    return (await this.#options.readAgentNames?.(this)) ?? new AgentNames()
  }

  /** For each id, the thread that has it as its own, or as a message id or hop id. */
  async pages(ids: string[]): Promise<(Thread | null)[]> {
    const threads = (await this.#find(ids, this.#options.memory?.())).map((found) => found?.thread ?? null)
    await this.#addChildren(threads.filter((thread) => thread !== null))
    return threads
  }

  /** As `pages`, with each thread's reports, and without the look-up of its `childIds`. */
  async read(ids: string[]): Promise<(Assembly | null)[]> {
    return (await this.#find(ids)).map((found) => found ?? null)
  }

  /** The distinct reports behind rows that this reader has found, a `loose` row's too. */
  async reportsOf(ids: string[]): Promise<FiledReport[][]> {
    return (await this.#gather(ids)).map((found) => (found ? this.#seen(distinctReports(reportsIn(found.tree))) : []))
  }

  /**
   * Every report of the threads that a filter lists, or with no filter every one there is, a page at a time and with
   * repeats. One id's reports come together. It may take longer than a request's connections allow, so it uses those for
   * background work.
   */
  async *walkReports(filter: ThreadFilter | undefined): AsyncGenerator<FiledReport[]> {
    const { store, retention, tenants } = this.scope
    if (filter === undefined && tenants === null) return yield* walkFiled(store.background, retention.keptFromMs)
    for await (const ids of this.walkIds(filter))
      yield* this.walkReportsUnder(await membersOf(store.background, ids, retention.keptFromMs))
  }

  /** The same for the reports that are filed under the `anchors` of a thread that this reader has found. */
  async *walkReportsUnder(anchors: string[]): AsyncGenerator<FiledReport[]> {
    const { store, retention } = this.scope
    // Two ids may share a key.
    const wanted = new Set(anchors)
    for await (const reports of walkFiled(store.background, retention.keptFromMs, anchors))
      yield this.#seen(reports.filter(({ anchor }) => wanted.has(anchor)))
  }

  /** The ids of the threads that a filter lists, or with no filter of every row, a page at a time. */
  async *walkIds(filter: ThreadFilter | undefined): AsyncGenerator<string[]> {
    const { store, retention, tenants } = this.scope
    if (filter === undefined) return yield* walkRowIds(gated(store.background, tenants), retention.keptFromMs)
    for (let cursor: string | null | undefined; cursor !== null;) {
      const page: ThreadPage = await this.list({ ...filter, sort: 'oldest', limit: MAX_PAGE_SIZE, cursor })
      if (page.threads.length) yield page.threads.map(({ id }) => id)
      cursor = page.next
    }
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
    const condition = await this.condition(filter, sqlFor(this.scope, nowMs))
    const search = filter.q ? searchMatches : searchThreads<SummaryRow & MatchRow>
    const rows = await search(this.scope.pool, condition, { order, limit: limit + 1, after })
    const threads = rows
      .slice(0, limit)
      .map((row) => ({ ...decodeSummary(row), ...(filter.q && { match: readMatch(row) }) }))
    for (const thread of threads) bringToPresent(thread, this.scope, nowMs)
    await this.#addChildren(threads)
    const last = rows.length > limit ? rows[limit - 1] : undefined
    return { threads, next: last ? encodeCursor(cursorAt(order, last)) : null }
  }

  async histogram(filter: ThreadFilter): Promise<Histogram> {
    const sql = sqlFor(this.scope)
    return countByTime(this.scope, await this.condition(filter, sql), sql.status, filter)
  }

  async count(): Promise<{ reports: number; threads: number }> {
    const { kept, parameters } = sqlFor(this.scope)
    const [row] = await this.scope.pool.rows<{ reports: number; threads: number }>(
      `SELECT sum(report_count) AS reports, countIf(kind = 'thread') AS threads FROM threads FINAL WHERE ${kept}`,
      parameters,
    )
    return row ?? { reports: 0, threads: 0 }
  }

  /** A filter as a condition on `threads`, and what its values were found to mean. */
  async condition(filter: ThreadFilter, sql: ScopeSql): Promise<Condition & LookedUp> {
    const { q, tag, linked } = filter
    const { pool, retention } = this.scope
    const lookedUp: LookedUp = {
      matchedId: q === undefined ? undefined : (await this.#find(spellingsOf(q))).find(Boolean)?.thread.id,
      names: (filter.handler ?? filter.fromHandler) === undefined ? new AgentNames() : await this.agentNames(),
      episodes: filter.problem === undefined ? [] : (await loadLives(this.scope)).episodes,
      linkedConnections: tag && linked ? await findTagConnections(pool, tag, retention.keptFromMs) : [],
    }
    return { ...lookedUp, ...filterCondition(filter, this.scope, sql, lookedUp) }
  }

  /** Whether a thread is theirs is not decided here. */
  #seen(reports: FiledReport[]): FiledReport[] {
    const { tenants } = this.scope
    return tenants === null ? reports : reports.flatMap((report) => reportSeenBy(tenants, report) ?? [])
  }

  async #addChildren(threads: ThreadSummary[]): Promise<void> {
    const seen = this.#options.memory?.()?.seen
    const ids = threads.map(({ id }) => id).filter((id) => !seen?.lacks(keyOf(id), 'parent'))
    const children = await findChildren(this.scope.pool, ids, this.scope.retention.keptFromMs)
    for (const thread of threads) thread.childIds = children.get(thread.id) ?? []
  }

  async #gather(ids: string[], memory?: Memory): Promise<(FoundThread | undefined)[]> {
    const recent = memory && ids.map((id) => memory.recentTree(id))
    if (recent?.every((tree) => tree !== undefined)) return recent.map(foundIn)
    const { pool, retention } = this.#source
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
    const assemblies = new Map([...trees].map(([id, tree]) => [id, assembleTree(tree, this.catalogue)]))
    const questions = [...assemblies.values()].flatMap((assembly) => assembly?.pickupQuestions ?? [])
    const answers = await answerPickupQuestions(this.#source.pool, questions)
    for (const [id, tree] of trees)
      if (assemblies.get(id)?.pickupQuestions.length) assemblies.set(id, assembleTree(tree, this.catalogue, answers))
    const nowMs = this.scope.store.clock.now()
    for (const [id, whole] of assemblies) {
      const assembly = whole && this.#viewOf(whole)
      if (assembly) bringToPresent(assembly.thread, this.scope, nowMs)
      assemblies.set(id, assembly)
    }
    return assemblies
  }

  #viewOf(whole: Assembly): Assembly | undefined {
    if (this.scope.tenants === null) return whole
    const own = viewFor(this.scope.tenants, whole.thread.tenants)
    return own.length ? threadSeenBy(own, whole, this.catalogue) : undefined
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
      // An alias is made from a mediator's or another tenant's own id.
      if (this.scope.tenants !== null && isAlias(id) && own?.thread.id !== id) return undefined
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
