import { createRoute } from '@hono/zod-openapi'
import { bodyLimit } from 'hono/body-limit'
import { z } from 'zod'
import { createApi, errorSchema, json, type Api } from '../../base/api.ts'
import { ROLES } from '../../base/config/access.ts'
import type { Config } from '../../base/config/config.ts'
import { narrowedTo } from '../../base/tenants.ts'
import { reachOf, roleFor } from './grants.ts'
import { isDenial, type ReadGate } from './read-gate.ts'

export const SESSION_PATH = '/api/session'
export const SIGN_IN_BYTES = 16 * 1024

const sessionSchema = z
  .object({
    required: z.boolean().describe('Reads are not open to anyone'),
    signedIn: z.boolean().describe('This client may read; always true where no token is required'),
    user: z.string().optional().describe('With `access` configured: who the client is, if that is known'),
    role: z
      .enum(ROLES)
      .optional()
      .describe('With `access` configured: what they may do in all that they read, or in `?tenant=`'),
    tenants: z.array(z.string()).optional().describe('The tenants that they may read, unless they may read all'),
    hasReadToken: z.boolean().optional().describe('With `access` configured: whether a token can sign in'),
  })
  .meta({ id: 'Session' })

export type Session = z.infer<typeof sessionSchema>

const common = { path: SESSION_PATH, tags: ['Session'], security: [] }
const answer = { 200: json(sessionSchema, 'The session') }

const readRoute = createRoute({ ...common, method: 'get', summary: 'Whether a sign-in is needed', responses: answer })
const signOutRoute = createRoute({ ...common, method: 'delete', summary: 'Sign out', responses: answer })
const signInRoute = createRoute({
  ...common,
  method: 'post',
  summary: 'Exchange the read token for a session cookie',
  middleware: bodyLimit({
    maxSize: SIGN_IN_BYTES,
    onError: (c) => c.json({ error: `A sign-in may hold ${SIGN_IN_BYTES} bytes at most.` }, 413),
  }),
  request: { body: { ...json(z.object({ token: z.string() }), 'The read token'), required: true } },
  responses: {
    ...answer,
    401: json(errorSchema, 'Not the read token'),
    429: json(errorSchema, 'Too many wrong tokens; see Retry-After'),
  },
})

export function sessionRoutes(gate: ReadGate, config: Config): Api {
  const session = (signedIn: boolean): Session => ({ required: !gate.isOpen(), signedIn: signedIn || gate.isOpen() })
  const api = createApi()
  api.openapi(readRoute, async (c) => {
    const found = await gate.identify(c)
    const reader = isDenial(found) ? { name: null, grants: [] } : found
    const tenants = reachOf(reader, 'viewer')
    const identity = {
      user: reader.name ?? undefined,
      role: roleFor(reader, narrowedTo(c.req.query('tenant'), tenants)) ?? roleFor(reader, tenants),
      tenants: tenants?.length ? [...tenants] : undefined,
      hasReadToken: gate.cookie !== undefined,
    }
    return c.json({ ...session(reader.grants.length > 0), ...(config.access && identity) }, 200)
  })
  api.openapi(signInRoute, async (c) => {
    const denial = gate.isOpen() ? undefined : await gate.checkSignIn(c, c.req.valid('json').token.trim())
    if (denial) return c.json({ error: denial.error }, denial.status === 429 ? 429 : 401, denial.headers)
    await gate.cookie?.set(c)
    return c.json(session(true), 200)
  })
  api.openapi(signOutRoute, (c) => {
    gate.cookie?.clear(c)
    return c.json(session(false), 200)
  })
  return api
}
