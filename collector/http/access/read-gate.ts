import type { HttpBindings } from '@hono/node-server'
import type { Context } from 'hono'
import type { Logger } from 'pino'
import type { Config } from '../../base/config/config.ts'
import { clientOf } from './addresses.ts'
import { holderOf, personIn, type Reader } from './grants.ts'
import { guessLimits, slowGuesses } from './guesses.ts'
import { sessionCookie, type SessionCookie } from './session-cookie.ts'
import { tokenInHeader, tokenMatcher } from './tokens.ts'

/** A token this long is taken to be beyond guessing, so its holder never queues behind a guesser at the same address. */
export const LONG_TOKEN_LENGTH = 20

export interface Denial {
  status: 401 | 403 | 429
  error: string
  headers: Record<string, string>
}

export interface ReadGate {
  /** Absent where there is no read token. */
  cookie: SessionCookie | undefined
  /** Whether anyone may read. */
  isOpen(): boolean
  /** Checks a token that is offered for a session, which only the read token can have. */
  checkSignIn(c: Context, token: string): Promise<Denial | undefined>
  /** Goes by the proxy's headers, the session cookie or the Authorization header. */
  identify(c: Context): Promise<Reader | Denial>
}

export function unauthorized(error: string): Denial {
  return { status: 401, error, headers: { 'WWW-Authenticate': 'Bearer realm="didtrace"' } }
}

export function isDenial(found: Reader | Denial): found is Denial {
  return 'error' in found
}

const ANYONE: Reader = { name: null, grants: [{ role: 'admin' }] }
const READ_TOKEN_HOLDER: Reader = { name: 'read-token', grants: [{ role: 'admin' }] }
const NOT_THE_TOKEN = unauthorized('That is not the read token.')

const TOO_MANY: Denial = {
  status: 429,
  error: 'Too many wrong tokens came from this address. Try again in a few seconds.',
  headers: { 'Retry-After': String((guessLimits.waiting * guessLimits.gapMs) / 1000) },
}

/** `config.access` is read for each request, since a reload replaces it. */
export function createReadGate(config: Config, log: Logger): ReadGate {
  const readToken = config['read-token']
  const cookie = readToken ? sessionCookie(readToken, config['public-url']) : undefined
  const isReadToken = tokenMatcher(readToken ? [readToken] : [])
  const readerWith = (token: string): Reader | undefined =>
    isReadToken(token) ? READ_TOKEN_HOLDER : holderOf(token, config.access)
  const judge = slowGuesses(
    (token) => readerWith(token) !== undefined,
    (client) => log.warn({ client }, 'Slowing a client that tries wrong tokens'),
  )
  const isOpen = (): boolean => !readToken && !config.access

  async function checkToken(c: Context, token: string): Promise<Reader | Denial> {
    const known = token.length >= LONG_TOKEN_LENGTH && readerWith(token)
    if (known) return known
    const ingestTokens = [...config['ingest-token'], ...(config.access?.ingest.map((one) => one.token) ?? [])]
    if (tokenMatcher(ingestTokens)(token))
      return unauthorized('An ingest token can only post reports. This needs the read token.')
    const verdict = await judge(clientOf((c.env as HttpBindings).incoming, Boolean(config['public-url'])), token)
    if (verdict === 'right') return readerWith(token) ?? NOT_THE_TOKEN
    return verdict === 'wrong' ? NOT_THE_TOKEN : TOO_MANY
  }

  return {
    cookie,
    isOpen,
    async checkSignIn(c, token) {
      const found = await checkToken(c, token)
      if (isDenial(found)) return found
      return found === READ_TOKEN_HOLDER ? undefined : unauthorized('A named token is for scripts, and cannot sign in.')
    },
    async identify(c) {
      if (isOpen()) return ANYONE
      const person = personIn((c.env as HttpBindings).incoming.headers, config.access)
      if (person?.grants.length) return person
      // The cookie comes first: a proxy with a password of its own passes its Authorization header on.
      if (await cookie?.isValid(c)) return READ_TOKEN_HOLDER
      if (person) return person
      const token = tokenInHeader(c.req.header('authorization'))
      if (token) return checkToken(c, token)
      return unauthorized(
        config.access
          ? 'This needs a sign-in, or a bearer token.'
          : 'This needs the read token, as a bearer token or by signing in.',
      )
    },
  }
}
