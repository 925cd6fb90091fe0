import type { Settings } from './options.ts'

const MAX_CAUSE_LENGTH = 200
const MAX_READ_LENGTH = 2000
const MAX_CAUSE_DEPTH = 8
const URL_IN_TEXT = /(:\/\/)(?:[^\s/?#]*@)?([^\s/?#]*)\S*?(?=[.,:;)'"]*(?:\s|$))/g
const TYPE_URI = /^:\/\/didcomm\.org\/[\w./-]*$/
/** A 32-byte key in base58, bare or as a did:key fingerprint. */
const KEY = /\b[1-9A-HJ-NP-Za-km-z]{43,48}\b/g
/** From the first `{` to the last `}`, with the quotes and list brackets around them. */
const INLINE_DATA = /['"`]?\[*(\{(?:.*\})?)\]*['"`]?/
const LEAD_IN = /[\s:=,([]+$/

/** What an `ERR` says of an error, or of a cause given as text. */
export function describeError(error: unknown, redact: Settings['redactErrors']): string {
  if (redact === true) return error instanceof Error ? shorten(error.name) : 'redacted'
  const [outer, root] = [textOf(error), textOf(rootCause(error))]
  const cause = (outer.includes(root) ? outer : [outer, root].filter(Boolean).join(': ')) || 'unknown error'
  return shorten(redact ? redact(cause) : cause)
}

export function rootCause(error: unknown): unknown {
  let root = error
  for (let depth = 0; depth < MAX_CAUSE_DEPTH && root instanceof Error; depth++) {
    // A host with several addresses fails with an AggregateError that has no text.
    const inner: unknown = root.cause ?? (root.message === '' ? Object(root).errors?.[0] : undefined)
    if (!(inner instanceof Error)) break
    root = inner
  }
  return root
}

/** Scheme, host and port: the rest of an endpoint may hold a secret. */
export function originOf(endpoint: string): string | undefined {
  const [, scheme, host] = /^([a-z][\w+.-]{0,20}:\/\/)(?:[^/?#]*@)?([^/?#]{1,260})/i.exec(endpoint) ?? []
  return scheme && `${scheme}${host}`
}

function textOf(error: unknown): string {
  const text: unknown = typeof error === 'string' ? error : Object(error).message
  if (typeof text !== 'string') return error instanceof Error ? error.name : ''
  // A JSON parser's error quotes its input.
  if (error instanceof SyntaxError && text.includes('JSON')) return 'invalid JSON'
  // Validators and frameworks put the offending message after a line break, or inline as JSON.
  const [line = ''] = text
    .slice(0, MAX_READ_LENGTH)
    .trimStart()
    .split(/[\r\n\u2028\u2029]/, 1)
  return withoutData(line)
    .replace(URL_IN_TEXT, (url, slashes, host) => (TYPE_URI.test(url) ? url : slashes + host))
    .replace(KEY, '[key]')
    .replace(LEAD_IN, '')
}

/** Data within a sentence becomes `…`. Data that ends the sentence, or whose own end is not in sight, is cut off. */
function withoutData(line: string): string {
  const found = INLINE_DATA.exec(line)
  if (!found) return line
  const [quoted, data = ''] = found
  const [before, after] = [line.slice(0, found.index), line.slice(found.index + quoted.length)]
  const count = (pattern: RegExp): number => data.match(pattern)?.length ?? 0
  const isWhole = count(/\{/g) === count(/\}/g) && count(/(?<!\\)"/g) % 2 === 0 && !after.includes('{')
  return isWhole && /[^\s.]/.test(after) ? `${before}…${after}` : before
}

function shorten(text: string): string {
  const characters = [...text]
  return characters.length > MAX_CAUSE_LENGTH ? `${characters.slice(0, MAX_CAUSE_LENGTH - 1).join('')}…` : text
}
