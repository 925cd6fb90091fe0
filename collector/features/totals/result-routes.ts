import { createRoute } from '@hono/zod-openapi'
import { z } from 'zod'
import { addGet, errorSchema, json, type Api } from '../../base/api.ts'
import { csvHeaders, csvLines } from '../../base/csv.ts'
import { resultSchema } from '../../reconstruct/model/thread.ts'
import { listReleases, releasesSchema } from '../../threads/totals/releases.ts'
import { listResults, resultsQuerySchema, resultsSchema } from '../../threads/totals/results.ts'
import { Totals } from '../../threads/totals/totals.ts'
import { threadsFor } from '../feature.ts'
import { refuseOtherFilters } from '../list-filters.ts'

const resultsRoute = createRoute({
  method: 'get',
  path: '/api/results',
  summary: 'What threads came to, by day and protocol',
  request: { query: resultsQuerySchema },
  responses: {
    200: {
      description: 'The totals',
      content: { 'application/json': { schema: resultsSchema }, 'text/csv': { schema: z.string() } },
    },
    400: json(errorSchema, 'A parameter is not valid'),
  },
})

export function addResultRoutes(api: Api): void {
  api.openapi(resultsRoute, async (c) => {
    refuseOtherFilters(c, resultsQuerySchema)
    const query = c.req.valid('query')
    const results = await listResults(threadsFor(c), query)
    if (query.format !== 'csv') return c.json({ results }, 200)
    const columns = ['at', 'protocol', ...(query.by ? [query.by] : []), ...resultSchema.options] as const
    const rows = results.map((total) => columns.map((column) => total[column]))
    return c.body(csvLines([[...columns], ...rows]), 200, csvHeaders('results.csv')) as never
  })
  addGet(api, { path: '/api/releases', summary: 'When each release began', body: releasesSchema }, async (_, c) => {
    refuseOtherFilters(c, undefined)
    return listReleases(await Totals.over(threadsFor(c), {}))
  })
}
