import { createRoute } from '@hono/zod-openapi'
import { HTTPException } from 'hono/http-exception'
import { z } from 'zod'
import { addGet, createApi, errorSchema, json } from '../../base/api.ts'
import { readerNameOf } from '../../base/engine/reader-header.ts'
import type { ProblemBook } from '../../threads/problems/problems.ts'
import { problemSchema, problemsQuerySchema, problemsSchema, type Problem } from '../../threads/problems/schemas.ts'
import type { ProblemTracker } from '../../threads/problems/tracker.ts'
import { windowSchema, type Window } from '../../threads/totals/schemas.ts'
import type { Feature } from '../feature.ts'

const MISSING = 'No problem has this id.'
const params = z.object({ id: z.string() })
const resolution = {
  path: '/api/problems/{id}/resolution',
  request: { params },
  responses: { 200: json(problemSchema, 'The problem as it now stands'), 404: json(errorSchema, MISSING) },
}

/** The API behind the Problems page, and the tracker that follows problems' lives. */
export function createProblems(book: ProblemBook, tracker: ProblemTracker): Feature {
  async function find(id: string, window?: Window): Promise<Problem> {
    const [problem] = (await book.find([id], window)).values()
    if (!problem) throw new HTTPException(404, { message: MISSING })
    return problem
  }

  async function setResolved(reference: string, isResolved: boolean, author: string | null): Promise<Problem> {
    const { id, state } = await find(reference)
    if (!isResolved || state !== 'resolved') await book.setResolved(id, isResolved, author)
    tracker.wake()
    return find(id)
  }

  const routes = createApi()
  addGet(
    routes,
    { path: '/api/problems', summary: 'What is wrong, and what was', query: problemsQuerySchema, body: problemsSchema },
    (query) => book.list(query),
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
    ({ id, ...window }) => find(id, window),
  )
  routes.openapi(createRoute({ method: 'post', summary: 'Mark a problem resolved', ...resolution }), async (c) =>
    c.json(await setResolved(c.req.valid('param').id, true, readerNameOf(c)), 200),
  )
  routes.openapi(createRoute({ method: 'delete', summary: 'Take a resolution back', ...resolution }), async (c) =>
    c.json(await setResolved(c.req.valid('param').id, false, readerNameOf(c)), 200),
  )

  return {
    routes,
    lead: async (feed) => tracker.start(feed),
    resign: () => tracker.stop(),
    remove: async (subject) => ('handler' in subject ? tracker.eraseHandler(subject.handler) : tracker.wake()),
    expire: (beforeMs) => tracker.expire(beforeMs),
    warnings: () => tracker.failures,
  }
}
