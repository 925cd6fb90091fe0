import { ID_IN_QUERY, threadLink } from '../../../protocol/thread-link.ts'
import { session } from '../api/session.svelte.ts'

export type Parameters = Record<string, string | number | null | undefined>

const publicPath = document.documentElement.dataset.root ?? '/'

/**
 * What comes before every path: the path of `--public-url` behind the proxy, and nothing on the collector's own port. It
 * has no slash at its end.
 */
export const root = `${location.pathname}/`.startsWith(publicPath) ? publicPath.slice(0, -1) : ''

/** A path with its query, less the parameters that are empty. */
export function withQuery(path: string, parameters: Parameters = {}): string {
  const query = new URLSearchParams()
  for (const [name, value] of Object.entries(parameters)) {
    if (value !== null && value !== undefined && value !== '') query.set(name, String(value))
  }
  return query.size > 0 ? `${path}?${query}` : path
}

/** What a link or a request needs to reach this path of the collector, as the tenant that the reader has switched to. */
export function href(path: string, parameters?: Parameters): string {
  const url = root + withQuery(path, parameters)
  if (!session.tenant || parameters?.tenant === null || /[?&]tenant=/.test(url)) return url
  return `${url}${url.includes('?') ? '&' : '?'}tenant=${encodeURIComponent(session.tenant)}`
}

export function parametersOf(search: string): Record<string, string | undefined> {
  return Object.fromEntries(new URLSearchParams(search))
}

export function threadHref(id: string): string {
  return href(threadLink(id))
}

/** The id in a thread's address. One that was pasted in unencoded is taken as it is. */
export function threadIdOf(path: string, idInQuery: string | undefined): string | undefined {
  const encoded = /^\/threads\/(.+?)\/?$/.exec(path)?.[1]
  if (encoded === ID_IN_QUERY && idInQuery) return idInQuery
  try {
    return encoded && decodeURIComponent(encoded)
  } catch {
    return encoded
  }
}
