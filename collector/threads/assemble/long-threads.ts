import { limits } from '../../base/limits.ts'
import { IdGraph } from '../graph/id-graph.ts'
import { readTrees } from '../graph/read-trees.ts'
import { chunksByReports } from '../table/report-groups.ts'
import { writeThreads, type WriteOptions } from './write-threads.ts'

/**
 * A thread is reconstructed whole each time that it changes, so longer threads are assembled apart from the rest. Each
 * lane has a queue and a lock of its own, and a thread waits only for threads of about its own length.
 */
export const LANES = ['long', 'cut'] as const
export type Lane = (typeof LANES)[number]

/** A thread with more reports goes to the lane `long`. */
export const MAX_SHORT_REPORTS = 1000

export interface LaneTurn {
  /** Other threads, whose waiting messages these ones bear on. */
  awaitingIds: string[]
  /** The ids of threads that are too long for this lane. */
  longerIds: string[]
}

/** Assembles threads straight from the store, a few at a time. It holds nothing between calls. */
export async function* assembleFromStore(
  ids: string[],
  { lane, keptFromMs }: { lane: Lane; keptFromMs: number },
  options: WriteOptions,
): AsyncGenerator<LaneTurn> {
  const pool = options.store.background
  const gathering = {
    pool,
    keptFromMs,
    withNeighbours: true,
    ...(lane === 'long' && { skipAbove: limits.threadReports }),
  }
  const written = new Set<string>()
  for (const some of await chunksByReports(pool, ids, limits.threadReports)) {
    const left = some.filter((id) => !written.has(id))
    const gathered = await new IdGraph().gather(left, gathering)
    for (const [rootId, tree] of gathered.trees) {
      if (written.has(rootId) && !gathered.neighbours.has(rootId)) gathered.trees.delete(rootId)
      for (const node of tree) written.add(node.id)
    }
    await readTrees(gathered.trees.values(), { pool, keptFromMs })
    const { awaitingIds } = await writeThreads(pool, gathered, options)
    yield { awaitingIds, longerIds: gathered.long }
  }
}
