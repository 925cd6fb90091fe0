import { agentOf } from '../../reconstruct/model/agent-key.ts'
import { shortPseudonymOf } from '../../reconstruct/model/pseudonym.ts'
import type { ThreadReader } from '../read/thread-reader.ts'
import { AgentNames } from '../table/agent-names.ts'
import { edgeRollup, handlerRollup } from './rollups.ts'
import { Totals } from './totals.ts'

/** Beyond this many, an agent goes by its label, and one with a tenant is not found by it. */
const MAX_AGENTS = 20_000
/** Other collectors' rows, and retention, show in the names after this long. */
const KEEP_MS = 2000

const HAS_TENANT = "startsWith(handler, ' ')"

async function readNames(threads: ThreadReader, boundTenants: string[]): Promise<AgentNames> {
  const { pool, tenants } = threads.scope
  if (tenants === null && !(await pool.rows('SELECT 1 FROM tenant_threads LIMIT 1')).length) return new AgentNames()

  const totals = await Totals.over(threads, {})
  const rows = await totals.rows<{ handler: string }>({
    rollup: handlerRollup,
    select: 'handler',
    rest: `GROUP BY handler ORDER BY ${HAS_TENANT} DESC, max(last_seen_ms) DESC, max(last_start_ms) DESC, handler
      LIMIT ${MAX_AGENTS}`,
  })
  const keys = rows.map(({ handler }) => handler)
  const labelled = keys.flatMap((key) => agentOf(key).tenant ?? [])
  if (new Set(labelled).size === labelled.length) return new AgentNames(keys)

  // A wallet is one agent whatever its label. A tenant with an ingest token may run any number, and two labels that send
  // to each other are two.
  const senders = await totals.rows<{ handler: string }>({
    rollup: edgeRollup,
    where: `${HAS_TENANT} AND from_handler != handler AND startsWith(from_handler, extract(handler, '^ [^ ]* '))`,
    select: 'handler',
    rest: `GROUP BY handler LIMIT ${MAX_AGENTS}`,
  })
  const talking = senders.flatMap(({ handler }) => agentOf(handler).tenant ?? [])
  return new AgentNames(keys, new Set([...boundTenants, ...boundTenants.map(shortPseudonymOf), ...talking]))
}

/** Gives the function that reads a reader's names, or has them from a moment ago if no row has been written since. */
export function agentNamesReader(boundTenants: () => string[]): (threads: ThreadReader) => Promise<AgentNames> {
  const kept = new Map<string, { names: AgentNames; version: number; untilMs: number }>()
  return async (threads) => {
    const { store, tenants } = threads.scope
    const [version, nowMs] = [store.lastRowVersion(), store.clock.elapsedMs()]
    for (const [key, one] of kept) if (one.version !== version || one.untilMs < nowMs) kept.delete(key)
    const known = kept.get(JSON.stringify(tenants))
    if (known) return known.names

    const isWritten = store.writtenVersion() >= version
    const names = await readNames(threads, boundTenants())
    if (isWritten) kept.set(JSON.stringify(tenants), { names, version, untilMs: nowMs + KEEP_MS })
    return names
  }
}
