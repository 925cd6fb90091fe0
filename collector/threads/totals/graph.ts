import { agentsOf, among, busiestHandlers, type HandlerFilter } from './agents.ts'
import { listEndpoints } from './endpoints.ts'
import { MAX_LEGS, MAX_SENT, placeUnreceived, readLegs, readUnreceived } from './legs.ts'
import { hopRollup } from './rollups.ts'
import type { Routes, RoutesQuery } from './schemas.ts'
import { Totals, type Renaming } from './totals.ts'

export const MAX_NODES = 100
/** The name of the node that small agents are folded into, unless an agent has it. */
export const CROWD = '*'
/** More handlers than this make a crowd, if each forwards nothing and has a twentieth of the busiest one's hops at most. */
const FEW_SMALL = 12
const SMALL_SHARE = 1 / 20

interface Folding {
  renaming: Renaming | undefined
  crowd: string | null
}

/** Gives the small handlers one name, if there is a crowd of them. */
async function foldingCrowd(totals: Totals, groups: Renaming | undefined): Promise<Folding> {
  const rows = await totals.rows<{ handler: string; hash: string; isSmall: number; everyone: number }>({
    rollup: hopRollup,
    renaming: groups,
    select: `handler, toString(cityHash64(handler)) AS hash, sum(sent + forwarded + received) AS hops, count() OVER () AS everyone,
      sum(forwarded) = 0 AND hops <= ${SMALL_SHARE} * max(hops) OVER () AND min(member = handler) AS isSmall`,
    rest: `GROUP BY handler ORDER BY isSmall, hops DESC, handler LIMIT ${MAX_NODES - 1}`,
  })
  const kept = rows.filter(({ isSmall }) => !isSmall)
  if ((rows[0]?.everyone ?? 0) - kept.length <= FEW_SMALL) return { renaming: groups, crowd: null }
  let crowd = CROWD
  while (kept.some(({ handler }) => handler === crowd)) crowd += CROWD
  const grouped = (column: string): string => groups?.sql(column) ?? column
  const renaming: Renaming = {
    sql: (column) => `if(cityHash64(${grouped(column)}) IN {unfolded: Array(UInt64)}, ${grouped(column)}, '${crowd}')`,
    memberSql: (column) => groups?.memberSql(column) ?? column,
    parameters: { ...groups?.parameters, unfolded: kept.map(({ hash }) => BigInt(hash)) },
  }
  return { renaming, crowd }
}

/** Who sends to whom, among the busiest handlers, and to the endpoints that no handler answers for. */
export async function routeGraph(totals: Totals, { fold }: RoutesQuery): Promise<Routes> {
  const [{ renaming, crowd }, { endpoints, truncated }] = await Promise.all([
    totals.byGroup().then((groups) => (fold ? foldingCrowd(totals, groups) : { renaming: groups, crowd: null })),
    listEndpoints(totals),
  ])
  const handlers = await busiestHandlers(totals, MAX_NODES, { renaming })
  // Testing each row's names costs as much as adding it up, so that is done only if some handler is left out.
  const ofNodes = (...columns: string[]): HandlerFilter => ({
    renaming,
    ...(handlers.truncated && among(handlers, ...columns)),
  })
  const [nodes, legs, sent] = await Promise.all([
    agentsOf(totals, handlers, ofNodes('handler')),
    readLegs(totals, ofNodes('from_handler', 'handler')),
    readUnreceived(totals, ofNodes('handler')),
  ])
  // A handler may have first reported between two of these queries.
  const names = new Set(nodes.map(({ handler }) => handler))
  const edges = legs.filter(({ from, to }) => names.has(from) && names.has(to)).slice(0, MAX_LEGS)
  const fromNodes = sent.filter(({ handler }) => names.has(handler))
  return {
    crowd,
    nodes,
    edges,
    ...placeUnreceived(fromNodes, endpoints, edges),
    truncated: handlers.truncated || truncated || legs.length > MAX_LEGS || sent.length === MAX_SENT,
  }
}
