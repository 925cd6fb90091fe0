import { addGet, createApi } from '../../base/api.ts'
import { UserError } from '../../base/errors.ts'
import { readHistory } from '../../threads/history/history.ts'
import { historyQuerySchema, historySchema } from '../../threads/history/schemas.ts'
import type { ProblemBook } from '../../threads/problems/problems.ts'
import type { ThreadReader } from '../../threads/read/thread-reader.ts'
import { threadsFor, type Feature } from '../feature.ts'
import { refuseOtherFilters } from '../list-filters.ts'

/** The API behind the page for one person. */
export function createHistory(bookOf: (threads: ThreadReader) => ProblemBook): Feature {
  const routes = createApi()
  const summary = 'What happened to one person, by a tag or a connection'
  addGet(routes, { path: '/api/history', summary, query: historyQuerySchema, body: historySchema }, (query, c) => {
    refuseOtherFilters(c, historyQuerySchema)
    if (!query.tag && !query.connection) throw new UserError('Name the person, with ?tag=user=471 or ?connection=ID.')
    return readHistory(bookOf(threadsFor(c)), query)
  })
  return { routes }
}
