import { createRoute, OpenAPIHono } from '@hono/zod-openapi'
import type { Context, ErrorHandler, NotFoundHandler } from 'hono'
import { HTTPException } from 'hono/http-exception'
import type { Logger } from 'pino'
import { z } from 'zod'
import { END_OF_TIME_MS } from './end-of-time.ts'
import { UserError } from './errors.ts'

export type Api = OpenAPIHono

export const errorSchema = z.object({ error: z.string() }).meta({ id: 'Error' })

/** A group of routes whose requests are checked by the schemas that describe them. */
export function createApi(): Api {
  return new OpenAPIHono({
    defaultHook: (result, c) => {
      if (result.success) return
      const causes = result.error.issues.map((issue) => `${issue.path.join('.') || 'body'}: ${issue.message}`)
      return c.json({ error: `The request is not valid (${causes.join('; ')}).` }, 400)
    },
  })
}

/** Describes a JSON body, for `createRoute`. */
export function json<Schema extends z.ZodType>(
  schema: Schema,
  description: string,
): { description: string; content: { 'application/json': { schema: Schema } } } {
  return { description, content: { 'application/json': { schema } } }
}

export interface GetRoute<Params, Query, Body> {
  /** The path, with `{name}` for each of `params`. */
  path: string
  summary: string
  tags?: string[]
  params?: z.ZodObject & z.ZodType<Params>
  query?: z.ZodObject & z.ZodType<Query>
  body: z.ZodType<Body>
  /** Describes the 404 that its answer may throw. */
  missing?: string
}

/** Adds a GET route that answers with JSON. `answer` is given the path's and the query's parameters together. */
export function addGet<Params, Query, Body extends object>(
  api: Api,
  { params, query, body, missing, ...route }: GetRoute<Params, Query, Body>,
  answer: (asked: Params & Query, c: Context) => Promise<NoInfer<Body>>,
): void {
  const responses = {
    200: json(body as z.ZodType<object>, route.summary),
    ...(query && { 400: json(errorSchema, 'A parameter is not valid') }),
    ...(missing && { 404: json(errorSchema, missing) }),
  }
  const request = { params, query } as { params: z.ZodObject; query: z.ZodObject }
  api.openapi(createRoute({ method: 'get', ...route, request, responses }), async (c) => {
    const asked = { ...c.req.valid('param'), ...c.req.valid('query') } as Params & Query
    return c.json(await answer(asked, c), 200) as never
  })
}

export const notFound: NotFoundHandler = (c) =>
  c.json({ error: `There is no ${c.req.method} route at this path.` }, 404)

/** Turns whatever a route throws into a body with an `error` sentence. `explainOutage` picks out temporary errors. */
export function errorHandler(log: Logger, explainOutage?: (error: Error) => string | undefined): ErrorHandler {
  return (error, c) => {
    if (error instanceof HTTPException) return c.json({ error: error.message }, error.status)
    if (error instanceof UserError) return c.json({ error: error.message }, 400)
    const fault = explainOutage?.(error)
    if (fault) return c.json({ error: fault }, 503, { 'retry-after': '5' })
    log.error({ err: error, route: c.req.routePath }, 'A request failed')
    return c.json({ error: 'The collector failed to answer; its log has the cause.' }, 500)
  }
}

export const MAX_PAGE_SIZE = 1000

/** A query parameter; an empty one counts as absent. */
export function parameter<Schema extends z.ZodType>(
  schema: Schema,
): z.ZodOptional<z.ZodType<z.output<Schema> | undefined>> {
  return z.preprocess((value) => (value === '' ? undefined : value), schema.optional()).optional()
}

const HAS_NO_ZONE = /T[\d:.]+$/

/** The nearest time that ClickHouse can hold. */
export function withinEpoch(ms: number): number {
  return Math.min(Math.max(ms, 0), END_OF_TIME_MS)
}

/** An ISO 8601 time (UTC unless it says otherwise) or milliseconds since the epoch, parsed to milliseconds. */
export const timeSchema = z
  .string()
  .transform((text) => {
    if (/^\d+$/.test(text)) return Number(text)
    // An offset's "+" that was not URL-encoded arrives as a space.
    const iso = text.replace(/^(\d{4}-\d\d-\d\d) /, '$1T').replace(' ', '+')
    return /^\d{4}-\d\d-\d\d/.test(iso) ? Date.parse(HAS_NO_ZONE.test(iso) ? `${iso}Z` : iso) : NaN
  })
  .refine((ms) => !Number.isNaN(ms), 'expected an ISO 8601 time or milliseconds since the epoch')
  .transform(withinEpoch)
