import type { HopDraft, Route } from '../model/draft.ts'
import { nameOf } from '../stages/present.ts'

const MAX_QUOTED = 200
const MAX_NAME = 60

/** "the offer-credential", or "message 7c1e…" for one of no known type. */
export function theMessage(route: Route): string {
  const name = nameOf(route)
  return name === null ? `message ${quote(route.id)}` : `the ${quote(name)}`
}

/** "an ack"; "a delivery or a status". */
export function oneOf(names: string[]): string {
  return names.map((name) => `${/^[aeio]/i.test(name) ? 'an' : 'a'} ${name}`).join(' or ')
}

export function capitalize(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1)
}

/** A stranger's text, on one line and of a length to read. */
export function quote(text: string, maxLength = MAX_QUOTED): string {
  const start = text.length > maxLength ? `${text.slice(0, maxLength).replace(/[\ud800-\udbff]$/, '')}…` : text
  return start.replace(/\s+/g, ' ').trim()
}

/** A handler may go by a `did:peer` that is longer than the rest of the sentence. */
export function nameFor(handler: string): string {
  return quote(handler, MAX_NAME)
}

/** An outcome's explanation, without its token and parentheses. */
export function causeIn(outcomeText: string): string {
  const explanation = outcomeText.trim().replace(/^(err(or)?|pend(ing)?)(?![\w.-])[\s:-]*/i, '')
  return quote(explanation.startsWith('(') && explanation.endsWith(')') ? explanation.slice(1, -1) : explanation)
}

/** Ends a sentence, with its cause if there is one. */
export function because(sentence: string, cause: string): string {
  return cause === '' ? `${sentence}.` : `${sentence}: ${cause}${/[.!?…]$/.test(cause) ? '' : '.'}`
}

const UNITS: [name: string, ms: number][] = [
  ['days', 86_400_000],
  ['h', 3_600_000],
  ['min', 60_000],
  ['s', 1000],
]

export function lengthOfTime(ms: number): string {
  const [name, size] = UNITS.find(([, size]) => ms >= size * (size === 1000 ? 1 : 2)) ?? ['ms', 1]
  return `${Number((ms / size).toFixed(1))} ${name}`
}

/** An error's text, with what Credo means by a mediation record that it can't find for a forward. */
export function explained(errorText: string, kind: HopDraft['kind'] | undefined): string {
  const isUnrouted = kind === 'forward' && /^ERR \(MediationRecord: No record found/.test(errorText)
  return isUnrouted ? "ERR (the recipient's key is in no keylist)" : errorText
}
