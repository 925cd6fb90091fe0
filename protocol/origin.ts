import { remember } from './remember.ts'

const readOrigin = remember((endpoint) => {
  const url = URL.canParse(endpoint) ? new URL(endpoint) : null
  return url?.host ? { origin: `${url.protocol}//${url.host}` } : null
})

/** An endpoint's scheme, host and port, or `null` if it names no host, as `didcomm:transport/queue` doesn't. */
export function originOf(endpoint: string | null): string | null {
  return endpoint === null ? null : (readOrigin(endpoint)?.origin ?? null)
}
