import { setImmediate as yieldToEventLoop } from 'node:timers/promises'
import type { Logger } from 'pino'
import type { Catalogue } from '../../../protocol/catalogue/catalogue.ts'
import { insertAcceptable } from '../../clickhouse/insert-acceptable.ts'
import { Lines } from '../../clickhouse/lines.ts'
import type { Pool } from '../../clickhouse/pool.ts'
import type { SetAside } from '../../clickhouse/set-aside.ts'
import type { Store } from '../../clickhouse/store.ts'
import { encodeRow, encodeTombstone, THREADS, type RowStamp } from '../table/thread-row.ts'
import { findRows } from '../table/thread-table.ts'
import { assembleTree, type AssembledThread, type Assembly } from './assemble-tree.ts'
import type { Gathered, Tree } from './id-graph.ts'
import type { IdNode } from './id-node.ts'
import { PlainThread } from './plain-thread.ts'

export interface WriteOptions {
  store: Store
  catalogue: Catalogue
  setAside: SetAside
  log: Logger
  /** Throws if this collector may no longer write rows. */
  assertLeading(): void
  /** A scratch buffer, for a caller that writes often and one batch at a time. */
  lines?: Lines
  isNews: boolean
  /** Called with each thread as it is reconstructed. Unless it returns true, only a `PlainThread` is kept. */
  inspect(thread: AssembledThread): boolean
}

type Threads = Pick<Gathered, 'trees' | 'neighbours'>

const THREADS_PER_YIELD = 128
const ROW_BYTES = 2048

// A row sits at the receipt of one of its thread's reports, so those moments are the only places to look.
async function lookUpRows(pool: Pool, { trees, neighbours }: Threads): Promise<void> {
  const unknown = new Map<string, IdNode>()
  const timesMs = new Set<number>()
  for (const [rootId, tree] of trees) {
    // The report that gave a thread its place may since have gone to a neighbour.
    if (!neighbours.has(rootId) && tree.every(({ rowTimesMs }) => rowTimesMs)) continue
    for (const node of tree) {
      if (!node.rowTimesMs) unknown.set(node.id, node)
      for (const { receivedAtMs } of node.read()) timesMs.add(receivedAtMs)
    }
  }
  if (!unknown.size) return
  const places = await findRows(pool, [...unknown.keys()], [...timesMs])
  for (const node of unknown.values()) node.rowTimesMs = []
  for (const { id, firstHeardAtMs } of places) {
    const node = unknown.get(id)
    if (node) node.rowTimesMs = [...(node.rowTimesMs ?? []), firstHeardAtMs]
  }
}

function linesFor(tree: Tree, assembly: Assembly | undefined, stamp: RowStamp, lines: Lines): void {
  const firstHeardAtMs = assembly ? Date.parse(assembly.thread.firstHeardAt) : NaN
  if (assembly) encodeRow(assembly, stamp, lines)
  for (const node of tree) {
    const hasRow = node.id === assembly?.thread.id
    for (const oldMs of node.rowTimesMs ?? []) {
      if (hasRow && oldMs === firstHeardAtMs) continue
      encodeTombstone({ id: node.id, firstHeardAtMs: oldMs }, stamp.version, lines)
      if (!hasRow) assembly?.replacedIds.push(node.id)
    }
    if (hasRow) node.rowTimesMs = [firstHeardAtMs]
    else if (node.rowTimesMs?.length) node.rowTimesMs = []
  }
}

/**
 * Writes a row for each thread, and a tombstone for each row that it replaces. It returns the threads if they are news.
 * If it throws, the graph's nodes no longer match the store.
 */
export async function writeThreads(pool: Pool, threads: Threads, options: WriteOptions): Promise<AssembledThread[]> {
  await lookUpRows(pool, threads)
  return options.store.withVersion((version) => writeVersion(pool, [...threads.trees.values()], version, options))
}

async function writeVersion(
  pool: Pool,
  trees: Tree[],
  version: number,
  options: WriteOptions,
): Promise<AssembledThread[]> {
  const { catalogue, setAside, log, isNews, inspect, lines = new Lines(trees.length * ROW_BYTES) } = options
  const assemblies: AssembledThread[] = []
  lines.clear()
  for (const [index, tree] of trees.entries()) {
    if (index % THREADS_PER_YIELD === THREADS_PER_YIELD - 1) await yieldToEventLoop()
    try {
      const assembly = assembleTree(tree, catalogue)
      linesFor(tree, assembly, { version, isNews }, lines)
      if (!assembly) continue
      const isWanted = inspect(assembly)
      if (isNews) assemblies.push(isWanted ? assembly : new PlainThread(assembly, tree, catalogue))
    } catch (error) {
      log.error({ err: error, threadId: tree[0].id }, 'A thread could not be reconstructed')
      setAside.add('threads', [JSON.stringify({ id: tree[0].id, error: String(error) })])
    }
  }
  options.assertLeading()
  const { refused } = await insertAcceptable(pool, THREADS, lines.bytes())
  setAside.add('threads', refused)
  return assemblies
}
