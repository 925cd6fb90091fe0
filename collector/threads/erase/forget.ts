import { createHash } from 'node:crypto'
import { announceForgotten } from '../../base/engine/forgotten.ts'
import { chunks, idChunks } from '../../clickhouse/chunks.ts'
import { keyOf } from '../../clickhouse/key.ts'
import { Lines } from '../../clickhouse/lines.ts'
import type { PendingQueue } from '../../clickhouse/pending-queue.ts'
import type { Parameters } from '../../clickhouse/pool.ts'
import { purgeDeleted } from '../../clickhouse/purge.ts'
import type { SetAside } from '../../clickhouse/set-aside.ts'
import type { Store, StoreOptions } from '../../clickhouse/store.ts'
import { UNNAMED } from '../../reconstruct/stages/group.ts'
import { lastReceiptMs, walkReports } from '../table/report-table.ts'
import { encodeTombstone, THREADS } from '../table/thread-row.ts'
import type { Assembler } from '../assemble/assembler.ts'
import { fileRecord, identityHash, walkFiled, type FiledReport } from '../filing/filed-report.ts'
import { membersOf, threadsOf } from '../graph/members.ts'
import { findMentions, mentionsOf } from './mentions.ts'
import { storeLinks } from '../filing/store-batch.ts'

/** What the command names. */
export type ForgetRequest = { id: string } | { connection: string } | { handler: string }

/** Threads, or a handler. A feature is given all of a thread's ids. */
export type ForgetSubject = { threadIds: string[] } | { handler: string }

export interface Forgotten {
  reports: number
  threads: number
  /** A sentence for each thing that could not be removed, which says until when it stays. */
  left: string[]
}

export interface ForgetOptions {
  store: Store
  config: StoreOptions
  retentionMs: number
  assembler: Assembler
  /** The id of the thread that has this id as its own or a message's, even if it has expired. */
  locate(id: string): Promise<string | undefined>
  /** Removes what the features hold on the subject. */
  forgetElsewhere(subject: ForgetSubject): Promise<void>
  queues: PendingQueue[]
  setAside: SetAside
}

/** Reports that are received after `untilMs` are new, and stay. */
type Run = ForgetOptions & { untilMs: number }

interface Removed {
  reports: number
  threadIds: string[]
  /** Every id or name that went. */
  names: string[]
}

const NOT_NEW = 'received_at <= fromUnixTimestamp64Milli({untilMs: Int64})'
/** New reports wait for this many ids to be assembled again, and for no other part of the work. */
const IDS_PER_TURN = 1000

/**
 * Removes a thread, a connection's threads or a handler's reports from every table and file, while assembly goes on.
 * Each step runs even if no report is found, so that running it again finishes a run that was cut short.
 */
export async function forget(options: ForgetOptions, request: ForgetRequest): Promise<Forgotten> {
  const { store, config, queues, setAside } = options
  const run = { ...options, untilMs: await lastReceiptMs(store.background) }
  const removed = await ('handler' in request ? forgetHandler(run, request.handler) : forgetThreads(run, request))

  const names = [...Object.values(request), ...removed.names]
  announceForgotten(names)
  setAside.forget(names)
  for (const queue of queues) await queue.forget()
  const mentioned = await findMentions(options, mentionsOf([...Object.values(request), ...removed.threadIds]))
  const left = [...mentioned, ...(await purgeDeleted(store.background, config))]
  return { reports: removed.reports, threads: removed.threadIds.length, left }
}

async function forgetThreads(run: Run, request: { id: string } | { connection: string }): Promise<Removed> {
  const { store, untilMs, forgetElsewhere } = run
  const starts = 'id' in request ? [(await run.locate(request.id)) ?? []].flat() : await onConnection(run, request)
  const threads = await threadsOf(store.background, starts, 0)
  const anchors = [...threads.values()].flat()
  const found = await survey(run, walkFiled(store.background, 0, anchors))
  const rowIds = await ('id' in request
    ? findRowIds(store, 'id = {id: String}', request)
    : findRowIds(store, 'has(connection_keys, {key: UInt64})', { key: keyOf(request.connection) }))
  const threadIds = [...new Set([...anchors, ...found.members, ...rowIds])]

  // Once the reports are gone, nothing leads from a thread to its messages' ids, should the run be cut short.
  if (anchors.length) await forgetElsewhere({ threadIds })
  for (const keys of chunks(anchors.map(keyOf))) {
    await store.deleteRows('reports', `key IN {keys: Array(UInt64)} AND ${NOT_NEW}`, { keys, untilMs })
    await store.deleteRows('links', 'mentioned_under IN {keys: Array(UInt64)}', { keys })
  }
  for await (const reports of walkFiled(store.background, 0, anchors)) await storeLinks(store.background, reports)
  const version = await startAfresh(run)
  for (const keys of chunks(threadIds.map(keyOf)))
    await store.deleteRows('pickup_events', 'thread_key IN {keys: Array(UInt64)}', { keys })
  await reassemble(run, threadIds)
  await deleteRowsOf(store, threadIds, version)
  await forgetElsewhere({ threadIds })
  await forgetPositions(store, threadIds)
  return { reports: found.reports, threadIds: [...threads.keys()], names: threadIds }
}

