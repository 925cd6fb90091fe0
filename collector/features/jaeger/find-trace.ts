import { fileRecord } from '../../threads/assemble/filed-report.ts'
import { readTraceId, traceIdOf } from '../../threads/spans/span.ts'
import { readTraces, type Trace } from '../../threads/spans/thread-spans.ts'
import { readLinks } from '../../threads/table/link-table.ts'
import type { FeatureContext } from '../feature.ts'

const ROWS_PER_KEY = 200

/** The key in a trace id leads to a few reports, and one of those spells out the thread's id. */
async function threadIdUnder(
  { store }: Pick<FeatureContext, 'store'>,
  key: number,
  traceId: string,
): Promise<string | undefined> {
  const mentions = (await readLinks(store.reads, [key])).get(key) ?? []
  const rows = await store.reads.rows<{ body: string }>(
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
export async function findTrace(
  context: Pick<FeatureContext, 'store' | 'threads'>,
  id: string,
): Promise<Trace | undefined> {
  const read = async (threadId: string | undefined): Promise<Trace | undefined> =>
    threadId === undefined
      ? undefined
      : (await readTraces(context.threads, [threadId])).find(({ spans }) => spans.length)
  if (!/^[\da-f]{1,32}$/i.test(id)) return read(id)
  // Jaeger's clients may drop leading zeros.
  const traceId = id.toLowerCase().padStart(32, '0')
  const { uuid, key } = readTraceId(traceId)
  return (await read(uuid)) ?? (await read(await threadIdUnder(context, key, traceId))) ?? read(id)
}
