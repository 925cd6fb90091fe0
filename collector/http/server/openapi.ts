import { z } from 'zod'
import { addGet, type Api } from '../../base/api.ts'
import { version } from '../../base/package-root.ts'
import type { EngineClient } from './engine-client.ts'

type Document = ReturnType<Api['getOpenAPI31Document']>

/** Serves one description of the routes of both threads. */
export function addOpenApiRoute(app: Api, engine: EngineClient): void {
  const body = z.record(z.string(), z.unknown())
  addGet(app, { path: '/api/openapi.json', summary: 'This description, in OpenAPI 3.1', body }, async () => {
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
    return { ...own, paths: { ...behind.paths, ...own.paths }, components }
  })
}
