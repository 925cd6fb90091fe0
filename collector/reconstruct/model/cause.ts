import { clip, oneLine } from '../../base/text.ts'

const MASK = '#'
const OUTCOME = /^\s*ERR(?:OR)?\b[\s:]*/i
const DID = /\bdid:[a-z0-9]+:[\w.:%#-]*\w/g
const URL_TAIL = /(:\/\/[^\s/?#]+)[/?#][^\s)'"]*/g
const BASE64 = /[\w+/-]{32,}={0,2}/g
const WORD = /[\p{L}\p{N}_-]+/gu
const MASKS = /#(?:[.:,/+]#|, #)+/g

function shareOf(word: string, letters: RegExp): number {
  return (word.match(letters)?.length ?? 0) / word.length
}

function isIdOrNumber(word: string): boolean {
  if (/\p{N}/u.test(word) || /^[a-f]{8,}$/i.test(word)) return true
  // One base58 DID in forty has no digit. Unlike a class name, it has many capitals or few vowels.
  if (word.length < 16 || !/[a-z]/.test(word) || !/[A-Z]/.test(word)) return false
  return shareOf(word, /[A-Z]/g) > 0.26 || shareOf(word, /[aeiou]/gi) < 0.24
}

/** What like errors have in common: the explanation, with its ids and numbers masked. */
export function causeOf(text: string, ownIds: (string | null)[] = []): string {
  const explanation = text.slice(0, 2000).replace(OUTCOME, '').trim()
  const masked = oneLine(explanation.replace(/^\((.*)\)$/s, '$1'))
    .replace(URL_TAIL, (url, origin: string) => (url.includes('didcomm.org/') ? url : origin))
    .replace(DID, MASK)
    .replace(BASE64, (run) => (/\d/.test(run) && /[A-Z]/.test(run) ? MASK : run))
    .replace(WORD, (word) => (isIdOrNumber(word) || ownIds.includes(word) ? MASK : word))
    .replace(MASKS, MASK)
    .replace(/\s+/g, ' ')
    .trim()
  return clip(masked, 200) || 'no cause given'
}
