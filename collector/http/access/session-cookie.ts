import { scryptSync } from 'node:crypto'
import type { Context } from 'hono'
import { deleteCookie, getSignedCookie, setSignedCookie } from 'hono/cookie'
import { publicPath } from '../../base/public-path.ts'

export const SESSION_SECONDS = 7 * 24 * 3600

export interface SessionCookie {
  isValid(c: Context): Promise<boolean>
  set(c: Context): Promise<void>
  clear(c: Context): void
}

/** A signed expiry time. Nothing is stored, so it holds on every collector that has the same read token. */
export function sessionCookie(readToken: string, publicUrl?: string): SessionCookie {
  // A slow hash, so that neither forging cookies nor holding one is a quick way to try tokens.
  const derived = scryptSync(readToken, 'didtrace session', 36)
  const key = derived.toString('hex', 0, 32)
  // Browsers share cookies between ports, and one host may run collectors with different tokens.
  const name = `didtrace_session_${derived.toString('hex', 32)}`
  // Behind a proxy, the host's other applications are not to be sent the cookie.
  const ownPath = publicPath(publicUrl) || '/'
  function isBehindProxy({ req }: Context): boolean {
    const page = req.header('referer') ?? ''
    if (URL.canParse(page)) return `${new URL(page).pathname}/`.startsWith(`${ownPath}/`)
    return publicUrl !== undefined && req.header('origin') === new URL(publicUrl).origin
  }
  const attributes = (c: Context): Parameters<typeof deleteCookie>[2] => ({
    httpOnly: true,
    sameSite: 'Strict',
    secure: c.req.header('origin')?.startsWith('https:') ?? c.req.header('x-forwarded-proto') === 'https',
  })
  return {
    isValid: async (c) => Number(await getSignedCookie(c, key, name)) > Date.now(),
    set: (c) =>
      setSignedCookie(c, name, String(Date.now() + SESSION_SECONDS * 1000), key, {
        ...attributes(c),
        path: isBehindProxy(c) ? ownPath : '/',
        maxAge: SESSION_SECONDS,
      }),
    clear(c) {
      for (const path of new Set(['/', ownPath])) deleteCookie(c, name, { ...attributes(c), path })
    },
  }
}
