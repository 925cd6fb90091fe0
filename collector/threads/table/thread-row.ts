import { tagText } from '../../../protocol/tag.ts'
import { formatTime } from '../../../protocol/time.ts'
import { keyOf } from '../../clickhouse/key.ts'
import { JsonText, type Lines } from '../../clickhouse/lines.ts'
import { dateTime, type InsertTarget } from '../../clickhouse/pool.ts'
import { agentKey, namesInThread, tenantAgentsIn } from '../../reconstruct/model/agent-key.ts'
import type { HeardReport } from '../../reconstruct/model/heard-report.ts'
import type { AskedQuestion } from '../../reconstruct/model/pickups.ts'
import type { Hop, Thread, ThreadSummary } from '../../reconstruct/model/thread.ts'
import { personalConnections } from './personal-connections.ts'
import { MISSED, trialsOf, type Trials } from './trials.ts'

/** Where a thread's row sits in the table. A row that moves leaves a tombstone at its old place. */
export interface RowPlace {
  id: string
  firstHeardAtMs: number
}

/** `forward` is an untroubled forward that cannot be joined; `loose` is one report with no message and no thread. */
export type ThreadKind = 'thread' | 'forward' | 'loose'

export interface ThreadRow {
  kind: ThreadKind
  /** With the status that it has once quiet, so never `pending`. */
  thread: Thread
  /** Its distinct reports. */
  reports: readonly HeardReport[]
  /** Whether any of them was imported. */
  isImported: boolean
  /** The latest receipt of any of its reports, repeats included. */
  lastReceivedAtMs: number
  /** The same, of those that came by an import. */
  lastImportedAtMs?: number
  /** What it asked of other threads' pickups. */
  pickupQuestions?: readonly AskedQuestion[]
}

/** What all the rows of one insert share. */
export interface RowStamp {
  version: number
  /** Whether new reports led to the rows. */
  isNews: boolean
}

interface RowSource extends RowStamp {
  row: ThreadRow
  thread: Thread
  /** Gives an agent's key for its name in the thread. */
  keyFor(handler: string): string
  steps: { name: string; ms: number | null }[]
  hops: { hop: Hop; message: string; from: string }[]
  /** The hops whose message still waits for pickup. */
  queued: Hop[]
  /** One hop of each process that names itself. */
  replicas: Hop[]
  trials: Trials
}

const MAX_REPLICAS = 16
const NO_ROUTE = { handlers: [], endpoint: null }
/** ClickHouse reads a time without its `Z` in the column's zone, which is UTC. */
const timeOf = (iso: string): string => iso.slice(0, -1)

