import { DIDCOMM_PREFIX } from '../../../protocol/type-uri.ts'
import type { Route } from '../model/draft.ts'
import type { Finder } from './finder.ts'
import { findSpelling, whoUsed } from './spellings.ts'
import { nameFor, theMessage } from './wording.ts'

const OLD_PREFIX = 'the old did:sov:…;spec/ prefix'

/** An untraced peer spoke with the old prefix, was answered with the new one, and has not been heard from since. */
function unreadAnswer(routes: Route[]): { question: Route; answer: Route; sender: string } | null {
  const answer = routes.at(-1)
  const question = answer?.turn?.answers?.move
  if (!answer || !question?.uri?.legacy || question.from !== null || answer.from === null) return null
  const hasLeft = answer.hops.at(-1)?.outcome === 'OK'
  const isNew = answer.uri?.prefix === DIDCOMM_PREFIX && !answer.uri.legacy
  return hasLeft && isNew && answer.required && !answer.arrived ? { question, answer, sender: answer.from } : null
}

/** The mismatch that may explain a silence, and so goes before it. */
export const prefixBeforeSilence: Finder = ({ routes, conversation }, add) => {
  const found = unreadAnswer(routes)
  if (!found) return
  const { question, answer, sender } = found
  const peer = question.turn?.sender?.role ?? 'other party'
  const text =
    `The ${peer}'s wallet or agent sent ${theMessage(question)} with ${OLD_PREFIX}, and ${nameFor(sender)} sent ` +
    `${theMessage(answer)} with ${DIDCOMM_PREFIX}, which it may be too old to read.`
  add(conversation.debts.length > 0 ? 'fault' : 'note', answer, null, text, {
    hint: 'Ask for the wallet to be updated. Until then, Credo can answer in the old form with useDidSovPrefixWhereAllowed.',
  })
}

export const prefixMismatch: Finder = ({ routes }, add) => {
  const legacy = findSpelling(routes, (uri) => uri.legacy)
  const current = legacy && findSpelling(routes, (uri) => !uri.legacy && uri.prefix === DIDCOMM_PREFIX)
  if (!legacy || !current || unreadAnswer(routes)) return
  const text = `${whoUsed(legacy)} with ${OLD_PREFIX}, and ${whoUsed(current)} with ${DIDCOMM_PREFIX}.`
  add('note', legacy.route, legacy.hop.handler, text)
}
