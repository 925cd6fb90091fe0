import { Readable } from 'node:stream'
import { createRoute } from '@hono/zod-openapi'
import { z } from 'zod'
import { writeReport } from '../../../protocol/write-report.ts'
import { createApi, errorSchema, json, parameter, type Api } from '../../base/api.ts'
import { chunks } from '../../clickhouse/chunks.ts'
import { keyOf } from '../../clickhouse/key.ts'
import { redactForOutsider } from '../../reconstruct/redact.ts'
import { identityHash, RECEIVED_AT_FIELD, type FiledReport } from '../../threads/filing/filed-report.ts'
import { threadFilterSchema } from '../../threads/read/schemas.ts'
import type { ThreadReader } from '../../threads/read/thread-reader.ts'
import { threadsFor } from '../feature.ts'
import { noSuchThread } from './threads.ts'

const THREADS_PER_READ = 100

type Pages = AsyncIterable<FiledReport[]>

const query = threadFilterSchema.extend({
  id: parameter(z.string()).describe('A thread id or message id'),
  redact: parameter(z.stringbool()).describe('Only hops, without the operator’s own fields, to send to another party'),
})

function exportLine({ report, body, heardAtMs }: FiledReport): string {
  if (report.atMs !== null || body.includes(`"${RECEIVED_AT_FIELD}"`)) return `${body}\n`
  return `${body.slice(0, body.lastIndexOf('}'))},"${RECEIVED_AT_FIELD}":"${new Date(heardAtMs).toISOString()}"}\n`
}

async function* distinctLines(pages: Pages): AsyncGenerator<Buffer> {
  const seen = new Set<string>()
  let lastKey: number | undefined
  for await (const reports of pages) {
    let text = ''
    for (const report of reports) {
      // Repeats share a key, so only one key's identities need be remembered.
      const key = keyOf(report.anchor)
      if (key !== lastKey) seen.clear()
      lastKey = key
      const identity = identityHash(report.report)
      if (!seen.has(identity)) text += exportLine(report)
      seen.add(identity)
    }
    yield Buffer.from(text)
  }
}

async function* redacted(threads: ThreadReader, lists: AsyncIterable<string[]> | string[][]): Pages {
  for await (const ids of lists) {
    for (const chunk of chunks(ids, THREADS_PER_READ)) {
      for (const found of await threads.read(chunk))
        yield redactForOutsider(found?.reports ?? []).map((one) => ({ ...one, body: writeReport(one.report) }))
    }
  }
}

async function pagesFor(threads: ThreadReader, { redact, id, ...asked }: z.infer<typeof query>): Promise<Pages> {
  const found = id === undefined ? undefined : await threads.locate(id)
  if (id !== undefined && !found) throw noSuchThread(id)
  // The reader is that of the tenant already.
  const isFiltered = Object.entries(asked).some(([name, value]) => name !== 'tenant' && value !== undefined)
  if (found && !isFiltered)
    return redact ? redacted(threads, [[found.threadId]]) : threads.walkReportsUnder(found.anchors)
  const filter = isFiltered ? { ...asked, id: found?.threadId } : undefined
  return redact ? redacted(threads, threads.walkIds(filter)) : threads.walkReports(filter)
}

function headersFor({ id, redact }: z.infer<typeof query>): Record<string, string> {
  // A tag or a connection id in its name would go to the other party with the file.
  const subject = id === undefined ? 'reports' : `thread-${id.replace(/[^\w-]+/g, '_').slice(0, 80)}`
  return {
    'content-type': 'application/x-ndjson',
    'content-disposition': `attachment; filename="${subject}${redact ? '-redacted' : ''}.ndjson"`,
  }
}

export function exportRoutes(): Api {
  return createApi().openapi(
    createRoute({
      method: 'get',
      path: '/api/export',
      summary: 'Every report, or those of the threads that a filter lists',
      request: { query },
      responses: {
        200: { description: 'One report a line', content: { 'application/x-ndjson': { schema: z.string() } } },
        400: json(errorSchema, 'A parameter is not valid'),
        404: json(errorSchema, 'No thread has this id'),
      },
    }),
    async (c) => {
      const asked = c.req.valid('query')
      const lines = Readable.from(distinctLines(await pagesFor(threadsFor(c), asked)), { highWaterMark: 1 })
      return c.body(Readable.toWeb(lines) as ReadableStream, 200, headersFor(asked)) as never
    },
  )
}
