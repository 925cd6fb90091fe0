import { limits } from '../../base/limits.ts'
import { chunksByReports } from '../table/report-groups.ts'
import { IdGraph } from '../graph/id-graph.ts'
import { readTrees } from '../graph/read-trees.ts'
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
