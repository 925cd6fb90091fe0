import type { Context, MiddlewareHandler } from 'hono'
import type { Api } from '../base/api.ts'
import { askerOf } from '../base/engine/reader-header.ts'
import { narrowedTo, type Tenants } from '../base/tenants.ts'
import { setThreads } from '../features/feature.ts'
import type { ThreadReader } from '../threads/read/thread-reader.ts'

/** Here the platform's `?tenant=` only chooses among its own rows. But a problem's id is that of a tenant's view. */
const FILTERED_BY_TENANT = ['/api/threads', '/api/threads.csv', '/api/histogram', '/api/results']

function tenantsFor(c: Context): Tenants {
  const { tenants } = askerOf(c)
  if (tenants === null && FILTERED_BY_TENANT.includes(c.req.path) && !c.req.query('problem')) return null
  return narrowedTo(c.req.query('tenant'), tenants)
}

/** Gives each request the reader of its tenants, or of the one among them that `?tenant=` names. */
export function readerGate(platform: ThreadReader): MiddlewareHandler {
  return async (c, next) => {
    setThreads(c, platform.limitedTo(tenantsFor(c)))
    return next()
  }
}

type Description = ReturnType<Api['getOpenAPI31Document']>

/** Adds `tenant` to the description of every route that does not describe it itself. */
export function withTenantParameter(description: Description): Description {
  const tenant = {
    name: 'tenant',
    in: 'query',
    description: 'Read or act as this tenant',
    schema: { type: 'string' },
  } as const
  for (const [path, { get, post, delete: remove }] of Object.entries(description.paths ?? {})) {
    for (const operation of path === '/api/audit' ? [] : [get, post, remove]) {
      const parameters = operation?.parameters ?? []
      if (operation && !parameters.some((one) => 'name' in one && one.name === tenant.name))
        operation.parameters = [...parameters, tenant]
    }
  }
  return description
}
