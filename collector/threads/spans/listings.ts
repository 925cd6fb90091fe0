import { unescape } from 'node:querystring'
import type { Hop } from '../../reconstruct/model/thread.ts'
import { ThreadReader } from '../read/thread-reader.ts'
import { sqlFor } from '../table/scope.ts'
import { edgeRollup, handlerRollup } from '../totals/rollups.ts'
import { Totals } from '../totals/totals.ts'
import type { Span } from './span.ts'
import { EVENTS_SPAN_NAME, spanKind, spanName } from './thread-spans.ts'

export interface Operation {
  name: string
  spanKind: Span['kind']
}

export interface Dependency {
  parent: string
  child: string
  callCount: number
}

/** Strangers choose names, so a list holds only this many: the busiest. */
const MAX_NAMES = 10_000

export async function listServices(threads: ThreadReader): Promise<string[]> {
  const totals = await Totals.over(threads, { from: undefined, to: undefined })
  const rows = await totals.rows<{ handler: string }>({
    rollup: handlerRollup,
    renaming: await totals.byAgent(),
    select: 'handler',
    rest: `GROUP BY handler HAVING sum(threads) > 0 ORDER BY sum(threads) DESC, handler LIMIT ${MAX_NAMES}`,
  })
  return rows.map(({ handler }) => handler).sort()
}

async function operationsOf(threads: ThreadReader, service: string): Promise<Operation[]> {
  const { scope } = threads
  const keys = (await threads.agentNames()).keysOf(service)
  const { kept, parameters } = sqlFor(scope)
  // One LEFT ARRAY JOIN could tell both, but is many times slower.
  const hops = await scope.pool.rows<{ hop_kind: Hop['kind']; hop_message: string }>(
    `SELECT hop_kind, hop_message FROM threads FINAL ARRAY JOIN hop_handler, hop_kind, hop_message
     WHERE ${kept} AND kind = 'thread' AND hop_handler IN {keys: Array(String)}
     GROUP BY hop_kind, hop_message ORDER BY count() DESC LIMIT ${MAX_NAMES}`,
    { ...parameters, keys },
  )
  const hopless = await scope.pool.rows(
    `SELECT 1 FROM threads FINAL
     WHERE ${kept} AND kind = 'thread' AND empty(hop_kind) AND hasAny(handlers, {keys: Array(String)}) LIMIT 1`,
    { ...parameters, keys },
  )
  const operations = hops.map((hop) => ({
    name: spanName(hop.hop_kind, hop.hop_message),
    spanKind: spanKind(hop.hop_kind),
  }))
  if (hopless.length) operations.push({ name: EVENTS_SPAN_NAME, spanKind: 'internal' })
  return operations.sort((a, b) => a.name.localeCompare(b.name))
}

export async function listOperations(threads: ThreadReader, service: string, kind?: string): Promise<Operation[]> {
  let operations = await operationsOf(threads, service)
  // Some versions of Grafana escape the name twice.
  const unescaped = unescape(service.replaceAll('+', ' '))
  if (!operations.length && unescaped !== service) operations = await operationsOf(threads, unescaped)
  return operations.filter((operation) => !kind || operation.spanKind === kind)
}

export async function listDependencies(threads: ThreadReader, from: number, to: number): Promise<Dependency[]> {
  const totals = await Totals.over(threads, { from, to })
  return totals.rows<Dependency>({
    rollup: edgeRollup,
    renaming: await totals.byAgent(),
    where: 'from_handler != handler',
    select: 'from_handler AS parent, handler AS child, sum(messages) AS callCount',
    rest: `GROUP BY parent, child ORDER BY callCount DESC, parent, child LIMIT ${MAX_NAMES}`,
  })
}