async function forgetHandler(run: Run, handler: string): Promise<Removed> {
  const { store, untilMs } = run
  const walkTheirs = (): AsyncGenerator<FiledReport[]> =>
    walkNaming(run, handler, ({ report }) => (report.handler ?? UNNAMED) === handler)
  const withHandler = 'has(handlers, {handler: String})'
  const found = await survey(run, walkTheirs())
  const rowIds = await findRowIds(store, withHandler, { handler })
  const members = await membersOf(store.background, [...new Set([...found.anchors, ...rowIds])], 0)

  // ClickHouse finds the usual report in one pass. The few whose handler only our reader finds go by their hashes.
  const isTheirs = "JSONExtractString(body, 'handler') = {handler: String}"
  await store.deleteRows('reports', `${isTheirs} AND ${NOT_NEW}`, { handler, untilMs })
  for await (const reports of walkTheirs()) {
    for (const hashes of idChunks(reports.map(({ body }) => createHash('sha256').update(body).digest('hex'))))
      await store.deleteRows('reports', 'lower(hex(SHA256(body))) IN {hashes: Array(String)}', { hashes })
  }
  const version = await startAfresh(run)
  await store.deleteRows('pickup_events', '{handler: String} IN (handler, detail)', { handler })
  // The handler may have reported on new threads meanwhile, whose rows are about to be deleted too.
  await reassemble(run, [...new Set([...members, ...(await findRowIds(store, withHandler, { handler }))])])
  await deleteRowsBefore(store, version, withHandler, { handler })
  // The row of a start-up probe lists no handler.
  await deleteRowsOf(store, found.looseIds, version)
  await run.forgetElsewhere({ handler })
  return { reports: found.reports, threadIds: [], names: [] }
}

/** The ids that a connection's reports are filed under. Rows would miss some, since they hold only so many labels. */
async function onConnection(run: Run, { connection }: { connection: string }): Promise<string[]> {
  const onIt = walkNaming(run, connection, ({ report }) => report.operator?.connectionId === connection)
  return [...(await survey(run, onIt)).anchors]
}

/** The reports that have a name in some field, expired ones too. */
async function* walkNaming(
  { store, untilMs }: Run,
  name: string,
  hasIt: (report: FiledReport) => boolean,
): AsyncGenerator<FiledReport[]> {
  // The name is in the report's text, unless it is escaped there, is a number, or stands for none.
  const holding = name === UNNAMED || Number.isFinite(Number(name)) ? undefined : [name, '\\']
  for await (const rows of walkReports(store.background, 0, undefined, { holding }))
    yield rows.flatMap((row) => fileRecord(row) ?? []).filter((one) => one.receivedAtMs <= untilMs && hasIt(one))
}

async function survey(
  { untilMs }: Run,
  pages: AsyncIterable<FiledReport[]>,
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

async function findRowIds(store: Store, where: string, parameters: Parameters): Promise<string[]> {
  const rows = await store.background.rows<{ id: string }>(`SELECT DISTINCT id FROM threads WHERE ${where}`, parameters)
  return rows.map(({ id }) => id)
}

/** Call once the reports are deleted. Rows below the version that it returns may still hold them, and later ones don't. */
function startAfresh({ store, assembler }: Run): Promise<number> {
  return assembler.withBothLocks(async () => {
    assembler.clearCache()
    return store.nextVersion()
  })
}

async function reassemble({ assembler }: Run, ids: string[]): Promise<void> {
  const long: string[] = []
  for (const some of chunks(ids, IDS_PER_TURN))
    await assembler.withLock(() => assembler.refresh(some, (found) => long.push(...found)))
  await assembler.assembleLong(long, { isNews: false })
}

async function deleteRowsOf(store: Store, all: Iterable<string>, version: number): Promise<void> {
  for (const ids of idChunks(all)) await deleteRowsBefore(store, version, 'id IN {ids: Array(String)}', { ids })
}

/** Deletes list rows, and leaves a nameless tombstone at each one's moment so that rollups notice. */
async function deleteRowsBefore(store: Store, version: number, where: string, values: Parameters): Promise<void> {
  const [older, parameters] = [`${where} AND version < {version: UInt64}`, { ...values, version }]
  const moments = await store.background.rows<{ firstHeardAtMs: number }>(
    `SELECT DISTINCT toUnixTimestamp64Milli(first_heard_at) AS firstHeardAtMs FROM threads WHERE ${older}`,
    parameters,
  )
  if (!moments.length) return
  await store.deleteRows('threads', older, parameters)
  await store.withVersion((own) => {
    const lines = new Lines()
    for (const { firstHeardAtMs } of moments) encodeTombstone({ id: '', firstHeardAtMs }, own, lines)
    return store.background.insertBytes(THREADS, lines.bytes())
  })
}

/** A saved position in the feed names the last thread that was handed out. Without that id, a few come again. */
async function forgetPositions(store: Store, threadIds: string[]): Promise<void> {
  const ids = new Set<unknown>(threadIds)
  const withoutIds = (json: string): unknown =>
    JSON.parse(json, (key, value: unknown) => (key === 'id' && ids.has(value) ? '' : value))
  const rows = await store.background.rows<{ name: string; value: string }>(
    `SELECT name, value FROM state WHERE match(value, '"id":"[^"]')`,
  )
  const naming = rows.filter(({ value }) => JSON.stringify(withoutIds(value)) !== value)
  for (const name of new Set(naming.map(({ name }) => name))) {
    const version = store.nextVersion()
    await store.saveState(name, withoutIds(JSON.stringify(await store.loadState(store.background, name))))
    await store.deleteRows('state', 'name = {name: String} AND version < {version: UInt64}', { name, version })
  }
}
