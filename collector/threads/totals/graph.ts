import { agentsOf, among, busiestHandlers, type HandlerFilter } from './agents.ts'
import { listEndpoints, MAX_ENDPOINTS } from './endpoints.ts'
import { mergePercentiles, readPercentiles, type PercentilesColumn } from './percentiles.ts'
import { edgeRollup, hopRollup, peerRollup } from './rollups.ts'
import type { Edge, Endpoint, Routes, RoutesQuery } from './schemas.ts'
import { Totals, type Renaming } from './totals.ts'

export const MAX_NODES = 100
const MAX_EDGES = 300
/** The name of the node that small agents are folded into. No group can have it. */
export const CROWD = '*'
/** More handlers than this make a crowd, if each forwards nothing and has a twentieth of the busiest one's hops at most. */
const FEW_SMALL = 12
const SMALL_SHARE = 1 / 20

interface EdgeRow {
  from_handler: string
  handler: string
  threadCount: number
  messageCount: number
  errorCount: number
  times: PercentilesColumn
}

/** Threads in which a handler sent to an endpoint, and nobody reported after it. */
interface SentRow {
  handler: string
  endpoint: string
  threadCount: number
  failedCount: number
}

/** Gives the small handlers one name, if there is a crowd of them. */
async function foldingCrowd(totals: Totals, groups: Renaming | undefined): Promise<Renaming | undefined> {
  const rows = await totals.rows<{ hash: string; isSmall: number; everyone: number }>({
    rollup: hopRollup,
    renaming: groups,
    select: `toString(cityHash64(handler)) AS hash, sum(sent + forwarded + received) AS hops, count() OVER () AS everyone,
      sum(forwarded) = 0 AND hops <= ${SMALL_SHARE} * max(hops) OVER () AND min(member = handler) AS isSmall`,
    rest: `GROUP BY handler ORDER BY isSmall, hops DESC, handler LIMIT ${MAX_NODES - 1}`,
  })
  const kept = rows.filter(({ isSmall }) => !isSmall).map(({ hash }) => BigInt(hash))
  if ((rows[0]?.everyone ?? 0) - kept.length <= FEW_SMALL) return groups
  const grouped = (column: string): string => groups?.sql(column) ?? column
  return {
    sql: (column) => `if(cityHash64(${grouped(column)}) IN {unfolded: Array(UInt64)}, ${grouped(column)}, '${CROWD}')`,
    memberSql: (column) => groups?.memberSql(column) ?? column,
    parameters: { ...groups?.parameters, unfolded: kept },
  }
}

/** Who sends to whom, among the busiest handlers, and to the endpoints that no handler answers for. */
export async function routeGraph(totals: Totals, { fold }: RoutesQuery): Promise<Routes> {
  const [renaming, { endpoints, truncated }] = await Promise.all([
    totals.byGroup().then((groups) => (fold ? foldingCrowd(totals, groups) : groups)),
    listEndpoints(totals),
  ])
  const handlers = await busiestHandlers(totals, MAX_NODES, { renaming })
  // Testing each row's names costs as much as adding it up, so that is done only if some handler is left out.
  const ofNodes = (...columns: string[]): HandlerFilter => ({
    renaming,
    ...(handlers.truncated && among(handlers, ...columns)),
  })
  const [nodes, rows, sent] = await Promise.all([
    agentsOf(totals, handlers, ofNodes('handler')),
    totals.rows<EdgeRow>({
      ...ofNodes('from_handler', 'handler'),
      rollup: edgeRollup,
      select: `from_handler, handler, sum(threads) AS threadCount, sum(messages) AS messageCount,
        sum(errors) AS errorCount, ${mergePercentiles('transit')} AS times`,
      rest: `GROUP BY from_handler, handler ORDER BY messageCount DESC, from_handler, handler LIMIT ${MAX_EDGES + 1}`,
    }),
    totals.rows<SentRow>({
      ...ofNodes('handler'),
      rollup: peerRollup,
      select: 'handler, endpoint, sum(threads) AS threadCount, sum(failed) AS failedCount',
      rest: `GROUP BY handler, endpoint ORDER BY threadCount DESC, handler, endpoint LIMIT ${3 * MAX_ENDPOINTS}`,
    }),
  ])
  // A handler may have first reported between two of these queries.
  const names = new Set(nodes.map(({ handler }) => handler))
  const edges = rows
    .filter((row) => names.has(row.from_handler) && names.has(row.handler))
    .slice(0, MAX_EDGES)
    .map((row) => ({
      from: row.from_handler,
      to: row.handler,
      threads: row.threadCount,
      messages: row.messageCount,
      errors: row.errorCount,
      refused: 0,
      transit: readPercentiles(row.times),
    }))
  const fromNodes = sent.filter(({ handler }) => names.has(handler))
  return {
    nodes,
    edges,
    ...placeUnreceived(fromNodes, endpoints, edges),
    truncated: handlers.truncated || truncated || rows.length > MAX_EDGES || sent.length === 3 * MAX_ENDPOINTS,
  }
}

/**
 * What was sent to an untraced endpoint gets an edge to that endpoint. A traced one's failed sends are added to the edge
 * to its handler, or get an edge of their own if there is none.
 */
function placeUnreceived(sent: SentRow[], endpoints: Endpoint[], edges: Edge[]): Pick<Routes, 'peers' | 'peerEdges'> {
  const byOrigin = new Map(endpoints.map((each) => [each.endpoint, each]))
  const peerEdges: Routes['peerEdges'] = []
  for (const { handler, endpoint, threadCount, failedCount } of sent) {
    const target = byOrigin.get(endpoint)
    if (!target || (target.traced && failedCount === 0)) continue
    const edge = target.traced && edges.find(({ from, to }) => from === handler && to === target.handler)
    if (edge) edge.refused += failedCount
    else peerEdges.push({ from: handler, endpoint, threads: threadCount, failed: failedCount })
  }
  const reached = new Set(peerEdges.map(({ endpoint }) => endpoint))
  return { peers: endpoints.filter(({ endpoint, traced }) => !traced || reached.has(endpoint)), peerEdges }
}
