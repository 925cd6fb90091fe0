import { createRoute } from '@hono/zod-openapi'
import { HTTPException } from 'hono/http-exception'
import { z } from 'zod'
import type { Report } from '../../../protocol/report.ts'
import { createApi, errorSchema, json, parameter, type Api } from '../../base/api.ts'
import { threadSchema } from '../../reconstruct/model/thread.ts'
import { UNNAMED } from '../../reconstruct/stages/group.ts'
import {
  histogramSchema,
  statsSchema,
  storedReportsSchema,
  threadFilterSchema,
  threadPageSchema,
  threadQuerySchema,
} from '../../threads/read/schemas.ts'
import type { ThreadReader } from '../../threads/read/thread-reader.ts'

const params = z.object({ id: z.string().describe('A thread id, message id or hop id') })
const invalid = json(errorSchema, 'A parameter is not valid')
const unknown = json(errorSchema, 'No thread has this id')

export function noSuchThread(id: string): HTTPException {
  return new HTTPException(404, { message: `No thread or message has the id ${JSON.stringify(id.slice(0, 200))}.` })
}

function isAbout({ messageId }: Report, id: string): boolean {
  return messageId !== null && messageId.startsWith(id) && /^(\.\d+)?$/.test(messageId.slice(id.length))
}

export function threadRoutes(threads: ThreadReader): Api {
  const api = createApi()

  api.openapi(
    createRoute({
      method: 'get',
      path: '/api/threads',
      summary: 'List threads',
      request: { query: threadQuerySchema },
      responses: { 200: json(threadPageSchema, 'A page of summaries'), 400: invalid },
    }),
    async (c) => c.json(await threads.list(c.req.valid('query')), 200),
  )

  api.openapi(
    createRoute({
      method: 'get',
      path: '/api/histogram',
      summary: 'Count threads by status and by when they were first heard of',
      request: { query: threadFilterSchema },
      responses: { 200: json(histogramSchema, 'The counts'), 400: invalid },
    }),
    async (c) => c.json(await threads.histogram(c.req.valid('query')), 200),
  )

  api.openapi(
    createRoute({
      method: 'get',
      path: '/api/threads/{id}',
      summary: 'One thread, with its messages and hops',
      request: { params },
      responses: { 200: json(threadSchema, 'The thread'), 404: unknown },
    }),
    async (c) => {
      const { id } = c.req.valid('param')
      const [thread] = await threads.pages([id])
      if (!thread) throw noSuchThread(id)
      return c.json(thread, 200)
    },
  )

  api.openapi(
    createRoute({
      method: 'get',
      path: '/api/threads/{id}/reports',
      summary: "A thread's reports as they came",
      request: { params, query: z.object({ messageId: parameter(z.string()), handler: parameter(z.string()) }) },
      responses: { 200: json(storedReportsSchema, 'In order of their own times'), 404: unknown },
    }),
    async (c) => {
      const { id } = c.req.valid('param')
      const { messageId, handler } = c.req.valid('query')
      const [found] = await threads.read([id])
      if (!found) throw noSuchThread(id)
      const reports = found.reports
        .filter(({ report }) => messageId === undefined || isAbout(report, messageId))
        .filter(({ report }) => handler === undefined || (report.handler ?? UNNAMED) === handler)
        .sort((a, b) => (a.report.atMs ?? a.heardAtMs) - (b.report.atMs ?? b.heardAtMs))
        .map(({ receivedAtMs, imported, body }) => ({
          receivedAt: new Date(receivedAtMs).toISOString(),
          imported,
          body,
        }))
      return c.json({ reports }, 200)
    },
  )

  return api
}

export function statsRoutes(threads: ThreadReader, readBacklog: () => Promise<number>): Api {
  return createApi().openapi(
    createRoute({
      method: 'get',
      path: '/api/stats',
      summary: 'How much is stored, and how much waits',
      responses: { 200: json(statsSchema, 'The counts') },
    }),
    async (c) => {
      // Read first: with a backlog of 0, the counts then include everything accepted before the request.
      const backlog = await readBacklog()
      return c.json({ ...(await threads.count()), backlog }, 200)
    },
  )
}
