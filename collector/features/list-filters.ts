import type { Context } from 'hono'
import { HTTPException } from 'hono/http-exception'
import type { z } from 'zod'
import { threadFilterSchema } from '../threads/read/schemas.ts'

/** Any route can be read as a tenant. */
const LIST_FILTERS = Object.keys(threadFilterSchema.shape).filter((name) => name !== 'tenant')

/** Refuses the list's filters that a route lacks, since its answer would pass for one about those threads alone. */
export function refuseOtherFilters(c: Context, query: z.ZodObject | undefined): void {
  const own = Object.keys(query?.shape ?? {})
  const lacking = LIST_FILTERS.filter((name) => !own.includes(name) && c.req.queries(name)?.some(Boolean))
  if (!lacking.length) return
  const takes = [...new Set([...own, 'tenant'])].join(', ')
  throw new HTTPException(400, { message: `This cannot be filtered by ${lacking.join(' or ')}. It takes ${takes}.` })
}