/** Each column of `threads`, with how a thread fills it. `sql/` says what they mean. */
const COLUMNS = {
  first_heard_at: ({ thread }) => timeOf(thread.firstHeardAt),
  id: ({ thread }) => thread.id,
  version: ({ version }) => version,
  is_news: ({ isNews }) => isNews,
  deleted: ({ row }) => Number(row.reports.length === 0),
  kind: ({ row }) => row.kind,
  quiet_status: ({ thread }) => thread.status,
  quiet_result: ({ thread }) => thread.result,
  last_heard_at: ({ thread }) => timeOf(thread.lastHeardAt),
  last_received_at: ({ row }) => dateTime(row.lastReceivedAtMs),
  started_at: ({ thread }) => timeOf(thread.startedAt),
  duration_ms: ({ thread }) => thread.durationMs,
  report_count: ({ thread }) => thread.reportCount,
  imported: ({ row }) => row.isImported,
  last_imported_ms: ({ row }) => row.lastImportedAtMs ?? 0,
  parent_id: ({ thread }) => thread.parentId ?? '',
  protocol: ({ thread }) => thread.protocol?.name ?? '',
  protocol_version: ({ thread }) => thread.protocol?.version ?? '',
  handlers: ({ thread, keyFor }) => thread.handlers.map(keyFor),
  handler_silent_s: ({ row }) => silentSeconds(row),
  search_text: ({ thread }) => searchText(thread),
  summary: ({ thread: { route, parties, findings, timeSplit, truncated, omittedReports } }) =>
    new JsonText({
      route,
      parties,
      findings,
      timeSplit,
      truncated,
      omittedReports: truncated ? omittedReports : undefined,
    } satisfies StoredSummary),
  finding_kinds: ({ thread }) => thread.findings.map(({ kind }) => kind),
  clock_offsets_ms: ({ thread, keyFor }) =>
    Object.fromEntries(Object.entries(thread.clockOffsetsMs).map(([clock, ms]) => [keyFor(clock), ms])),
  step_name: ({ steps }) => steps.map(({ name }) => name),
  step_ms: ({ steps }) => steps.map(({ ms }) => ms),
  hop_message: ({ hops }) => hops.map(({ message }) => message),
  hop_handler: ({ hops, keyFor }) => hops.map(({ hop }) => keyFor(hop.handler)),
  hop_from: ({ hops, keyFor }) => hops.map(({ from }) => keyFor(from)),
  hop_kind: ({ hops }) => hops.map(({ hop }) => hop.kind),
  // Totals count failures, and a hop whose message went on is none.
  hop_outcome: ({ hops }) => hops.map(({ hop }) => (hop.errorRole === 'overruled' ? 'OK' : hop.outcome)),
  hop_queued: ({ hops }) => hops.map(({ hop }) => hop.queued),
  hop_retrying: ({ hops }) => hops.map(({ hop }) => hop.retrying),
  hop_handling_ms: ({ hops }) => hops.map(({ hop }) => hop.handlingMs),
  hop_transit_ms: ({ hops }) => hops.map(({ hop }) => hop.transitMs),
  hop_queued_ms: ({ hops }) => hops.map(({ hop }) => queuedWithinMs(hop)),
  hop_pickup_ms: ({ hops }) => hops.map(({ hop }) => hop.queuedMs),
  queued_handler: ({ queued, keyFor }) => queued.map(({ handler }) => keyFor(handler)),
  queued_connection: ({ queued }) => queued.map(({ connectionId }) => connectionId ?? ''),
  queued_since_ms: ({ queued, thread }) =>
    queued.map(({ reports }) => Date.parse(reports[0]?.at ?? thread.firstHeardAt)),
  awaited_key: ({ row }) => row.pickupQuestions?.map(({ topic }) => keyOf(topic)) ?? [],
  awaited_from_ms: ({ row }) => row.pickupQuestions?.map(({ fromMs }) => fromMs) ?? [],
  awaited_to_ms: ({ row }) => row.pickupQuestions?.map(({ toMs }) => toMs) ?? [],
  replica_handler: ({ replicas, keyFor }) => replicas.map(({ handler }) => keyFor(handler)),
  replica_instance: ({ replicas }) => replicas.map(({ instance }) => instance),
  endpoint_origin: ({ thread }) => thread.endpoints.map(({ endpoint }) => endpoint),
  endpoint_from: ({ thread, keyFor }) => thread.endpoints.map(({ from }) => keyFor(from)),
  endpoint_to: ({ thread, keyFor }) => thread.endpoints.map(({ to }) => keyFor(to ?? '')),
  endpoint_state: ({ thread }) => thread.endpoints.map(({ state }) => state),
  endpoint_reply_ms: ({ thread }) => thread.endpoints.map(({ replyMs }) => replyMs),
  cause_id: ({ thread }) => thread.problem?.causeId ?? '',
  problem_kind: ({ thread }) => thread.problem?.kind ?? '',
  problem_handler: ({ thread, keyFor }) => keyFor(thread.problem?.handler ?? ''),
  problem_instance: ({ thread }) => thread.problem?.instance ?? '',
  problem_endpoint: ({ thread }) => thread.problem?.endpoint ?? '',
  problem_cause: ({ thread }) => thread.problem?.cause ?? '',
  connection_keys: ({ thread }) => thread.connectionIds.map(keyOf),
  other_keys: ({ thread: { recordIds, traceIds, tagList } }) =>
    [...recordIds, ...traceIds, ...tagList.flatMap((tag) => [tag.value, tagText(tag)])].map((text) =>
      keyOf(text.toLowerCase()),
    ),
  tags: ({ thread }) => thread.tags,
  tag_pairs: ({ thread }) => thread.tagList.map(tagText),
  tag_connections: ({ thread }) => (thread.tagList.length ? personalConnections(thread) : []),
  tenants: ({ thread }) => thread.tenants,
  releases: ({ thread }) => thread.releases,
  release_heard_ms: ({ row }) => row.thread.releases.map((release) => firstHeardFrom(release, row.reports)),
  trial_series: ({ trials }) => trials.series,
  trial_ms: ({ trials }) => trials.ms,
  missed_keys: ({ trials }) => trials.series.filter((_, index) => trials.ms[index] === MISSED).map(keyOf),
  trouble_heard_ms: ({ row }) => troubleTime(row, ({ heardAtMs }) => heardAtMs),
  trouble_ms: ({ row }) => troubleTime(row, ({ heardAtMs, report }) => Math.min(heardAtMs, report.atMs ?? Infinity)),
} satisfies Record<string, (source: RowSource) => unknown>
const FILLERS = Object.values(COLUMNS)

