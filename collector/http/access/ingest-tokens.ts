import type { IncomingMessage } from 'node:http'
import type { Config } from '../../base/config/config.ts'
import { digest, tokenInHeader, tokensInPath } from './tokens.ts'

/** Who may post, and as which tenant if their token is bound to one. */
export interface Poster {
  tenant?: string
}

const UNBOUND: Poster = {}

/** Gives the function that finds a request's poster. Tokens are looked up by their digests, so its time tells nothing of them. */
export function posterFinder(config: Config): (request: IncomingMessage) => Poster | undefined {
  const all = [
    ...config['ingest-token'].map((token) => ({ token, poster: UNBOUND })),
    ...(config.access?.ingest.map(({ token, tenant }) => ({ token, poster: { tenant } })) ?? []),
  ]
  if (!all.length) return () => UNBOUND
  const posters = new Map(all.map(({ token, poster }) => [digest(token).toString('latin1'), poster]))
  const maxSlashes = Math.max(...all.map(({ token }) => token.split('/').length - 1))
  const posterWith = (token: string | undefined): Poster | undefined =>
    token ? posters.get(digest(token).toString('latin1')) : undefined
  return ({ headers, url = '' }) =>
    posterWith(tokenInHeader(headers.authorization)) ?? tokensInPath(url, maxSlashes).map(posterWith).find(Boolean)
}
