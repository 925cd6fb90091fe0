import { agentsOf, among, busiestHandlers } from './agents.ts'
import { mergePercentiles, readPercentiles, type PercentilesColumn } from './percentiles.ts'
import { edgeRollup } from './rollups.ts'
import type { Routes } from './schemas.ts'
import type { Totals } from './totals.ts'

export const MAX_NODES = 100
const MAX_EDGES = 300

interface EdgeRow {
  from_handler: string
  handler: string
  threadCount: number
  messageCount: number
  errorCount: number
  times: PercentilesColumn
}

/** Who sends to whom, among the busiest handlers. */
export async function routeGraph(totals: Totals): Promise<Routes> {
  const handlers = await busiestHandlers(totals, MAX_NODES)
  const [nodes, rows] = await Promise.all([
    agentsOf(totals, handlers),
    totals.rows<EdgeRow>({
      ...among(handlers, 'from_handler', 'handler'),
      rollup: edgeRollup,
      select: `from_handler, handler, sum(threads) AS threadCount, sum(messages) AS messageCount,
        sum(errors) AS errorCount, ${mergePercentiles('transit')} AS times`,
      rest: `GROUP BY from_handler, handler ORDER BY messageCount DESC, from_handler, handler LIMIT ${MAX_EDGES + 1}`,
    }),
  ])
  return {
    nodes,
    edges: rows.slice(0, MAX_EDGES).map((row) => ({
      from: row.from_handler,
      to: row.handler,
      threads: row.threadCount,
      messages: row.messageCount,
      errors: row.errorCount,
      transit: readPercentiles(row.times),
    })),
    truncated: handlers.truncated || rows.length > MAX_EDGES,
  }
}
