import type { Agent } from 'node:http'
import type { Agent as TlsAgent, RequestOptions } from 'node:https'
import { getProxyForUrl } from 'proxy-from-env'

export const LOOPBACK = /^(localhost|127(\.\d+){3}|::1|\[::1\])$/

/** What sends a request through `HTTPS_PROXY` or `HTTP_PROXY`, unless its host is loopback or in `NO_PROXY`. */
export async function throughProxy(url: URL, direct: Agent | undefined): Promise<RequestOptions | undefined> {
  const proxy = LOOPBACK.test(url.hostname) ? '' : getProxyForUrl(url.href)
  if (!proxy) return undefined
  if (url.protocol === 'http:')
    return { agent: new (await import('http-proxy-agent')).HttpProxyAgent(withScheme(proxy)) }
  // The certificates that were meant for the direct connection hold within the tunnel.
  const { ca, cert, key } = (direct as TlsAgent | undefined)?.options ?? {}
  return { agent: new (await import('https-proxy-agent')).HttpsProxyAgent(withScheme(proxy)), ca, cert, key }
}

/** A bare `host:port` means plain HTTP to other programs, but the library gives it the scheme of the target. */
function withScheme(proxy: string): string {
  const isAsGiven = Object.entries(process.env).some(([name, value]) => /_proxy$/i.test(name) && value === proxy)
  return isAsGiven ? proxy : proxy.replace(/^https:/, 'http:')
}
