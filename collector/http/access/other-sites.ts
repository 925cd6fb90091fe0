import { isIP } from 'node:net'
import { hostname } from 'node:os'
import type { HonoRequest } from 'hono'
import type { Config } from '../../base/config/config.ts'
import { withoutBrackets } from './addresses.ts'

function parseUrl(text: string | undefined): URL | undefined {
  return text && URL.canParse(text) ? new URL(text) : undefined
}

/** Stops DNS rebinding, in which a site points a name of its own at this collector. */
export function hostChecker(config: Config): (request: HonoRequest) => boolean {
  const names = ['localhost', config.host, hostname(), parseUrl(config['public-url'])?.hostname]
  const known = new Set(names.map((name) => name?.toLowerCase()))
  return (request) => {
    // A site that rebinds gets no token, cookie or secret, so where one is needed any name will do.
    if (config['read-token'] || config.access) return true
    const name = parseUrl(`http://${request.header('host') ?? 'localhost'}`)?.hostname.replace(/\.$/, '')
    if (!name) return false
    const isServiceName = config['allow-open-reads'] && !name.includes('.')
    return known.has(name) || name.endsWith('.localhost') || isIP(withoutBrackets(name)) !== 0 || isServiceName
  }
}

/** Whether a page of another origin made the request. Following a link is the user's own act. */
export function isFromOtherSite(request: HonoRequest, publicUrl: string | undefined): boolean {
  const site = request.header('sec-fetch-site')
  if (site === 'same-origin') return false
  const origin = request.header('origin')
  if (origin === undefined) {
    const followsLink = request.method === 'GET' && request.header('sec-fetch-dest') === 'document'
    return site !== undefined && site !== 'none' && !followsLink
  }
  const url = parseUrl(origin)
  if (!url) return true
  const ownHost = parseUrl(`${url.protocol}//${request.header('host')}`)?.host
  return url.host !== ownHost && url.origin !== parseUrl(publicUrl)?.origin
}
