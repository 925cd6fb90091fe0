import type { IncomingMessage, ServerResponse } from 'node:http'
import type { HttpBindings } from '@hono/node-server'
import type { Context, MiddlewareHandler } from 'hono'
import type { Logger } from 'pino'
import type { Api } from '../../base/api.ts'
import type { Config } from '../../base/config/config.ts'
import { UserError } from '../../base/errors.ts'
import { isLoopback } from './addresses.ts'
import { hostChecker, isFromOtherSite } from './other-sites.ts'
import { createReadGate, LONG_TOKEN_LENGTH, unauthorized, type Denial } from './read-gate.ts'
import { SESSION_PATH, sessionRoutes } from './session-routes.ts'
import { tokenInHeader, tokenMatcher, tokensInPath } from './tokens.ts'

export interface Access {
  mayIngest(request: IncomingMessage): boolean
  /** Headers for every answer of ingest, refusals too, so that a wallet in a browser can read it. */
  ingestHeaders: Record<string, string>
  /** Answers `OPTIONS` on an ingest path. */
  answerPreflight(request: IncomingMessage, response: ServerResponse): void
  /** Checks every request that is not ingest. It needs the bindings of `@hono/node-server`. */
  guard: MiddlewareHandler
  routes: Api
}

const DATA_PATH = /^\/+(api|jaeger|metrics)(\/|$)/i
const PROBE_PATHS = ['/healthz', '/readyz']
const IMPORT_PATH = '/api/import'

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
  if (isLoopback(config.host) || config['read-token'] || config['allow-open-reads']) return
  throw new UserError(
    `Listening on ${config.host} would let anyone who can reach it read every report. ` +
      'Set --read-token, or --allow-open-reads if you mean that.',
  )
}

function ingestChecker(tokens: string[]): Access['mayIngest'] {
  if (!tokens.length) return () => true
  const matches = tokenMatcher(tokens)
  const maxSlashes = Math.max(...tokens.map((token) => token.split('/').length - 1))
  return ({ headers, url = '' }) =>
    matches(tokenInHeader(headers.authorization)) || tokensInPath(url, maxSlashes).some(matches)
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

export function createAccess(config: Config, log: Logger): Access {
  const { 'read-token': readToken, 'public-url': publicUrl } = config
  const gate = readToken ? createReadGate(readToken, config, log) : undefined
  const mayIngest = ingestChecker(config['ingest-token'])
  const isKnownHost = hostChecker(config)
  const isExposed = !isLoopback(config.host)

  if (isExposed && !readToken) log.warn('Anyone who can reach this collector can read every report')
  if (isExposed && readToken && readToken.length < LONG_TOKEN_LENGTH) {
    log.warn(`The read token is short: use ${LONG_TOKEN_LENGTH} random characters or more`)
  }

  async function checkTokens(c: Context): Promise<Denial | undefined> {
    if (c.req.path === SESSION_PATH) return undefined
    if (gate) return gate.checkRequest(c)
    // Opening reads to a network must not open a way round the ingest token.
    const needsIngestToken = isExposed && c.req.path === IMPORT_PATH && !mayIngest(c.env.incoming)
    return needsIngestToken ? unauthorized('With open reads, an import needs an ingest token.') : undefined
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
    const denial = await checkTokens(c)
    return denial ? c.json({ error: denial.error }, denial.status, denial.headers) : next()
  }

  return { mayIngest, ingestHeaders, answerPreflight, guard, routes: sessionRoutes(gate) }
}