export const THREADS: InsertTarget = { table: 'threads', columns: Object.keys(COLUMNS), format: 'JSONCompactEachRow' }
export const TENANT_THREADS: InsertTarget = {
  ...THREADS,
  table: 'tenant_threads',
  columns: [...THREADS.columns, 'audience'],
}

type StoredSummary = Pick<ThreadSummary, 'route' | 'parties' | 'findings' | 'timeSplit' | 'truncated'> & {
  omittedReports?: number | undefined
}

function queuedWithinMs({ queuedMs, queued, startedAt, endedAt, handlingMs }: Hop): number {
  if ((queuedMs === null && !queued) || startedAt === null || endedAt === null) return 0
  return Math.max(0, Date.parse(endedAt) - Date.parse(startedAt) - (handlingMs ?? 0))
}

function searchText({ messages, events, records }: Thread): string {
  const texts = new Set<string>()
  for (const { hops, attachmentFormats, supplementTypes, goalCode, problemCode } of messages) {
    for (const hop of hops) for (const { text } of hop.reports) texts.add(text)
    for (const text of attachmentFormats) texts.add(text)
    for (const text of supplementTypes) texts.add(text)
    if (goalCode) texts.add(goalCode)
    if (problemCode) texts.add(problemCode)
  }
  for (const { text } of events) texts.add(text)
  for (const { error } of records) if (error) texts.add(error)
  return [...texts].join('\n').toLowerCase()
}

function silentSeconds({ thread: { handlers, lastHeardAt }, reports }: ThreadRow): number[] {
  const lastHeardAtMs = Date.parse(lastHeardAt)
  const silent = new Map<string | null, number>()
  for (const { report, imported, receivedAtMs, heardAtMs } of reports) {
    const seconds = Math.floor(
      Math.max(0, lastHeardAtMs - (imported ? (report.atMs ?? heardAtMs) : receivedAtMs)) / 1000,
    )
    if (seconds < (silent.get(report.handler) ?? Infinity)) silent.set(report.handler, seconds)
  }
  return handlers.map((handler) => Math.min(silent.get(handler) ?? silent.get(null) ?? 0, 2 ** 32 - 1))
}

function firstHeardFrom(release: string, reports: readonly HeardReport[]): number {
  let firstMs = Infinity
  for (const { report, heardAtMs } of reports)
    if (report.operator?.release === release) firstMs = Math.min(firstMs, heardAtMs)
  return firstMs
}

/** The time of the latest `ERR` in a troubled thread, or else of its latest report. */
function troubleTime({ thread, reports, isImported }: ThreadRow, timeOfReport: (heard: HeardReport) => number): number {
  if (isImported || (!thread.problem && thread.result !== 'unanswered')) return 0
  const errors = thread.status === 'error' ? reports.filter(({ report }) => report.outcome === 'ERR') : []
  return Math.floor((errors.length ? errors : reports).reduce((ms, heard) => Math.max(ms, timeOfReport(heard)), 0))
}

function isNewReplica({ handler, instance }: Hop, known: Hop[]): boolean {
  return known.length < MAX_REPLICAS && !known.some((hop) => hop.instance === instance && hop.handler === handler)
}

