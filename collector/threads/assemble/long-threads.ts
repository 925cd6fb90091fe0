import { limits } from '../../base/limits.ts'
import type { Pool } from '../../clickhouse/pool.ts'
import { chunksByReports } from '../table/report-groups.ts'
import type { AssembledThread } from './assemble-tree.ts'
import { IdGraph } from './id-graph.ts'
import { writeThreads, type WriteOptions } from './write-threads.ts'

/** Assembles threads of any length straight from the store, a few at a time. It holds nothing between calls. */
export async function* assembleLong(
  ids: string[],
  keptFromMs: number,
  options: WriteOptions,
): AsyncGenerator<AssembledThread[]> {
  const pool = options.store.background
  const written = new Set<string>()
  for (const some of await chunksByReports(pool, ids, limits.threadReports)) {
    const left = some.filter((id) => !written.has(id))
    const gathered = await new IdGraph().gather(left, { pool, keptFromMs, withNeighbours: true })
    for (const [rootId, tree] of gathered.trees) {
      if (written.has(rootId) && !gathered.neighbours.has(rootId)) gathered.trees.delete(rootId)
      for (const node of tree) written.add(node.id)
    }
    yield await writeThreads(pool, gathered, options)
  }
}

/** Every id with reports in these ids' threads. When a thread loses reports, what is left may fall apart. */
export async function membersOf(pool: Pool, ids: string[], keptFromMs: number): Promise<string[]> {
  const members = new Set<string>()
  for (const some of await chunksByReports(pool, ids, limits.threadReports)) {
    const { trees } = await new IdGraph().gather(some, { pool, keptFromMs })
    for (const tree of trees.values()) for (const node of tree) if (node.reports.length) members.add(node.id)
  }
  return [...members]
}
