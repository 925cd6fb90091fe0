import { HTTPException } from 'hono/http-exception'
import { limits } from '../../base/limits.ts'
import type { Parameters } from '../../clickhouse/pool.ts'
import { agentOf, nameWithTenant } from '../../reconstruct/model/agent-key.ts'
import { batchesByReports, ThreadReader } from '../read/thread-reader.ts'
import { sqlFor } from '../table/scope.ts'
import { ATTRIBUTE, tagsOf, type Span } from './span.ts'
import { EVENTS_SPAN_NAME, readTraces, type Trace } from './thread-spans.ts'

/** As in Jaeger, a trace matches when one of its spans meets every condition. */
export interface Search {
  service?: string
  operation?: string
  tags?: Record<string, string>
  minDurationMs?: number
  maxDurationMs?: number
  fromMs?: number
  toMs?: number
  limit?: number
}

const DEFAULT_TRACES = 100
const MAX_TRACES = 1500
/** An answer ends with the trace that takes it past this many spans. */
const MAX_SPANS = 20_000
const PAGE_ROWS = 2000

const IS_ERROR = "hopOutcome = 'ERR'"

/** For the tags that a row of `threads` can tell: what must hold of a hop, given SQL for the value. */
const HOP_TAGS = new Map<string, (value: string) => string>([
  ['error', () => IS_ERROR],
  ['error.type', () => IS_ERROR],
  ['otel.status_code', () => IS_ERROR],
  ['otel.status_description', () => IS_ERROR],
  ['span.kind', (value) => `if(hopKind = 'receive', 'consumer', 'producer') = ${value}`],
  ['messaging.operation.name', (value) => `toString(hopKind) = ${value}`],
  [ATTRIBUTE.outcome, (value) => `toString(hopOutcome) = ${value}`],
])

/** A search, with the keys of the agent that its service is. */
type KeyedSearch = Search & { keys?: string[] | undefined }

function matches(span: Span, search: KeyedSearch): boolean {
  const { keys, operation = span.name, tags = {}, minDurationMs = 0, maxDurationMs = Infinity } = search
  const durationMs = span.endMs - span.startMs
  const isService = (key: string): boolean => [agentOf(key).label, nameWithTenant(agentOf(key))].includes(span.service)
  if (keys?.some(isService) === false || span.name !== operation) return false
  if (durationMs < minDurationMs || durationMs > maxDurationMs) return false
  if (span.startMs < (search.fromMs ?? 0) || span.startMs > (search.toMs ?? Infinity)) return false
  const own = [tagsOf(span), ...span.events.map(({ name, attributes }) => ({ event: name, ...attributes }))]
  return Object.entries(tags).every(([key, value]) =>
    own.some((some) => new Map(Object.entries(some)).get(key)?.toString() === value),
  )
}

