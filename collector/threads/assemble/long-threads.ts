import { limits } from '../../base/limits.ts'
import type { Pool } from '../../clickhouse/pool.ts'
import { chunksByReports } from '../table/report-groups.ts'
import { anchorsIn, IdGraph } from './id-graph.ts'
import { readTrees } from './read-trees.ts'
import { writeThreads, type WriteOptions, type Written } from './write-threads.ts'

/** Assembles threads of any length straight from the store, a few at a time. It holds nothing between calls. */
export async function* assembleLong(ids: string[], keptFromMs: number, options: WriteOptions): AsyncGenerator<Written> {
  const pool = options.store.background
  const written = new Set<string>()
  for (const some of await chunksByReports(pool, ids, limits.threadReports)) {
    const left = some.filter((id) => !written.has(id))
    const gathered = await new IdGraph().gather(left, { pool, keptFromMs, withNeighbours: true })
    for (const [rootId, tree] of gathered.trees) {
      if (written.has(rootId) && !gathered.neighbours.has(rootId)) gathered.trees.delete(rootId)
      for (const node of tree) written.add(node.id)
    }
    await readTrees(gathered.trees.values(), { pool, keptFromMs })
    yield await writeThreads(pool, gathered, options)
  }
}

/** The threads that these ids are in: by each one's root id, the ids that its reports are filed under. */
export async function threadsOf(pool: Pool, ids: string[], keptFromMs: number): Promise<Map<string, string[]>> {
  const threads = new Map<string, string[]>()
  for (const some of await chunksByReports(pool, ids, limits.threadReports)) {
    for (const [rootId, tree] of (await new IdGraph().gather(some, { pool, keptFromMs })).trees) {
      const anchors = anchorsIn(tree)
      if (anchors.length) threads.set(rootId, anchors)
    }
  }
  return threads
}

/** Every id with reports in these ids' threads. When a thread loses reports, what is left may fall apart. */
export async function membersOf(pool: Pool, ids: string[], keptFromMs: number): Promise<string[]> {
  return [...(await threadsOf(pool, ids, keptFromMs)).values()].flat()
}
