import { Pool } from '../../clickhouse/pool.ts'
import { fileRecord } from '../filing/filed-report.ts'
import { ThreadReader } from '../read/thread-reader.ts'
import { readLinks } from '../table/link-table.ts'
import { readTraceId, traceIdOf } from './span.ts'
import { readTraces, type Trace } from './thread-spans.ts'

const ROWS_PER_KEY = 200

/** The key in a trace id leads to a few reports, and one of those spells out the thread's id. It may not be the reader's. */
async function threadIdUnder(pool: Pool, key: number, traceId: string): Promise<string | undefined> {
  const mentions = (await readLinks(pool, [key])).get(key) ?? []
  const rows = await pool.rows<{ body: string }>(
    `SELECT body FROM reports WHERE key IN {keys: Array(UInt64)} LIMIT ${ROWS_PER_KEY} BY key`,
    { keys: [key, ...mentions] },
  )
  for (const { body } of rows) {
    const filed = fileRecord({ body, receivedAtMs: 0, imported: false })
    const found = filed && [filed.anchor, ...filed.members].find((id) => traceIdOf(id) === traceId)
    if (found) return found
  }
  return undefined
}

/** By trace id, or by any id that `/api/threads/:id` takes, since that is what an operator has to hand. */
export async function findTrace(threads: ThreadReader, id: string): Promise<Trace | undefined> {
  const read = async (threadId: string | undefined): Promise<Trace | undefined> =>
    threadId === undefined ? undefined : (await readTraces(threads, [threadId])).find(({ spans }) => spans.length)
  if (!/^[\da-f]{1,32}$/i.test(id)) return read(id)
  // Jaeger's clients may drop leading zeros.
  const traceId = id.toLowerCase().padStart(32, '0')
  const { uuid, key } = readTraceId(traceId)
  return (await read(uuid)) ?? (await read(await threadIdUnder(threads.scope.store.reads, key, traceId))) ?? read(id)
}
