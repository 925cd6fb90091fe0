import { createRoute } from '@hono/zod-openapi'
import { z } from 'zod'
import { json, type Api } from '../../base/api.ts'
import { version } from '../../base/package-root.ts'
import type { EngineClient } from './engine-client.ts'

type Document = ReturnType<Api['getOpenAPI31Document']>

/** Serves one description of the routes of both threads. */
export function addOpenApiRoute(app: Api, engine: EngineClient): void {
  const route = createRoute({
    method: 'get',
    path: '/api/openapi.json',
    summary: 'This description',
    responses: { 200: json(z.record(z.string(), z.unknown()), 'OpenAPI 3.1') },
  })
  app.openapi(route, async (c) => {
    const own = app.getOpenAPI31Document({
      openapi: '3.1.0',
      info: { title: 'didtrace', version },
      security: [{ readToken: [] }],
    })
    const behind = JSON.parse(await engine.control('openapi')) as Document
    const bearer = { type: 'http', scheme: 'bearer' }
    const components = {
      schemas: { ...behind.components?.schemas, ...own.components?.schemas },
      securitySchemes: { readToken: bearer, ingestToken: bearer },
    }
    return c.json({ ...own, paths: { ...behind.paths, ...own.paths }, components } as Record<string, unknown>, 200)
  })
}
