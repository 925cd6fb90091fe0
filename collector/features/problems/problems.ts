import { createRoute } from '@hono/zod-openapi'
import type { Context } from 'hono'
import { HTTPException } from 'hono/http-exception'
import { z } from 'zod'
import { addGet, createApi, errorSchema, json } from '../../base/api.ts'
import { askerOf } from '../../base/engine/reader-header.ts'
import { audiencesOf } from '../../base/tenants.ts'
import type { ProblemBook } from '../../threads/problems/problems.ts'
import { problemSchema, problemsQuerySchema, problemsSchema, type Problem } from '../../threads/problems/schemas.ts'
import type { ProblemTrackers } from '../../threads/problems/trackers.ts'
import type { ThreadReader } from '../../threads/read/thread-reader.ts'
import { windowSchema, type Window } from '../../threads/totals/schemas.ts'
import { threadsFor, type Feature } from '../feature.ts'
import { refuseOtherFilters } from '../list-filters.ts'

const MISSING = 'No problem has this id.'
const params = z.object({ id: z.string() })
const resolution = {
  path: '/api/problems/{id}/resolution',
  request: { params },
  responses: { 200: json(problemSchema, 'The problem as it now stands'), 404: json(errorSchema, MISSING) },
}

/** The API behind the Problems page, and the tracker that follows problems' lives. */
export function createProblems(bookOf: (threads: ThreadReader) => ProblemBook, trackers: ProblemTrackers): Feature {
  async function find(c: Context, id: string, window?: Window): Promise<Problem> {
    const [problem] = (await bookOf(threadsFor(c)).find([id], window)).values()
    if (!problem) throw new HTTPException(404, { message: MISSING })
    return problem
  }

  async function setResolved(c: Context, reference: string, isResolved: boolean): Promise<Problem> {
    const threads = threadsFor(c)
    const { id, state } = await find(c, reference)
    if (!isResolved || state !== 'resolved') await bookOf(threads).setResolved(id, isResolved, askerOf(c).name)
    for (const audience of audiencesOf(threads.scope.tenants)) trackers.of(audience)?.wake()
    return find(c, id)
  }

  const routes = createApi()
  addGet(
    routes,
    { path: '/api/problems', summary: 'What is wrong, and what was', query: problemsQuerySchema, body: problemsSchema },
    (query, c) => {
      refuseOtherFilters(c, problemsQuerySchema)
      return bookOf(threadsFor(c)).list(query)
    },
  )
  addGet(
    routes,
    {
      path: '/api/problems/{id}',
      summary: 'One problem, in any state',
      params,
      query: windowSchema,
      body: problemSchema,
      missing: MISSING,
    },
    ({ id, ...window }, c) => {
      refuseOtherFilters(c, windowSchema)
      return find(c, id, window)
    },
  )
  routes.openapi(createRoute({ method: 'post', summary: 'Mark a problem resolved', ...resolution }), async (c) =>
    c.json(await setResolved(c, c.req.valid('param').id, true), 200),
  )
  routes.openapi(createRoute({ method: 'delete', summary: 'Take a resolution back', ...resolution }), async (c) =>
    c.json(await setResolved(c, c.req.valid('param').id, false), 200),
  )

  return {
    routes,
    lead: async (feed) => trackers.start(feed),
    resign: () => trackers.stop(),
    remove: async (subject) => ('threadIds' in subject ? trackers.wakeAll() : trackers.erase(subject)),
    expire: (beforeMs) => trackers.expire(beforeMs),
    warnings: () => trackers.failures,
  }
}
