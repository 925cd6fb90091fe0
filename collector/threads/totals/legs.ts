import type { HandlerFilter } from './agents.ts'
import { listEndpoints, MAX_ENDPOINTS } from './endpoints.ts'
import { mergePercentiles, readPercentiles, type PercentilesColumn } from './percentiles.ts'
import { edgeRollup, peerRollup } from './rollups.ts'
import type { Edge, Endpoint, Legs, LegsQuery, Routes } from './schemas.ts'
import type { Totals } from './totals.ts'

export const MAX_LEGS = 300
export const MAX_SENT = 3 * MAX_ENDPOINTS

type Sort = NonNullable<LegsQuery['sort']>

/** What each order goes by, in SQL and of a leg that has been read. */
const ORDERS: Record<Sort, [sql: string, read: (leg: Edge) => number]> = {
  messages: ['messageCount', ({ messages }) => messages],
  errors: ['errorCount', ({ errors, refused }) => errors + refused],
  transit: ['ifNotFinite(times.2[2], -1)', ({ transit }) => transit?.p95Ms ?? -1],
  queueing: ['ifNotFinite(waits.2[2], -1)', ({ queueing }) => queueing?.p95Ms ?? -1],
}

interface EdgeRow {
  from_handler: string
  handler: string
  threadCount: number
  messageCount: number
  errorCount: number
  times: PercentilesColumn
  waits: PercentilesColumn
}

/** Threads in which a handler sent to an endpoint, and nobody reported after it. */
interface SentRow {
  handler: string
  endpoint: string
  threadCount: number
  failedCount: number
}

/** One more than `MAX_LEGS`, if there are that many. `placeUnreceived` adds their `refused`. */
export async function readLegs(totals: Totals, filter: HandlerFilter, sort: Sort = 'messages'): Promise<Edge[]> {
  const rows = await totals.rows<EdgeRow>({
    ...filter,
    rollup: edgeRollup,
    select: `from_handler, handler, sum(threads) AS threadCount, sum(messages) AS messageCount,
      sum(errors) AS errorCount, ${mergePercentiles('transit')} AS times, ${mergePercentiles('queueing')} AS waits`,
    rest: `GROUP BY from_handler, handler
      ORDER BY ${ORDERS[sort][0]} DESC, messageCount DESC, from_handler, handler LIMIT ${MAX_LEGS + 1}`,
  })
  return rows.map((row) => ({
    from: row.from_handler,
    to: row.handler,
    threads: row.threadCount,
    messages: row.messageCount,
    errors: row.errorCount,
    refused: 0,
    transit: readPercentiles(row.times),
    queueing: readPercentiles(row.waits),
  }))
}

export function readUnreceived(totals: Totals, filter: HandlerFilter): Promise<SentRow[]> {
  return totals.rows<SentRow>({
    ...filter,
    rollup: peerRollup,
    select: 'handler, endpoint, sum(threads) AS threadCount, sum(failed) AS failedCount',
    rest: `GROUP BY handler, endpoint ORDER BY threadCount DESC, handler, endpoint LIMIT ${MAX_SENT}`,
  })
}

/**
 * What was sent to an untraced endpoint gets an edge to that endpoint. A traced one's failed sends are added to the edge
 * to its handler, or get an edge of their own if there is none.
 */
export function placeUnreceived(
  sent: SentRow[],
  endpoints: Endpoint[],
  edges: Edge[],
): Pick<Routes, 'peers' | 'peerEdges'> {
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

/** Every pair of handlers that a message went straight between, in the order asked for. */
export async function listLegs(totals: Totals, { sort = 'messages' }: LegsQuery): Promise<Legs> {
  const filter = { renaming: await totals.byGroup() }
  const [found, sent, { endpoints }] = await Promise.all([
    readLegs(totals, filter, sort),
    readUnreceived(totals, filter),
    listEndpoints(totals),
  ])
  const legs = found.slice(0, MAX_LEGS)
  placeUnreceived(sent, endpoints, legs)
  const [, rank] = ORDERS[sort]
  return { legs: legs.sort((a, b) => rank(b) - rank(a)), truncated: found.length > MAX_LEGS }
}
