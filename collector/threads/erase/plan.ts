import { tagText } from '../../../protocol/tag.ts'
import { chunks, idChunks } from '../../clickhouse/chunks.ts'
import { keyOf } from '../../clickhouse/key.ts'
import type { Parameters, Pool } from '../../clickhouse/pool.ts'
import { labelSql, type Reporter } from '../../reconstruct/model/agent-key.ts'
import { UNNAMED } from '../../reconstruct/stages/group.ts'
import { fileRecord, identityHash, walkFiled, type FiledReport } from '../filing/filed-report.ts'
import { membersOf, threadsOf } from '../graph/members.ts'
import { findDependents } from '../table/pickup-table.ts'
import { lastReceiptMs, walkReports } from '../table/report-table.ts'
import { findRowTimes, findTagConnections } from '../table/thread-table.ts'

/** What the command names. */
export type ForgetRequest = ThreadsRequest | Reporter

type ThreadsRequest = { id: string } | { connection: string } | { tag: string }

/** Threads, or the reports of a handler or a tenant. A feature is given all of a thread's ids. */
export type ForgetSubject = { threadIds: string[] } | Reporter

/** All that it takes to erase a subject. It is worked out first, since nothing leads to the rest once the reports have gone. */
export interface Plan {
  subject: ForgetSubject
  /** Reports that are received after this time are new, and stay. */
  untilMs: number
  /** The ids whose reports all go. */
  anchors: string[]
  /** The ids of the threads to assemble again from what is left. */
  changedIds: string[]
  /** The ids whose rows go, in every version. */
  rowIds: string[]
  /** The moments of the rows that go, at which totals have to be added up again. */
  rowTimesMs: number[]
  /** The id, name or tag that was given, a tag's value, and last the root id of each thread that goes. */
  names: string[]
  reports: number
  threads: number
}

export interface PlanOptions {
  pool: Pool
  /** The id of the thread that has this id as its own or a message's, even if it has expired. */
  locate(id: string): Promise<string | undefined>
}

export type Condition = [where: string, parameters: Parameters]

/** The rows of `threads` that hold something of a subject. */
export function rowsToErase({ subject, rowIds }: Pick<Plan, 'subject' | 'rowIds'>): Condition[] {
  const byId = idChunks(rowIds).map((ids): Condition => ['id IN {ids: Array(String)}', { ids }])
  return 'threadIds' in subject ? byId : [withReporter(subject), ...byId]
}

export function withReporter(reporter: Reporter): Condition {
  if ('tenant' in reporter) return ['has(tenants, {tenant: String})', reporter]
  return [`arrayExists(key -> ${labelSql('key')} = {handler: String}, handlers)`, reporter]
}

export function isReporter(request: ForgetRequest): request is Reporter {
  return 'handler' in request || 'tenant' in request
}

/** The rows of `pickup_events` that come from a subject. */
export function eventsToErase({ subject, changedIds }: Pick<Plan, 'subject' | 'changedIds'>): Condition[] {
  if ('handler' in subject) return [['has([handler, detail], {handler: String})', subject]]
  // A tenant's threads store what is left of their events when they are assembled again.
  const threadIds = 'threadIds' in subject ? subject.threadIds : changedIds
  return chunks(threadIds.map(keyOf)).map((keys) => ['thread_key IN {keys: Array(UInt64)}', { keys }])
}

export async function planErasure(request: ForgetRequest, options: PlanOptions): Promise<Plan> {
  const { pool } = options
  const untilMs = await lastReceiptMs(pool)
  const plan = await (isReporter(request)
    ? planReporter(pool, request, untilMs)
    : planThreads(options, request, untilMs))
  for (const condition of eventsToErase(plan))
    plan.changedIds = plan.changedIds.concat(await findDependents(pool, ...condition))
  let rowTimesMs: number[] = []
  for (const condition of rowsToErase(plan)) rowTimesMs = rowTimesMs.concat(await findRowTimes(pool, ...condition))
  return { ...plan, untilMs, rowTimesMs }
}

type Draft = Omit<Plan, 'untilMs' | 'rowTimesMs'>

async function planThreads({ pool, locate }: PlanOptions, request: ThreadsRequest, untilMs: number): Promise<Draft> {
  let starts: string[]
  let rowIds: string[]
  const given = new Set<string>(Object.values(request))
  if ('id' in request) {
    starts = [(await locate(request.id)) ?? []].flat()
    rowIds = await findRowIds(pool, ['id = {id: String}', request])
  } else {
    // Rows alone would miss some threads, since a row holds only so many connection ids and tags.
    const { name, hasIt, rows } = labelOf(request)
    starts = [...(await survey(walkNaming(pool, name, untilMs, hasIt), untilMs)).anchors]
    rowIds = await findRowIds(pool, rows)
    given.add(name)
  }
  const threads = await threadsOf(pool, starts, 0)
  const anchors = [...threads.values()].flat()
  const { members, reports } = await survey(walkFiled(pool, 0, anchors), untilMs)
  const threadIds = [...new Set([...anchors, ...members, ...rowIds])]
  const names = [...given, ...threads.keys()]
  return {
    subject: { threadIds },
    anchors,
    changedIds: threadIds,
    rowIds: threadIds,
    names,
    reports,
    threads: threads.size,
  }
}

