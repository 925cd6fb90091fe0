import { hash, timingSafeEqual } from 'node:crypto'
import { unescape } from 'node:querystring'

const PATH_PREFIX = '/t/'

export function digest(token: string): Buffer {
  return hash('sha256', token, 'buffer')
}

/** Compares digests, with every token, so that the time taken tells neither a token's text nor its length. */
export function tokenMatcher(tokens: string[]): (offered: string | undefined) => boolean {
  const digests = tokens.map(digest)
  return (offered) => {
    if (!offered) return false
    const offeredDigest = digest(offered)
    return digests.reduce((found, known) => timingSafeEqual(known, offeredDigest) || found, false)
  }
}

/** A bearer token, or the password (else the lone user name) of a URL, which clients send as Basic credentials. */
export function tokenInHeader(authorization: string | undefined): string | undefined {
  const [, scheme, value = ''] = /^(bearer|basic) +(\S+)$/i.exec(authorization ?? '') ?? []
  if (scheme?.toLowerCase() !== 'basic') return value || undefined
  const [user, ...password] = Buffer.from(value, 'base64').toString().split(':')
  return password.join(':') || user || undefined
}

/** What may be the token of `/t/<token>/`, percent-encoded or not. A base64 token can hold slashes of its own. */
export function tokensInPath(url: string, maxSlashes: number): string[] {
  if (!url.startsWith(PATH_PREFIX)) return []
  const [path = ''] = url.slice(PATH_PREFIX.length).split('?', 1)
  const segments = path.split('/', maxSlashes + 1)
  return segments.flatMap((_, last) => {
    const token = segments.slice(0, last + 1).join('/')
    return token.includes('%') ? [token, unescape(token)] : [token]
  })
}
