import type { ThreadReader } from '../read/thread-reader.ts'
import { mergePercentiles, readPercentiles, type PercentilesColumn } from './percentiles.ts'
import { handlerRollup, hopRollup } from './rollups.ts'
import type { Agent, Agents, AgentsQuery, TenantList, Window } from './schemas.ts'
import type { Totals, TotalsQuery } from './totals.ts'

export const MAX_AGENTS = 200

interface HandlerRow extends Pick<Agent, 'handler' | 'errorThreads' | 'looseReports' | 'unjoinedForwards'> {
  hash: string
  threadCount: number
  members: number
  isGroup: boolean
  firstMs: number
  lastSeenMs: number
  offsetMs: number
}

interface HopRow {
  handler: string
  counts: [sent: number, forwarded: number, received: number, errors: number, queued: number, lastToReport: number]
  times: PercentilesColumn
  waits: PercentilesColumn
}

export type HandlerFilter = Pick<TotalsQuery, 'where' | 'keysWhere' | 'threadsWhere' | 'parameters' | 'renaming'>

export interface Handlers {
  rows: HandlerRow[]
  /** When the first of their threads was heard of. */
  firstMs: number
  truncated: boolean
}

/** Only counts. Percentiles take room for each handler, so they are merged later, for these few alone. */
export async function busiestHandlers(totals: Totals, limit: number, filter: HandlerFilter = {}): Promise<Handlers> {
  const found = await totals.rows<HandlerRow>({
    ...filter,
    rollup: handlerRollup,
    select: `handler, toString(cityHash64(handler)) AS hash, sum(threads) AS threadCount,
      ${filter.renaming ? 'uniqExact(member)' : 1} AS members, toBool(max(member != handler)) AS isGroup,
      sum(error_threads) AS errorThreads, sum(loose_reports) AS looseReports, sum(unjoined_forwards) AS unjoinedForwards,
      min(first_ms) AS firstMs, max(last_seen_ms) AS lastSeenMs, max(clock_offset).2 AS offsetMs`,
    rest: `GROUP BY handler ORDER BY threadCount + looseReports DESC, handler LIMIT ${limit + 1}`,
  })
  const rows = found.slice(0, limit)
  return { rows, firstMs: Math.min(...rows.map(({ firstMs }) => firstMs)), truncated: found.length > limit }
}

/** By hash, since so many long names would not fit in a parameter. */
export function among({ rows }: Handlers, ...columns: string[]): HandlerFilter {
  return {
    where: columns.map((column) => `cityHash64(${column}) IN {hashes: Array(UInt64)}`).join(' AND '),
    parameters: { hashes: rows.map(({ hash }) => BigInt(hash)) },
  }
}

export async function agentsOf(totals: Totals, handlers: Handlers, filter: HandlerFilter): Promise<Agent[]> {
  const hops = await totals.rows<HopRow>({
    ...filter,
    rollup: hopRollup,
    select: `handler, ${mergePercentiles('handling')} AS times, ${mergePercentiles('queueing')} AS waits,
      [sum(sent), sum(forwarded), sum(received), sum(errors), sum(queued), sum(last_to_report)] AS counts`,
    rest: 'GROUP BY handler',
  })
  const hopsOf = new Map(hops.map((row) => [row.handler, row]))
  return handlers.rows.map((row) => {
    const own = hopsOf.get(row.handler)
    const [sent, forwarded, received, errors, queued, lastToReport] = own?.counts ?? [0, 0, 0, 0, 0, 0]
    return {
      handler: row.handler,
      isGroup: row.isGroup,
      members: row.members,
      threads: row.threadCount,
      errorThreads: row.errorThreads,
      sent,
      forwarded,
      received,
      errors,
      queued,
      lastToReport,
      handling: readPercentiles(own?.times),
      queueing: readPercentiles(own?.waits),
      lastSeenAt: new Date(row.lastSeenMs).toISOString(),
      clockOffsetMs: row.offsetMs || null,
      looseReports: row.looseReports,
      unjoinedForwards: row.unjoinedForwards,
    }
  })
}

/** A window with both of its ends. */
export function closeWindow({ from, to }: Window, firstMs: number, nowMs: number): { from: string; to: string } {
  const toMs = to ?? nowMs
  return { from: new Date(Math.min(from ?? firstMs, toMs)).toISOString(), to: new Date(toMs).toISOString() }
}

export async function listAgents(totals: Totals, query: AgentsQuery): Promise<Agents> {
  const { q } = query
  const renaming = await totals.byAgent()
  const filter = q ? { where: 'positionCaseInsensitiveUTF8(handler, {q: String}) > 0', parameters: { q } } : {}
  const handlers = await busiestHandlers(totals, MAX_AGENTS, { ...filter, renaming })
  const agents = await agentsOf(totals, handlers, { ...among(handlers, 'handler'), renaming })
  return { ...closeWindow(query, handlers.firstMs, totals.nowMs), agents, truncated: handlers.truncated }
}

/** A reader's own tenants, or for the platform all that have reported. */
export async function listTenants(threads: ThreadReader): Promise<TenantList> {
  const { labelsByTenant } = await threads.agentNames()
  const tenants = threads.scope.tenants ?? [...labelsByTenant.keys()].sort()
  return { tenants: tenants.map((tenant) => ({ tenant, label: labelsByTenant.get(tenant) ?? null })) }
}