/** How to find a connection or a tag: a text that its reports hold, a test of those, and a condition on rows. */
function labelOf(request: { connection: string } | { tag: string }): {
  name: string
  hasIt: (report: FiledReport) => boolean
  rows: Condition
} {
  if ('connection' in request) {
    const { connection } = request
    return {
      name: connection,
      hasIt: ({ report }) => report.operator?.connectionId === connection,
      rows: ['has(connection_keys, {key: UInt64})', { key: keyOf(connection) }],
    }
  }
  const { tag } = request
  return {
    name: tag.slice(tag.indexOf('=') + 1),
    hasIt: ({ report }) => Boolean(report.operator?.tags?.some(([name, value]) => tagText({ name, value }) === tag)),
    rows: ['has(tag_pairs, {tag: String})', request],
  }
}

async function planReporter(pool: Pool, reporter: Reporter, untilMs: number): Promise<Draft> {
  const { anchors, looseIds, reports } = await survey(walkReporter(pool, reporter, untilMs), untilMs)
  const listedIds = await findRowIds(pool, withReporter(reporter))
  const changedIds = await membersOf(pool, [...new Set([...anchors, ...listedIds])], 0)
  // The row of a start-up probe lists no handler, so it goes by its id.
  return {
    subject: reporter,
    anchors: [],
    changedIds,
    rowIds: [...looseIds],
    names: Object.values(reporter),
    reports,
    threads: 0,
  }
}

export function walkReporter(pool: Pool, reporter: Reporter, untilMs: number): AsyncGenerator<FiledReport[]> {
  if ('tenant' in reporter)
    return walkNaming(pool, reporter.tenant, untilMs, ({ report }) => report.operator?.tenant === reporter.tenant)
  const { handler } = reporter
  return walkNaming(pool, handler, untilMs, ({ report }) => (report.handler ?? UNNAMED) === handler)
}

/** The reports that have a name in some field, expired ones too. */
async function* walkNaming(
  pool: Pool,
  name: string,
  untilMs: number,
  hasIt: (report: FiledReport) => boolean,
): AsyncGenerator<FiledReport[]> {
  // The name is in the report's text, unless it is escaped there, is a number, or stands for none.
  const holding = name === UNNAMED || Number.isFinite(Number(name)) ? undefined : [name, '\\']
  for await (const rows of walkReports(pool, 0, undefined, { holding }))
    yield rows.flatMap((row) => fileRecord(row) ?? []).filter((one) => one.receivedAtMs <= untilMs && hasIt(one))
}

async function survey(
  pages: AsyncIterable<FiledReport[]>,
  untilMs: number,
): Promise<Record<'anchors' | 'members' | 'looseIds', Set<string>> & { reports: number }> {
  const found = { anchors: new Set<string>(), members: new Set<string>(), looseIds: new Set<string>() }
  const identities = new Set<string>()
  for await (const reports of pages) {
    for (const { anchor, members, isLoose, report, receivedAtMs } of reports) {
      if (receivedAtMs <= untilMs) identities.add(identityHash(report))
      found.anchors.add(anchor)
      if (isLoose) found.looseIds.add(anchor)
      for (const member of members) found.members.add(member)
    }
  }
  return { ...found, reports: identities.size }
}

export async function findRowIds(pool: Pool, [where, parameters]: Condition): Promise<string[]> {
  const rows = await pool.rows<{ id: string }>(`SELECT DISTINCT id FROM threads WHERE ${where}`, parameters)
  return rows.map(({ id }) => id)
}

/** A sentence for each connection of a tag that has threads without it. They may be another person's, so they stay. */
export async function describeUntagged(pool: Pool, tag: string): Promise<string[]> {
  const connections = await findTagConnections(pool, [tag], 0)
  const rows = await pool.rows<{ key: string; threads: number }>(
    `SELECT toString(arrayJoin(arrayIntersect(connection_keys, {keys: Array(UInt64)}))) AS key, count() AS threads
     FROM threads FINAL WHERE hasAny(connection_keys, {keys: Array(UInt64)}) AND NOT has(tag_pairs, {tag: String}) GROUP BY key`,
    { keys: connections.map(keyOf), tag },
  )
  return connections.flatMap((connection) => {
    const threads = rows.find(({ key }) => key === String(keyOf(connection)))?.threads
    if (!threads) return []
    return `Threads without this tag on its connection ${JSON.stringify(connection)}: ${threads}. They stay, unless you run forget --connection too.`
  })
}