/** Narrows the rows as far as their columns allow. `matches` has the last word. */
function candidates({ scope }: ThreadReader, search: KeyedSearch): { where: string; parameters: Parameters } {
  const { keys, operation, tags = {}, minDurationMs, maxDurationMs, fromMs, toMs } = search
  const { kept, status, parameters: given } = sqlFor(scope)
  const parameters = { ...given, keys: keys ?? [] } as Parameters
  const bind = (value: string | number): string => {
    const name = `value${Object.keys(parameters).length}`
    parameters[name] = value
    return `{${name}: ${typeof value === 'string' ? 'String' : 'Float64'}}`
  }
  const threadTags = new Map<string, (value: string) => string>([
    [ATTRIBUTE.status, (value) => `toString(${status}) = ${value}`],
    [ATTRIBUTE.protocol, (value) => `protocol = ${value}`],
    [ATTRIBUTE.parentThreadId, (value) => `parent_id = ${value}`],
    ['event', (value) => `position(search_text, lowerUTF8(${value})) > 0`],
    ['didcomm.goal_code', (value) => `position(search_text, lowerUTF8(${value})) > 0`],
    ['didcomm.problem_code', (value) => `position(search_text, lowerUTF8(${value})) > 0`],
  ])
  const byTags = (known: typeof HOP_TAGS): string[] =>
    Object.entries(tags).flatMap(([key, value]) => known.get(key)?.(bind(value)) ?? [])
  const all = (conditions: (string | false)[]): string => conditions.filter(Boolean).join(' AND ') || '1'

  const hop = all([
    keys !== undefined && 'has({keys: Array(String)}, hopHandler)',
    operation !== undefined &&
      `concat(toString(hopKind), if(hopMessage = '', '', ' '), hopMessage) = ${bind(operation)}`,
    minDurationMs !== undefined && `ifNull(hopMs, 0) + queuedMs >= ${bind(minDurationMs)}`,
    maxDurationMs !== undefined && `ifNull(hopMs, 0) <= ${bind(maxDurationMs)}`,
    ...byTags(HOP_TAGS),
  ])
  const mayHaveNoHop = (operation ?? EVENTS_SPAN_NAME) === EVENTS_SPAN_NAME
  const startMs = 'toUnixTimestamp64Milli(started_at)'
  const shiftMs = 'arrayMax(arrayMap(ms -> abs(ms), mapValues(clock_offsets_ms)))'
  const where = all([
    kept,
    "kind = 'thread'",
    keys !== undefined && 'hasAny(handlers, {keys: Array(String)})',
    // A span with no time of its own sits at its receipt.
    fromMs !== undefined &&
      `greatest(${startMs} + ifNull(duration_ms, 0) + ${shiftMs}, toUnixTimestamp64Milli(last_heard_at)) >= ${bind(fromMs)}`,
    toMs !== undefined && `least(${startMs} - ${shiftMs}, toUnixTimestamp64Milli(first_heard_at)) <= ${bind(toMs)}`,
    ...byTags(threadTags),
    `(${mayHaveNoHop ? 'empty(hop_kind)' : 0} OR arrayExists((hopHandler, hopKind, hopMessage, hopOutcome, hopMs, queuedMs) -> ${hop},
      hop_handler, hop_kind, hop_message, hop_outcome, hop_handling_ms, hop_queued_ms))`,
  ])
  return { where, parameters }
}

/** The ids of threads that may match, newest first, as many at a time as fit in memory. */
async function* candidateIds(threads: ThreadReader, search: KeyedSearch, batchSize: number): AsyncGenerator<string[]> {
  const { tags = {} } = search
  const namedId = tags[ATTRIBUTE.threadId] ?? tags[ATTRIBUTE.messageId] ?? tags[ATTRIBUTE.hopId]
  if (namedId !== undefined) return yield [namedId]

  const { where, parameters } = candidates(threads, search)
  const before = `first_heard_at <= fromUnixTimestamp64Milli({atMs: Int64})
    AND (first_heard_at < fromUnixTimestamp64Milli({atMs: Int64}) OR id < {beforeId: String})`
  for (let last: { id: string; atMs: number } | undefined, size = batchSize; ; size = PAGE_ROWS) {
    const rows = await threads.scope.pool.rows<{ id: string; atMs: number; reports: number }>(
      `SELECT id, toUnixTimestamp64Milli(first_heard_at) AS atMs, report_count AS reports FROM threads FINAL
       WHERE ${where} AND ${last ? before : 1} ORDER BY first_heard_at DESC, id DESC LIMIT {size: UInt32}`,
      { ...parameters, size, atMs: last?.atMs ?? 0, beforeId: last?.id ?? '' },
    )
    for (const batch of batchesByReports(rows)) yield batch.map(({ id }) => id)
    if (rows.length < size) return
    last = rows.at(-1)
  }
}

/** The newest traces that match. Filters apply before the limit. */
export async function searchTraces(threads: ThreadReader, asked: Search): Promise<Trace[]> {
  const keys = asked.service === undefined ? undefined : (await threads.agentNames()).keysOf(asked.service)
  const search = { ...asked, keys }
  const limit = Math.min(search.limit || DEFAULT_TRACES, MAX_TRACES)
  const deadlineMs = performance.now() + limits.querySeconds * 1000
  const found: Trace[] = []
  let spanCount = 0
  for await (const ids of candidateIds(threads, search, limit)) {
    if (performance.now() > deadlineMs) {
      const message = `The search passed its limit of ${limits.querySeconds} s. Add an operation or shorten the time range.`
      throw new HTTPException(503, { message })
    }
    for (const trace of await readTraces(threads, ids)) {
      if (!trace.spans.some((span) => matches(span, search))) continue
      spanCount += trace.spans.length
      if (found.push(trace) === limit || spanCount >= MAX_SPANS) return found
    }
  }
  return found
}
