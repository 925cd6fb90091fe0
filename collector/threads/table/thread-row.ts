import { dateTime, type InsertTarget } from '../../clickhouse/pool.ts'
import type { HeardReport } from '../../reconstruct/model/heard-report.ts'
import type { Thread, ThreadSummary } from '../../reconstruct/model/thread.ts'

/** Where a thread's row sits in the table. A row that moves leaves a tombstone at its old place. */
export interface RowPlace {
  id: string
  firstHeardAtMs: number
}

export interface ThreadRow {
  kind: ThreadKind
  thread: Thread
  lastReceivedAtMs: number
  reports: readonly HeardReport[]
}

const COLUMNS = `first_heard_at, id, version, deleted, kind, quiet_status, last_heard_at, last_received_at,
  started_at, duration_ms, report_count, imported, parent_id, protocol, protocol_version, handlers, handler_silent_s, search_text, summary,
  clock_offsets_ms, step_name, step_ms, hop_message, hop_handler, hop_from, hop_kind, hop_outcome, hop_queued, hop_handling_ms,
  hop_transit_ms`

export const THREADS: InsertTarget = { table: 'threads', columns: COLUMNS.split(/,\s+/), format: 'JSONCompactEachRow' }

type StoredSummary = Pick<ThreadSummary, 'parties' | 'findings' | 'timeSplit' | 'truncated'>

function searchText({ messages, events }: Thread): string {
  const texts = new Set<string>()
  for (const { hops, attachmentFormats, supplementTypes, goalCode, problemCode } of messages) {
    for (const hop of hops) for (const { text } of hop.reports) texts.add(text)
    for (const text of attachmentFormats) texts.add(text)
    for (const text of supplementTypes) texts.add(text)
    if (goalCode) texts.add(goalCode)
    if (problemCode) texts.add(problemCode)
  }
  for (const { text } of events) texts.add(text)
  return [...texts].join('\n').toLowerCase()
}

function silentSeconds({ handlers }: Thread, reports: readonly HeardReport[], lastHeardAtMs: number): number[] {
  const silent = new Map<string | null, number>()
  for (const { report, imported, receivedAtMs, heardAtMs } of reports) {
    const seconds = Math.floor(
      Math.max(0, lastHeardAtMs - (imported ? (report.atMs ?? heardAtMs) : receivedAtMs)) / 1000,
    )
    if (seconds < (silent.get(report.handler) ?? Infinity)) silent.set(report.handler, seconds)
  }
  return handlers.map((handler) => Math.min(silent.get(handler) ?? silent.get(null) ?? 0, 2 ** 32 - 1))
}

function stepColumns({ messages, inferredMessages }: Thread): [names: string[], ms: (number | null)[]] {
  const names: string[] = []
  const stepsMs: (number | null)[] = []
  let inferred = 0
  for (const { id, name, stepMs } of messages) {
    for (let before; (before = inferredMessages[inferred])?.beforeMessageId === id; inferred++) {
      names.push(before?.name ?? '')
      stepsMs.push(null)
    }
    names.push(name ?? '')
    stepsMs.push(stepMs)
  }
  return [names, stepsMs]
}

// Cutting a text short can split a surrogate pair, which ClickHouse would refuse.
function encode(values: unknown[]): string {
  const line = JSON.stringify(values)
  if (!line.includes('\\ud')) return line
  return JSON.stringify(values, (_, value: unknown) => (typeof value === 'string' ? value.toWellFormed() : value))
}

export function encodeRow({ kind, thread, lastReceivedAtMs, reports }: ThreadRow, version: number): string {
  const { messages, parties, findings, timeSplit, truncated } = thread
  const hopColumns: unknown[][] = [[], [], [], [], [], [], [], []]
  const [names = [], handlers = [], froms = [], kinds = [], outcomes = [], queued = [], handling = [], transit = []] =
    hopColumns
  for (const { name, hops } of messages) {
    let from = ''
    for (const hop of hops) {
      names.push(name ?? '')
      handlers.push(hop.handler)
      froms.push(from)
      kinds.push(hop.kind)
      // Totals count failures, and a hop whose message went on is none.
      outcomes.push(hop.errorRole === 'overruled' ? 'OK' : hop.outcome)
      queued.push(hop.queued)
      handling.push(hop.handlingMs)
      transit.push(hop.transitMs)
      from = hop.handler
    }
  }
  const lastHeardAtMs = Date.parse(thread.lastHeardAt)
  return encode([
    dateTime(Date.parse(thread.firstHeardAt)),
    thread.id,
    version,
    0,
    kind,
    thread.status,
    dateTime(lastHeardAtMs),
    dateTime(lastReceivedAtMs),
    dateTime(Date.parse(thread.startedAt)),
    thread.durationMs,
    thread.reportCount,
    reports.some(({ imported }) => imported),
    thread.parentId ?? '',
    thread.protocol?.name ?? '',
    thread.protocol?.version ?? '',
    thread.handlers,
    silentSeconds(thread, reports, lastHeardAtMs),
    searchText(thread),
    JSON.stringify({ parties, findings, timeSplit, truncated } satisfies StoredSummary),
    thread.clockOffsetsMs,
    ...stepColumns(thread),
    ...hopColumns,
  ])
}

export function encodeTombstone({ id, firstHeardAtMs }: RowPlace, version: number): string {
  const time = dateTime(firstHeardAtMs)
  const noSummary = [null, 0, false, '', '', '', [], [], '', '', {}]
  const noStepsOrHops = Array.from({ length: 10 }, () => [])
  return encode([time, id, version, 1, 'thread', 'ok', time, time, time, ...noSummary, ...noStepsOrHops])
}

export const SUMMARY_COLUMNS = `id, first_heard_at, last_heard_at, started_at, quiet_status, duration_ms, report_count,
  parent_id, protocol, protocol_version, handlers, summary`

export interface SummaryRow {
  id: string
  first_heard_at: string
  last_heard_at: string
  started_at: string
  quiet_status: ThreadSummary['status']
  duration_ms: number | null
  report_count: number
  parent_id: string
  protocol: string
  protocol_version: string
  handlers: string[]
  summary: string
}

/** With its quiet status, and no children. */
export function decodeSummary(row: SummaryRow): ThreadSummary {
  return {
    id: row.id,
    parentId: row.parent_id || null,
    childIds: [],
    protocol: row.protocol ? { name: row.protocol, version: row.protocol_version } : null,
    status: row.quiet_status,
    startedAt: row.started_at,
    durationMs: row.duration_ms,
    firstHeardAt: row.first_heard_at,
    lastHeardAt: row.last_heard_at,
    reportCount: row.report_count,
    handlers: row.handlers,
    ...(JSON.parse(row.summary) as StoredSummary),
  }
}

/** `forward` is an untroubled forward that cannot be joined; `loose` is one report with no message and no thread. */
export type ThreadKind = 'thread' | 'forward' | 'loose'
