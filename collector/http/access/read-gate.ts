import type { HttpBindings } from '@hono/node-server'
import type { Context } from 'hono'
import type { Logger } from 'pino'
import type { Config } from '../../base/config/config.ts'
import { clientOf } from './addresses.ts'
import { guessLimits, slowGuesses } from './guesses.ts'
import { sessionCookie, type SessionCookie } from './session-cookie.ts'
import { tokenInHeader, tokenMatcher } from './tokens.ts'

/** A token this long is taken to be beyond guessing, so its holder never queues behind a guesser at the same address. */
export const LONG_TOKEN_LENGTH = 20

export interface Denial {
  status: 401 | 429
  error: string
  headers: Record<string, string>
}

export interface ReadGate {
  cookie: SessionCookie
  checkToken(c: Context, token: string): Promise<Denial | undefined>
  /** Checks the request's session cookie or its Authorization header. */
  checkRequest(c: Context): Promise<Denial | undefined>
}

export function unauthorized(error: string): Denial {
  return { status: 401, error, headers: { 'WWW-Authenticate': 'Bearer realm="didtrace"' } }
}

const TOO_MANY: Denial = {
  status: 429,
  error: 'Too many wrong tokens came from this address. Try again in a few seconds.',
  headers: { 'Retry-After': String((guessLimits.waiting * guessLimits.gapMs) / 1000) },
}

export function createReadGate(readToken: string, config: Config, log: Logger): ReadGate {
  const cookie = sessionCookie(readToken, config['public-url'])
  const isReadToken = tokenMatcher([readToken])
  const isIngestToken = tokenMatcher(config['ingest-token'])
  const judge = slowGuesses(isReadToken, (client) => log.warn({ client }, 'Slowing a client that tries wrong tokens'))

  async function checkToken(c: Context, token: string): Promise<Denial | undefined> {
    if (readToken.length >= LONG_TOKEN_LENGTH && isReadToken(token)) return undefined
    if (isIngestToken(token)) return unauthorized('An ingest token can only post reports. This needs the read token.')
    const verdict = await judge(clientOf((c.env as HttpBindings).incoming, Boolean(config['public-url'])), token)
    if (verdict === 'right') return undefined
    return verdict === 'wrong' ? unauthorized('That is not the read token.') : TOO_MANY
  }

  return {
    cookie,
    checkToken,
    async checkRequest(c) {
      // The cookie comes first: a proxy with a password of its own passes its Authorization header on.
      if (await cookie.isValid(c)) return undefined
      const token = tokenInHeader(c.req.header('authorization'))
      return token
        ? checkToken(c, token)
        : unauthorized('This needs the read token, as a bearer token or by signing in.')
    },
  }
}
