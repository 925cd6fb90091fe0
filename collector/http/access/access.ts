import type { IncomingMessage, ServerResponse } from 'node:http'
import type { HttpBindings } from '@hono/node-server'
import type { Context, MiddlewareHandler } from 'hono'
import type { Logger } from 'pino'
import type { Api } from '../../base/api.ts'
import { ROLES, type Role } from '../../base/config/access.ts'
import type { Config } from '../../base/config/config.ts'
import type { NewAuditEntry } from '../../base/engine/audit-entry.ts'
import type { Asker } from '../../base/engine/reader-header.ts'
import { UserError } from '../../base/errors.ts'
import { narrowedTo, type Tenants } from '../../base/tenants.ts'
import { isLoopback } from './addresses.ts'
import { hostChecker, isFromOtherSite } from './other-sites.ts'
import { Auditing } from './auditing.ts'
import { reachOf, type Reader } from './grants.ts'
import { posterFinder, type Poster } from './ingest-tokens.ts'
import { createReadGate, isDenial, LONG_TOKEN_LENGTH, unauthorized, type Denial } from './read-gate.ts'
import { SESSION_PATH, sessionRoutes } from './session-routes.ts'

export interface Access {
  /** `undefined` if the request may not post. */
  posterOf(request: IncomingMessage): Poster | undefined
  /** Headers for every answer of ingest, refusals too, so that a wallet in a browser can read it. */
  ingestHeaders: Record<string, string>
  /** Answers `OPTIONS` on an ingest path. */
  answerPreflight(request: IncomingMessage, response: ServerResponse): void
  /** Checks every request that is not ingest. It needs the bindings of `@hono/node-server`. */
  guard: MiddlewareHandler
  routes: Api
  /** Takes up a changed `config.access`, and ends the answers under way to readers who have lost a grant or a tenant. */
  reload(): Promise<void>
}

/** Whom a request that the guard has let in is from. */
export function admittedOf(c: Context): Asker {
  return (c.get('asker') as Asker | undefined) ?? { name: null, tenants: [] }
}

const DATA_PATH = /^\/+(api|jaeger|metrics)(\/|$)/i
const PROBE_PATHS = ['/healthz', '/readyz']
const IMPORT_PATH = '/api/import'
const AUDIT_PATH = /^\/+api\/+audit(\/|$)/i
/** What these hold cannot be told apart by tenant. */
const PLATFORM_PATH = /^\/+(metrics|api\/+(audit|rejections))(\/|$)/i

const ingestHeaders = { 'access-control-allow-origin': '*', 'access-control-expose-headers': 'Retry-After' }

// Strict-Transport-Security is left to the proxy at which TLS ends.
const securityHeaders = Object.entries({
  'content-security-policy':
    "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'; form-action 'self'; object-src 'none'",
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
})

export function checkExposure(config: Config): void {
  if (isLoopback(config.host) || config['read-token'] || config.access || config['allow-open-reads']) return
  throw new UserError(
    `Listening on ${config.host} would let anyone who can reach it read every report. ` +
      'Set --read-token, or --allow-open-reads if you mean that.',
  )
}

function answerPreflight(request: IncomingMessage, response: ServerResponse): void {
  response.writeHead(204, {
    ...ingestHeaders,
    'access-control-allow-methods': 'POST',
    'access-control-allow-headers': request.headers['access-control-request-headers'] ?? '',
    'access-control-allow-private-network': 'true',
    'access-control-max-age': '86400',
  })
  response.end()
}

function neededRole({ req: { method, path } }: Context): Role {
  if (AUDIT_PATH.test(path)) return 'admin'
  return method === 'GET' || method === 'HEAD' ? 'viewer' : 'operator'
}

