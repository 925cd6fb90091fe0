import { formatTime } from '../../../protocol/time.ts'
import { chunks } from '../../clickhouse/chunks.ts'
import { keyOf } from '../../clickhouse/key.ts'
import type { Store } from '../../clickhouse/store.ts'
import { traceIdOf, type Span } from '../../threads/spans/span.ts'
import { hopIdOf, type Trace } from '../../threads/spans/thread-spans.ts'

const TABLE = 'exported_spans'

/** The ids of the spans that were sent, by the key of the thread that they were sent in. */
export type Exported = Map<number, Set<string>>

/** The threads that a trace's hops may have been in before this one was known. */
function earlierThreadIds({ thread }: Trace): string[] {
  const ids = new Set(
    thread.messages.flatMap((message) => [message.id, ...message.hops.map((hop) => hopIdOf(message, hop))]),
  )
  ids.delete(thread.id)
  return [...ids]
}

/**
 * The spans still to be sent. One that went out in another trace, before its thread was known, cannot be taken back:
 * its children link to it, and take its parent for their own.
 */
export function unsentSpans(trace: Trace, exported: Exported): Span[] {
  const here = exported.get(keyOf(trace.thread.id))
  const elsewhere = new Map<string, string>()
  for (const id of earlierThreadIds(trace)) {
    for (const spanId of exported.get(keyOf(id)) ?? []) elsewhere.set(spanId, traceIdOf(id))
  }

  const skipped = new Map<string | undefined, Span>()
  return trace.spans.flatMap((own) => {
    if (here?.has(own.spanId)) return []
    const gone = skipped.get(own.parentSpanId)
    const span = gone ? { ...own, parentSpanId: gone.parentSpanId, links: [...gone.links, ...own.links] } : own
    const traceId = elsewhere.get(span.spanId)
    if (traceId === undefined) return [span]
    skipped.set(span.spanId, { ...span, links: [...own.links, { traceId, spanId: span.spanId }] })
    return []
  })
}

export async function readExported(store: Store, traces: Trace[]): Promise<Exported> {
  const exported: Exported = new Map()
  for (const keys of chunks(traces.flatMap((trace) => [trace.thread.id, ...earlierThreadIds(trace)]).map(keyOf))) {
    const rows = await store.background.rows<{ key: number; ids: string[] }>(
      `SELECT key, groupArrayArray(span_ids) AS ids FROM ${TABLE} WHERE key IN {keys: Array(UInt64)} GROUP BY key`,
      { keys },
    )
    for (const { key, ids } of rows) exported.set(key, new Set(ids))
  }
  return exported
}

export async function recordExported(store: Store, traces: Trace[], spans: Span[]): Promise<void> {
  // Rows expire by the collector's clock, so the server's must not date them. Versions never step back.
  const sentOn = formatTime(store.nextVersion()).slice(0, 10)
  const rows = new Map(
    traces.map(({ thread, spans }) => [
      spans[0]?.traceId,
      { key: keyOf(thread.id), sent_on: sentOn, span_ids: [] as string[] },
    ]),
  )
  for (const { traceId, spanId } of spans) rows.get(traceId)?.span_ids.push(spanId)
  const filled = [...rows.values()].filter((row) => row.span_ids.length)
  await store.background.insert(TABLE, filled)
}

export async function removeExported(store: Store, threadIds: string[]): Promise<void> {
  for (const keys of chunks(threadIds.map(keyOf)))
    await store.deleteRows(TABLE, 'key IN {keys: Array(UInt64)}', { keys })
}

export function expireExported(store: Store, beforeMs: number): Promise<void> {
  return store.dropDaysBefore(TABLE, beforeMs)
}
