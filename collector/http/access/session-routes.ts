import { createRoute } from '@hono/zod-openapi'
import { bodyLimit } from 'hono/body-limit'
import { z } from 'zod'
import { createApi, errorSchema, json, type Api } from '../../base/api.ts'
import type { ReadGate } from './read-gate.ts'

export const SESSION_PATH = '/api/session'
export const SIGN_IN_BYTES = 16 * 1024

const sessionSchema = z
  .object({
    required: z.boolean().describe('The collector has a read token'),
    signedIn: z.boolean().describe('This client may read; always true where no token is required'),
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

/** The routes for signing in and out. `gate` is absent where there is no read token. */
export function sessionRoutes(gate: ReadGate | undefined): Api {
  const session = (signedIn: boolean): Session => ({ required: Boolean(gate), signedIn: signedIn || !gate })
  const api = createApi()
  api.openapi(readRoute, async (c) => c.json(session(!(await gate?.checkRequest(c))), 200))
  api.openapi(signInRoute, async (c) => {
    const denial = await gate?.checkToken(c, c.req.valid('json').token.trim())
    if (denial) return c.json({ error: denial.error }, denial.status, denial.headers)
    await gate?.cookie.set(c)
    return c.json(session(true), 200)
  })
  api.openapi(signOutRoute, (c) => {
    gate?.cookie.clear(c)
    return c.json(session(false), 200)
  })
  return api
}
