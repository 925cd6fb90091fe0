import { limits } from '../../base/limits.ts'
import type { Pool } from '../../clickhouse/pool.ts'
import { chunksByReports } from '../table/report-groups.ts'
import { anchorsIn, IdGraph } from './id-graph.ts'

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
