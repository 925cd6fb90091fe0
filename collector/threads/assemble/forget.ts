import { createHash } from 'node:crypto'
import { limits } from '../../base/limits.ts'
import { chunks, idChunks } from '../../clickhouse/chunks.ts'
import { keyOf } from '../../clickhouse/key.ts'
import type { PendingQueue } from '../../clickhouse/pending-queue.ts'
import type { SetAside } from '../../clickhouse/set-aside.ts'
import type { Store } from '../../clickhouse/store.ts'
import { UNNAMED } from '../../reconstruct/stages/group.ts'
import { encodeTombstone, THREADS } from '../table/thread-row.ts'
import type { Assembler } from './assembler.ts'
import { identityHash, walkFiled, type FiledReport } from './filed-report.ts'
import { membersOf } from './long-threads.ts'

/** Threads, or a handler. A feature is given all of a thread's ids. */
export type ForgetSubject = { threadIds: string[] } | { handler: string }

export interface ForgetOptions {
  store: Store
  assembler: Assembler
  /** Removes what the features hold on the subject. */
  forgetElsewhere(subject: ForgetSubject): Promise<void>
  queues: PendingQueue[]
  setAside: SetAside
}

interface Survey {
  anchors: Set<string>
  members: Set<string>
  identities: Set<string>
}

/** Deletes list rows, and leaves a nameless tombstone at each one's moment so that rollups notice. */
async function deleteThreadRows(store: Store, where: string, parameters: Record<string, unknown>): Promise<void> {
  const moments = await store.background.rows<{ firstHeardAtMs: number }>(
    `SELECT DISTINCT toUnixTimestamp64Milli(first_heard_at) AS firstHeardAtMs FROM threads WHERE ${where}`,
    parameters,
  )
  await store.deleteRows('threads', where, parameters)
  await store.withVersion((version) => {
    const lines = moments.map(({ firstHeardAtMs }) => encodeTombstone({ id: '', firstHeardAtMs }, version))
    return store.background.insertBytes(THREADS, Buffer.from(lines.join('\n')))
  })
}

/** Reads every report under these ids, expired or past a long thread's cut too. */
async function survey(
  store: Store,
  anchors: string[] | undefined,
  matches: (report: FiledReport) => boolean,
): Promise<Survey> {
  const found: Survey = { anchors: new Set(), members: new Set(), identities: new Set() }
  for await (const reports of walkFiled(store.background, 0, anchors)) {
    for (const { anchor, members, report } of reports.filter(matches)) {
      found.anchors.add(anchor)
      found.identities.add(identityHash(report))
      for (const member of members) found.members.add(member)
    }
  }
  return found
}

/** Removes the threads with these ids from every table, and says how many reports they had. */
export function forgetThreads(options: ForgetOptions, rootIds: string[]): Promise<number> {
  const { store, assembler, forgetElsewhere, queues, setAside } = options
  return assembler.withBothLocks(async () => {
    let found = await survey(store, await membersOf(store.background, rootIds, 0), () => true)
    // Past the cut, a message's forwards are listed as a thread of their own, but they are this one's.
    if (found.identities.size > limits.threadReports)
      found = await survey(store, [...found.anchors, ...found.members], () => true)
    const anchors = new Set([...found.anchors, ...rootIds])
    const threadIds = [...new Set([...anchors, ...found.members])]

    // Reports go last, so that running the command again finishes a run that was cut short.
    for (const ids of idChunks(anchors)) await deleteThreadRows(store, 'id IN {ids: Array(String)}', { ids })
    await forgetElsewhere({ threadIds })
    for (const queue of queues) await queue.forget()
    setAside.forget(threadIds)
    for (const keys of chunks([...anchors].map(keyOf))) {
      await store.deleteRows('reports', 'key IN {keys: Array(UInt64)}', { keys })
      await store.deleteRows('links', 'mentioned_under IN {keys: Array(UInt64)}', { keys })
    }
    assembler.clearCache()
    return found.identities.size
  })
}

/** Removes a handler's reports from every table, assembles their threads from what is left, and says how many went. */
export async function forgetHandler(
  { store, assembler, forgetElsewhere, setAside }: ForgetOptions,
  handler: string,
): Promise<number> {
  const isTheirs = ({ report }: FiledReport): boolean => (report.handler ?? UNNAMED) === handler
  const found = await survey(store, undefined, isTheirs)
  const withHandler = 'has(handlers, {handler: String})'

  await assembler.withBothLocks(async () => {
    const rows = await store.background.rows<{ id: string }>(`SELECT DISTINCT id FROM threads WHERE ${withHandler}`, {
      handler,
    })
    const members = await membersOf(store.background, [...found.anchors, ...rows.map(({ id }) => id)], 0)
    // ClickHouse finds the usual report in one pass. The few whose handler only our reader finds go by their hashes.
    await store.deleteRows('reports', "JSONExtractString(body, 'handler') = {handler: String}", { handler })
    for await (const reports of walkFiled(store.background, 0, [...found.anchors])) {
      const hashes = reports.filter(isTheirs).map(({ body }) => createHash('sha256').update(body).digest('hex'))
      for (const some of idChunks(hashes)) {
        await store.deleteRows('reports', 'lower(hex(SHA256(body))) IN {hashes: Array(String)}', { hashes: some })
      }
    }
    assembler.clearCache()
    for (const ids of chunks(members)) await assembler.refresh(ids)
    await deleteThreadRows(store, withHandler, { handler })
    await forgetElsewhere({ handler })
    setAside.forget([handler])
    assembler.clearCache()
  })
  return found.identities.size
}
