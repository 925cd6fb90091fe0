import { createCatalogue } from '../../../protocol/catalogue/catalogue.ts'
import { addGet, createApi, type GetRoute } from '../../base/api.ts'
import type { ThreadReader } from '../../threads/read/thread-reader.ts'
import { agentDetail } from '../../threads/totals/agent-detail.ts'
import { listAgents, listTenants } from '../../threads/totals/agents.ts'
import { listEndpoints } from '../../threads/totals/endpoints.ts'
import { protocolFunnels } from '../../threads/totals/funnels.ts'
import { routeGraph } from '../../threads/totals/graph.ts'
import { listLegs } from '../../threads/totals/legs.ts'
import { ROLL_SIZES, type RollSizes } from '../../threads/totals/roll.ts'
import {
  agentDetailSchema,
  agentQuerySchema,
  agentsQuerySchema,
  agentsSchema,
  endpointsSchema,
  legsQuerySchema,
  legsSchema,
  protocolsQuerySchema,
  protocolsSchema,
  routesQuerySchema,
  routesSchema,
  tenantListSchema,
  windowSchema,
  type Window,
} from '../../threads/totals/schemas.ts'
import { Totals } from '../../threads/totals/totals.ts'
import { threadsFor, type Feature, type FeatureContext } from '../feature.ts'
import { refuseOtherFilters } from '../list-filters.ts'
import { ResultCounter } from './result-counter.ts'
import { addResultRoutes } from './result-routes.ts'
import { Roller } from './roller.ts'

/** An answer that takes longer has read many threads live. */
const SLOW_MS = 300

/** The API behind the Routes, Agents and Protocols pages, and the rollups that keep it quick. */
export function createTotals(context: FeatureContext, sizes: RollSizes = ROLL_SIZES): Feature {
  const roller = new Roller(context, sizes)
  const catalogue = createCatalogue(context.config.protocols)
  const counter = new ResultCounter(context, catalogue)
  const routes = createApi()

  function get<Query extends Window, Body extends object>(
    route: GetRoute<unknown, Query, Body>,
    answer: (totals: Totals, query: Query, threads: ThreadReader) => Promise<NoInfer<Body>>,
  ): void {
    addGet(routes, route, async (query, c) => {
      refuseOtherFilters(c, route.query)
      const threads = threadsFor(c)
      const startedAtMs = performance.now()
      try {
        return await answer(await Totals.over(threads, query), query, threads)
      } finally {
        if (threads.scope.tenants === null && performance.now() - startedAtMs > SLOW_MS) roller.hurry()
      }
    })
  }

  get({ path: '/api/routes', summary: 'Who sends to whom', query: routesQuerySchema, body: routesSchema }, routeGraph)
  get({ path: '/api/legs', summary: 'Every leg, sorted', query: legsQuerySchema, body: legsSchema }, listLegs)
  get(
    { path: '/api/endpoints', summary: 'How each endpoint answers', query: windowSchema, body: endpointsSchema },
    listEndpoints,
  )
  get(
    { path: '/api/agents', summary: 'The busiest handlers', query: agentsQuerySchema, body: agentsSchema },
    listAgents,
  )
  get(
    { path: '/api/agent', summary: 'One handler over time', query: agentQuerySchema, body: agentDetailSchema },
    (totals, query, threads) => agentDetail(threads, totals, query),
  )
  get(
    { path: '/api/protocols', summary: 'Funnels and usual times', query: protocolsQuerySchema, body: protocolsSchema },
    (totals, { protocol }) => protocolFunnels(totals, protocol, catalogue),
  )
  addGet(routes, { path: '/api/tenants', summary: 'Tenants and their labels', body: tenantListSchema }, (_, c) =>
    listTenants(threadsFor(c)),
  )
  addResultRoutes(routes)

  return {
    routes,
    async lead(feed) {
      roller.start(feed)
      counter.start(feed.threads)
    },
    async resign() {
      await Promise.all([roller.stop(), counter.stop()])
    },
    async remove(subject) {
      if ('tenant' in subject) await counter.restart()
      await roller.dropStale()
    },
    expire: (beforeMs) => roller.expire(beforeMs),
    warnings: () => roller.failures,
  }
}
