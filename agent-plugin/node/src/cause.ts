import type { Settings } from './options.ts'
import { withoutPrivateText } from './private-text.ts'

const MAX_CAUSE_LENGTH = 200
const MAX_READ_LENGTH = 2000
const MAX_CAUSE_DEPTH = 8
/** Credo puts the peer's label after this, and the reasons on later lines. */
const UNDELIVERABLE = /^Message is undeliverable to connection \S+(?= \()/
const REASONS = '). \n\nReasons:'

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
  // Validators and frameworks put the offending message after a line break.
  const [line = ''] = withReasons(text)
    .slice(0, MAX_READ_LENGTH)
    .trimStart()
    .split(/[\r\n\u2028\u2029]/, 1)
  return withoutPrivateText(line)
}

/** Gives Credo's "undeliverable" its first reason in place of the label. */
function withReasons(text: string): string {
  const [start] = UNDELIVERABLE.exec(text) ?? []
  if (start === undefined) return text
  const reasonsAt = text.lastIndexOf(REASONS)
  const reasons = reasonsAt < 0 ? '' : text.slice(reasonsAt + REASONS.length).replace(/^[\s-]+/, '')
  return `${start}: ${reasons || 'no usable endpoint and no open connection'}`
}

function shorten(text: string): string {
  const characters = [...text]
  return characters.length > MAX_CAUSE_LENGTH ? `${characters.slice(0, MAX_CAUSE_LENGTH - 1).join('')}…` : text
}
