import { setImmediate as yieldToEventLoop } from 'node:timers/promises'
import type { Logger } from 'pino'
import type { Catalogue } from '../../../protocol/catalogue/catalogue.ts'
import type { Pool } from '../../clickhouse/pool.ts'
import type { SetAside } from '../../clickhouse/set-aside.ts'
import type { Store } from '../../clickhouse/store.ts'
import type { PickupQuestion } from '../../reconstruct/model/pickups.ts'
import { viewsOf } from '../table/gate.ts'
import { answerPickupQuestions, findAwaiting, storePickupEvents, type ShownEvent } from '../table/pickup-table.ts'
import { findRows } from '../table/thread-table.ts'
import { assembleTree, type AssembledThread, type Assembly } from './assemble-tree.ts'
import type { Gathered, Tree } from '../graph/id-graph.ts'
import type { IdNode } from '../graph/id-node.ts'
import { LazyThread } from './lazy-thread.ts'
import { RowBatch } from './row-batch.ts'

export interface WriteOptions {
  store: Store
  catalogue: Catalogue
  setAside: SetAside
  log: Logger
  /** Throws if this collector may no longer write rows. */
  assertLeading(): void
  /** To be used again, for a caller that writes often and one batch at a time. */
  batch?: RowBatch
  isNews: boolean
  /** Called with each thread as it is reconstructed. Unless it returns true, only a `LazyThread` is kept. */
  inspect(thread: AssembledThread): boolean
  /** Called with news once their rows are stored, and before `writtenVersion` passes them. */
  onAssembled(threads: AssembledThread[]): void
  /** More moments at which these threads may have rows: the receipts of reports that are about to expire. */
  rowTimesMs?: number[] | undefined
}

type Threads = Pick<Gathered, 'trees' | 'neighbours'>

const THREADS_PER_YIELD = 128

// A row sits at the receipt of one of its thread's reports, so those moments are the only places to look.
async function lookUpRows(pool: Pool, { trees, neighbours }: Threads, moreTimesMs: number[] = []): Promise<void> {
  const unknown = new Map<string, IdNode>()
  const timesMs = new Set(moreTimesMs)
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
  for (const { id, firstHeardAtMs, tenants } of places) {
    const node = unknown.get(id)
    if (!node) continue
    node.rowTimesMs = [...(node.rowTimesMs ?? []), firstHeardAtMs]
    node.rowAudiences = [...new Set([...node.rowAudiences, ...viewsOf(tenants).map(([audience]) => audience)])]
  }
}

export interface Written {
  /** The threads, if they are news. */
  threads: AssembledThread[]
  /** Other threads, whose waiting messages these ones bear on. They are to be assembled again. */
  awaitingIds: string[]
}

/**
 * Writes a row for each thread, and a tombstone for each row that it replaces. If it throws, the graph's nodes no longer
 * match the store.
 */
export async function writeThreads(pool: Pool, threads: Threads, options: WriteOptions): Promise<Written> {
  await lookUpRows(pool, threads, options.rowTimesMs)
  const trees = [...threads.trees.values()]
  const { assemblies, events } = await options.store.withVersion((version) =>
    writeVersion(pool, trees, version, options),
  )
  const awaitingIds = (await findAwaiting(pool, events)).filter((id) => !threads.trees.has(id))
  return { threads: assemblies, awaitingIds }
}

async function writeVersion(
  pool: Pool,
  trees: Tree[],
  version: number,
  options: WriteOptions,
): Promise<{ assemblies: AssembledThread[]; events: ShownEvent[] }> {
  const { catalogue, setAside, isNews, inspect, batch = new RowBatch(catalogue) } = options
  const assemblies: AssembledThread[] = []
  const events: ShownEvent[] = []
  const asking: Tree[] = []
  const questions: PickupQuestion[] = []

  function addRow(tree: Tree, assembly: Assembly | undefined): void {
    batch.add(tree, assembly, { version, isNews })
    if (!assembly) return
    // A plain thread is assembled again when it is asked for, and would then lack its answers.
    const isWanted = inspect(assembly) || assembly.pickupQuestions.length > 0
    if (isNews) assemblies.push(isWanted ? assembly : new LazyThread(assembly, tree, catalogue))
  }

  batch.clear()
  await forEachTree(trees, options, (tree) => {
    const assembly = assembleTree(tree, catalogue)
    if (!assembly) return addRow(tree, undefined)
    const { thread, lastReceivedAtMs: receivedAtMs, pickupEvents, pickupQuestions } = assembly
    for (const event of pickupEvents) events.push({ ...event, threadId: thread.id, receivedAtMs })
    if (pickupQuestions.length === 0) return addRow(tree, assembly)
    asking.push(tree)
    questions.push(...pickupQuestions)
  })
  await storePickupEvents(pool, events)
  const answers = await answerPickupQuestions(pool, questions)
  await forEachTree(asking, options, (tree) => addRow(tree, assembleTree(tree, catalogue, answers)))

  options.assertLeading()
  setAside.add('threads', await batch.insert(pool))
  if (isNews) options.onAssembled(assemblies)
  return { assemblies, events }
}

/** One thread that can't be reconstructed must not stop the others. */
async function forEachTree(trees: Tree[], { log, setAside }: WriteOptions, work: (tree: Tree) => void): Promise<void> {
  for (const [index, tree] of trees.entries()) {
    if (index % THREADS_PER_YIELD === THREADS_PER_YIELD - 1) await yieldToEventLoop()
    try {
      work(tree)
    } catch (error) {
      log.error({ err: error, threadId: tree[0].id }, 'A thread could not be reconstructed')
      setAside.add('threads', [JSON.stringify({ id: tree[0].id, error: String(error) })])
    }
  }
}
