import { Readable } from 'node:stream'
import { createRoute } from '@hono/zod-openapi'
import { z } from 'zod'
import { createApi, errorSchema, json, parameter, type Api } from '../../base/api.ts'
import { keyOf } from '../../clickhouse/key.ts'
import { identityHash, RECEIVED_AT_FIELD, type FiledReport } from '../../threads/filing/filed-report.ts'
import { threadsFor } from '../feature.ts'
import { noSuchThread } from './threads.ts'

function exportLine({ report, body, heardAtMs }: FiledReport): string {
  if (report.atMs !== null || body.includes(`"${RECEIVED_AT_FIELD}"`)) return `${body}\n`
  return `${body.slice(0, body.lastIndexOf('}'))},"${RECEIVED_AT_FIELD}":"${new Date(heardAtMs).toISOString()}"}\n`
}

async function* distinctLines(pages: AsyncIterable<FiledReport[]>): AsyncGenerator<Buffer> {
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

export function exportRoutes(): Api {
  return createApi().openapi(
    createRoute({
      method: 'get',
      path: '/api/export',
      summary: "Every report, or one thread's, as it came",
      request: { query: z.object({ id: parameter(z.string()).describe('A thread id or message id') }) },
      responses: {
        200: { description: 'One report a line', content: { 'application/x-ndjson': { schema: z.string() } } },
        404: json(errorSchema, 'No thread has this id'),
      },
    }),
    async (c) => {
      const { id } = c.req.valid('query')
      const reports = await threadsFor(c).walkReports(id)
      if (!reports) throw noSuchThread(id ?? '')
      const lines = Readable.from(distinctLines(reports), { highWaterMark: 1 })
      return c.body(Readable.toWeb(lines) as ReadableStream, 200, { 'content-type': 'application/x-ndjson' }) as never
    },
  )
}
