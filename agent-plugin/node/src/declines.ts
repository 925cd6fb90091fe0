import { isObject } from '../../../protocol/field.ts'
import { parseTypeUri } from '../../../protocol/type-uri.ts'
import type { Plaintext, TracedMessage } from './message.ts'

/** What Bifold, in English, French and Portuguese, and Credo say when a person declines. A failure has the same code. */
const WALLET_PHRASES = ['Declined', 'Refusé', 'Diminué', 'Recusado', 'Offer declined', 'Request declined']

function normalize(phrase: string): string {
  return phrase.normalize('NFC').trim().replace(/\.$/, '').toLowerCase()
}

/**
 * Gives the test for a problem report by which a person said no. Its whole text must be a known phrase, since "the
 * ledger declined the request" is a failure.
 */
export function declineTest(ownPhrases: readonly string[]): (plaintext: Plaintext, message: TracedMessage) => boolean {
  const phrases = new Set([...WALLET_PHRASES, ...ownPhrases].map(normalize))
  return (plaintext, { type, isV2 }) => {
    if (parseTypeUri(type)?.generic !== 'problem-report') return false
    const { description, body } = plaintext
    const text = isV2 ? isObject(body) && body.comment : isObject(description) && description.en
    return typeof text === 'string' && phrases.has(normalize(text))
  }
}