function keysIn({ thread, reports }: ThreadRow): RowSource['keyFor'] {
  if (!thread.tenants.length) return (handler) => handler
  const keys = new Map([...tenantAgentsIn(reports)].map(([name, agent]) => [name, agentKey(agent)]))
  return (handler) => keys.get(handler) ?? handler
}

/** Writes an encoded row of `threads` as one of `tenant_threads`. */
export function encodeFor(audience: string, row: Buffer, lines: Lines): void {
  lines.raw(row.subarray(0, -']\n'.length)).text(',').json(audience).text(']').end()
}

export function encodeRow(row: ThreadRow, { version, isNews }: RowStamp, lines: Lines): void {
  const { thread } = row
  const keyFor = keysIn(row)
  const trials = row.kind === 'thread' ? trialsOf(thread, keyFor) : { series: [], ms: [] }
  const source: RowSource = {
    row,
    thread,
    keyFor,
    version,
    isNews,
    trials,
    steps: [],
    hops: [],
    queued: [],
    replicas: [],
  }
  let inferred = 0
  for (const { id, name, stepMs, hops } of thread.messages) {
    for (; thread.inferredMessages[inferred]?.beforeMessageId === id; inferred++)
      source.steps.push({ name: thread.inferredMessages[inferred]?.name ?? '', ms: null })
    source.steps.push({ name: name ?? '', ms: stepMs })
    hops.forEach((hop, index) => source.hops.push({ hop, message: name ?? '', from: hops[index - 1]?.handler ?? '' }))
    for (const hop of hops) {
      if (hop.queued) source.queued.push(hop)
      if (hop.instance !== null && isNewReplica(hop, source.replicas)) source.replicas.push(hop)
    }
  }
  lines.json(FILLERS.map((fill) => fill(source))).end()
}

/** A tombstone is the row of a thread with no reports. */
export function encodeTombstone({ id, firstHeardAtMs }: RowPlace, version: number, lines: Lines): void {
  const at = formatTime(firstHeardAtMs)
  const thread: Thread = {
    id,
    status: 'ok',
    result: 'completed',
    startedAt: at,
    firstHeardAt: at,
    lastHeardAt: at,
    reportCount: 0,
    truncated: false,
    parentId: null,
    protocol: null,
    durationMs: null,
    timeSplit: null,
    clockOffsetsMs: {},
    childIds: [],
    handlers: [],
    parties: [],
    findings: [],
    records: [],
    events: [],
    messages: [],
    inferredMessages: [],
    route: NO_ROUTE,
    connectionIds: [],
    recordIds: [],
    traceIds: [],
    tags: {},
    tagList: [],
    tenants: [],
    releases: [],
    endpoints: [],
    problem: null,
    omittedReports: 0,
  }
  encodeRow(
    { kind: 'thread', thread, reports: [], isImported: false, lastReceivedAtMs: firstHeardAtMs },
    { version, isNews: false },
    lines,
  )
}

export const SUMMARY_COLUMNS = `id, first_heard_at, last_heard_at, started_at, quiet_status, quiet_result, duration_ms,
  report_count, tenants, parent_id, protocol, protocol_version, handlers, summary`

export interface SummaryRow {
  id: string
  first_heard_at: string
  last_heard_at: string
  started_at: string
  quiet_status: ThreadSummary['status']
  quiet_result: ThreadSummary['result']
  tenants: string[]
  duration_ms: number | null
  report_count: number
  parent_id: string
  protocol: string
  protocol_version: string
  handlers: string[]
  summary: string
}

/** With its quiet status and result, and no children. */
export function decodeSummary(row: SummaryRow): ThreadSummary {
  return {
    id: row.id,
    parentId: row.parent_id || null,
    childIds: [],
    protocol: row.protocol ? { name: row.protocol, version: row.protocol_version } : null,
    status: row.quiet_status,
    result: row.quiet_result,
    tenants: row.tenants,
    startedAt: row.started_at,
    durationMs: row.duration_ms,
    firstHeardAt: row.first_heard_at,
    lastHeardAt: row.last_heard_at,
    reportCount: row.report_count,
    handlers: namesInThread(row.handlers),
    // A row of format 1 has no route until it is rebuilt.
    ...Object.assign({ route: NO_ROUTE, omittedReports: 0 }, JSON.parse(row.summary) as StoredSummary),
  }
}