/** Why a known reader may not make a request, if they may not. */
function objectionTo(c: Context, reader: Reader): string | undefined {
  const { name, grants } = reader
  const needed = neededRole(c)
  const reach = reachOf(reader, needed)
  if (!grants.length) return `${name} is signed in, but has no grant.`
  if (reach?.length === 0) {
    const highest = ROLES.findLast((one) => grants.some(({ role }) => role === one))
    return `This needs the role ${needed}, and ${name} has ${highest}.`
  }
  if (reach !== null && PLATFORM_PATH.test(c.req.path)) return `This needs the role ${needed} for all tenants.`
  if (needed !== 'viewer' && narrowedTo(c.req.query('tenant'), reach)?.length === 0)
    return `This needs the role ${needed} for that tenant.`
  return undefined
}

export function createAccess(config: Config, log: Logger, record: (entry: NewAuditEntry) => Promise<void>): Access {
  const { 'read-token': readToken, 'public-url': publicUrl } = config
  const gate = createReadGate(config, log)
  const auditing = new Auditing(record)
  const isKnownHost = hostChecker(config)
  const isExposed = !isLoopback(config.host)
  /** The requests whose answers are still being sent, such as live streams. */
  const underWay = new Set<Context>()
  let posterOf = posterFinder(config)

  if (isExposed && gate.isOpen()) log.warn('Anyone who can reach this collector can read every report')
  if (isExposed && readToken && readToken.length < LONG_TOKEN_LENGTH) {
    log.warn(`The read token is short: use ${LONG_TOKEN_LENGTH} random characters or more`)
  }

  async function admit(c: Context): Promise<{ reader: Reader; denial?: never } | { reader?: Reader; denial: Denial }> {
    const reader = await gate.identify(c)
    if (isDenial(reader)) return { denial: reader }
    const error = objectionTo(c, reader)
    if (error) return { reader, denial: { status: 403, error, headers: {} } }
    // Opening reads to a network must not open a way round the ingest token.
    if (gate.isOpen() && isExposed && c.req.path === IMPORT_PATH && !posterOf(c.env.incoming))
      return { denial: unauthorized('With open reads, an import needs an ingest token.') }
    return { reader }
  }

  const guard: MiddlewareHandler = async (c, next) => {
    // On Node's own response, since the engine's answers are piped straight into it.
    const { outgoing } = c.env as HttpBindings
    for (const [name, value] of securityHeaders) outgoing.setHeader(name, value)
    if (!PROBE_PATHS.includes(c.req.path) && !isKnownHost(c.req)) {
      return c.json(
        { error: 'The collector does not answer to this host name. Set --public-url or --read-token.' },
        403,
      )
    }
    if (!DATA_PATH.test(c.req.path)) return next()
    outgoing.setHeader('cache-control', 'no-store')
    if (isFromOtherSite(c.req, publicUrl)) {
      return c.json({ error: 'Pages of other sites may only post reports. Behind a proxy, set --public-url.' }, 403)
    }
    if (c.req.path === SESSION_PATH) return next()
    const { reader, denial } = await admit(c)
    if (denial) {
      await auditing.noteRefusal(c, reader?.name ?? null)
      return c.json({ error: denial.error }, denial.status, denial.headers)
    }
    c.set('asker', { name: reader.name, tenants: reachOf(reader, neededRole(c)) } satisfies Asker)
    if (!outgoing.destroyed) underWay.add(c)
    outgoing.once('close', () => underWay.delete(c))
    await next()
    await auditing.noteAnswer(c, reader)
  }

  return {
    posterOf: (request) => posterOf(request),
    ingestHeaders,
    answerPreflight,
    guard,
    routes: sessionRoutes(gate, config),
    async reload() {
      posterOf = posterFinder(config)
      const endIfRefused = async (c: Context): Promise<void> => {
        const { reader, denial } = await admit(c)
        const hasLost = (reach: Tenants): boolean =>
          reach !== null && (admittedOf(c).tenants?.some((tenant) => !reach.includes(tenant)) ?? true)
        if (denial || hasLost(reachOf(reader, neededRole(c)))) (c.env as HttpBindings).outgoing.destroy()
      }
      await Promise.all([...underWay].map(endIfRefused))
    },
  }
}
