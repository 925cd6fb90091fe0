import { createRoute } from '@hono/zod-openapi'
import type { z } from 'zod'
import { createCatalogue } from '../../../protocol/catalogue/catalogue.ts'
import { createApi, errorSchema, json } from '../../base/api.ts'
import { agentDetail } from '../../threads/totals/agent-detail.ts'
import { listAgents } from '../../threads/totals/agents.ts'
import { protocolFunnels } from '../../threads/totals/funnels.ts'
import { routeGraph } from '../../threads/totals/graph.ts'
import { ROLL_SIZES, type RollSizes } from '../../threads/totals/roll.ts'
import * as schemas from '../../threads/totals/schemas.ts'
import { Totals } from '../../threads/totals/totals.ts'
import type { Feature, FeatureContext } from '../feature.ts'
import { Roller } from './roller.ts'

/** An answer that takes longer has read many threads live. */
const SLOW_MS = 300

/** The API behind the Routes, Agents and Protocols pages, and the rollups that keep it quick. */
export function createTotals(context: FeatureContext, sizes: RollSizes = ROLL_SIZES): Feature {
  const roller = new Roller(context, sizes)
  const catalogue = createCatalogue(context.config.protocols)
  const routes = createApi()

  function get<Query extends z.ZodObject & z.ZodType<schemas.Window>, Body extends z.ZodType<object>>(
    route: { path: string; summary: string; query: Query; body: Body },
    answer: (totals: Totals, query: z.output<Query>) => Promise<z.output<Body>>,
  ): void {
    const { path, summary } = route
    const query: z.ZodObject = route.query
    const body: z.ZodType<object> = route.body
    const responses = { 200: json(body, summary), 400: json(errorSchema, 'A parameter is not valid') }
    routes.openapi(createRoute({ method: 'get', path, summary, request: { query }, responses }), async (c) => {
      const startedAtMs = performance.now()
      const asked = c.req.valid('query') as z.output<Query>
      try {
        return c.json((await answer(await Totals.over(context.threads, asked), asked)) as object, 200)
      } finally {
        if (performance.now() - startedAtMs > SLOW_MS) roller.hurry()
      }
    })
  }

  get(
    { path: '/api/routes', summary: 'Who sends to whom', query: schemas.windowSchema, body: schemas.routesSchema },
    routeGraph,
  )
  get(
    {
      path: '/api/agents',
      summary: 'The busiest handlers',
      query: schemas.agentsQuerySchema,
      body: schemas.agentsSchema,
    },
    listAgents,
  )
  get(
    {
      path: '/api/agent',
      summary: 'One handler over time',
      query: schemas.agentQuerySchema,
      body: schemas.agentDetailSchema,
    },
    (totals, query) => agentDetail(context.threads, totals, query),
  )
  get(
    {
      path: '/api/protocols',
      summary: 'Each protocol’s funnel and usual times',
      query: schemas.protocolsQuerySchema,
      body: schemas.protocolsSchema,
    },
    (totals, { protocol }) => protocolFunnels(totals, protocol, catalogue),
  )

  return {
    routes,
    lead: async (feed) => roller.start(feed),
    resign: () => roller.stop(),
    forget: async (subject) => ('handler' in subject ? roller.forget(subject.handler) : undefined),
    expire: (beforeMs) => roller.expire(beforeMs),
    warnings: () => roller.failures,
  }
}
