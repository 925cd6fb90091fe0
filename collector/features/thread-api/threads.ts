import { HTTPException } from 'hono/http-exception'
import { z } from 'zod'
import type { Report } from '../../../protocol/report.ts'
import { formatTime } from '../../../protocol/time.ts'
import { addGet, createApi, parameter, type Api } from '../../base/api.ts'
import { hopSchema, threadSchema } from '../../reconstruct/model/thread.ts'
import { groupReports, UNNAMED } from '../../reconstruct/stages/group.ts'
import type { Assembly } from '../../threads/assemble/assemble-tree.ts'
import type { FiledReport } from '../../threads/filing/filed-report.ts'
import {
  histogramSchema,
  statsSchema,
  storedReportsSchema,
  threadFilterSchema,
  threadPageSchema,
  threadQuerySchema,
} from '../../threads/read/schemas.ts'
import { threadsFor } from '../feature.ts'

const params = z.object({ id: z.string().describe('A thread id, message id or hop id') })
// No client can put the id ".." in a path, and a proxy may decode a slash there.
const inQuery = z.object({ id: z.string().optional().describe('Replaces the id in the path, which may then be `-`') })
const reportsQuery = inQuery.extend({
  messageId: parameter(z.string()),
  handler: parameter(z.string()),
  hopKind: parameter(hopSchema.shape.kind).describe('With `messageId` and `handler`: only that one hop’s reports'),
  position: parameter(z.coerce.number().int().min(0)).describe('With `hopKind`: the hop’s own, if it has one'),
})
const missing = 'No thread has this id'

export function noSuchThread(id: string): HTTPException {
  return new HTTPException(404, { message: `No thread or message has the id ${JSON.stringify(id.slice(0, 200))}.` })
}

function isAbout({ messageId }: Report, id: string): boolean {
  return messageId !== null && messageId.startsWith(id) && /^(\.\d+)?$/.test(messageId.slice(id.length))
}

function reportsAbout({ reports, rootId }: Assembly, wanted: z.infer<typeof reportsQuery>): FiledReport[] {
  const { messageId, handler, hopKind, position = null } = wanted
  const hops = hopKind && groupReports(reports, rootId).routes.get(messageId ?? '')?.hops
  const hop = hops?.find((each) => each.kind === hopKind && each.position === position && each.handler === handler)
  const ofHop = hop && new Set(hop.entries.map(({ report }) => report))
  if (ofHop) return reports.filter(({ report }) => ofHop.has(report))
  return reports
    .filter(({ report }) => messageId === undefined || isAbout(report, messageId))
    .filter(({ report }) => handler === undefined || (report.handler ?? UNNAMED) === handler)
}

export function threadRoutes(readBacklog: () => Promise<number>): Api {
  const api = createApi()
  const list = { path: '/api/threads', summary: 'List threads', query: threadQuerySchema, body: threadPageSchema }
  addGet(api, list, (query, c) => threadsFor(c).list(query))

  const summary = 'Count threads by status and by when they were first heard of'
  const histogram = { path: '/api/histogram', summary, query: threadFilterSchema, body: histogramSchema }
  addGet(api, histogram, (filter, c) => threadsFor(c).histogram(filter))

  const one = { path: '/api/threads/{id}', summary: 'One thread, with its messages and hops', params, missing }
  addGet(api, { ...one, query: inQuery, body: threadSchema }, async ({ id }, c) => {
    const [thread] = await threadsFor(c).pages([id])
    if (!thread) throw noSuchThread(id)
    return thread
  })

  const asTheyCame = { path: '/api/threads/{id}/reports', summary: "A thread's reports as they came, by their times" }
  addGet(
    api,
    { ...asTheyCame, params, query: reportsQuery, missing, body: storedReportsSchema },
    async ({ id, ...wanted }, c) => {
      const [found] = await threadsFor(c).read([id])
      if (!found) throw noSuchThread(id)
      const reports = reportsAbout(found, wanted)
        .sort((a, b) => (a.report.atMs ?? a.heardAtMs) - (b.report.atMs ?? b.heardAtMs))
        .map(({ receivedAtMs, imported, body }) => ({ receivedAt: formatTime(receivedAtMs), imported, body }))
      return { reports }
    },
  )

  addGet(
    api,
    { path: '/api/stats', summary: 'How much is stored, and how much waits', body: statsSchema },
    async (_, c) => {
      const threads = threadsFor(c)
      // Read first: with a backlog of 0, the counts then include everything accepted before the request.
      const backlog = await readBacklog()
      return { ...(await threads.count()), backlog: threads.scope.tenants === null ? backlog : Math.min(backlog, 1) }
    },
  )
  return api
}
