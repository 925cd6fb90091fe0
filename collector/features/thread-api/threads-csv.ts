import { Readable } from 'node:stream'
import { createRoute } from '@hono/zod-openapi'
import { z } from 'zod'
import { createApi, errorSchema, json, type Api } from '../../base/api.ts'
import { csvHeaders, csvLines, type Cell } from '../../base/csv.ts'
import type { Thread } from '../../reconstruct/model/thread.ts'
import { threadFilterSchema, type ThreadFilter, type ThreadPage } from '../../threads/read/schemas.ts'
import type { ThreadReader } from '../../threads/read/thread-reader.ts'
import { threadsFor } from '../feature.ts'

const PAGE_SIZE = 200

const COLUMNS: Record<string, (thread: Thread) => Cell> = {
  thread_id: ({ id }) => id,
  first_heard_at: ({ firstHeardAt }) => firstHeardAt,
  protocol: ({ protocol }) => protocol?.name,
  status: ({ status }) => status,
  result: ({ result }) => result,
  tenants: ({ tenants }) => tenants.join(' '),
  connection_ids: ({ connectionIds }) => connectionIds.join(' '),
  record_ids: ({ recordIds }) => recordIds.join(' '),
  tags: ({ tags }) => (Object.keys(tags).length ? JSON.stringify(tags) : ''),
  finding: ({ findings }) => findings[0]?.text,
}

async function* lines(threads: ThreadReader, filter: ThreadFilter, first: ThreadPage): AsyncGenerator<Buffer> {
  yield Buffer.from(csvLines([Object.keys(COLUMNS)]))
  for (let page = first; ; page = await threads.list({ ...filter, limit: PAGE_SIZE, cursor: page.next })) {
    // A row has only hashes of its connections, so each thread is read from its reports.
    const found = await threads.read(page.threads.map(({ id }) => id))
    const rows = found.flatMap((each) => (each ? [Object.values(COLUMNS).map((cell) => cell(each.thread))] : []))
    yield Buffer.from(csvLines(rows))
    if (page.next === null) return
  }
}

export function threadsCsvRoutes(): Api {
  return createApi().openapi(
    createRoute({
      method: 'get',
      path: '/api/threads.csv',
      summary: 'Every thread that a filter lists, with its connection ids and tags',
      request: { query: threadFilterSchema },
      responses: {
        200: { description: 'One thread a row', content: { 'text/csv': { schema: z.string() } } },
        400: json(errorSchema, 'A parameter is not valid'),
      },
    }),
    async (c) => {
      const [threads, filter] = [threadsFor(c), c.req.valid('query')]
      // Read before the answer begins, so that a store that is down gives an error and not an empty file.
      const first = await threads.list({ ...filter, limit: PAGE_SIZE })
      const body = Readable.from(lines(threads, filter, first), { highWaterMark: 1 })
      return c.body(Readable.toWeb(body) as ReadableStream, 200, csvHeaders('threads.csv')) as never
    },
  )
}
