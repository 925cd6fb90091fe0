import { isProblem, type Route } from '../model/draft.ts'
import type { Evidence, Finder } from './finder.ts'
import { nameFor, quote, theMessage } from './wording.ts'

export const problemReport: Finder = (evidence, add) => {
  const { endedBy, isDeclined } = evidence.conversation
  if (endedBy) add(isDeclined ? 'note' : 'fault', endedBy, senderOf(endedBy), describe(endedBy, evidence))
  for (const route of evidence.routes) {
    if (route !== endedBy && isProblem(route)) add('note', route, senderOf(route), describe(route, evidence))
  }
}

function senderOf({ from, turn }: Route): string | null {
  return from ?? turn?.sender?.handler ?? null
}

function describe(route: Route, { conversation, routes, byId, unknownSubject }: Evidence): string {
  const sender = senderOf(route)
  const role = route.turn?.sender?.role
  const who = sender === null ? (role && role !== 'notifier' ? `The ${role}` : 'An untraced party') : nameFor(sender)
  const whom = route.to === null ? '' : ` ${nameFor(route.to)}`
  const sent = `${who} sent${whom} a problem report${route.problemCode === null ? '' : ` (${quote(route.problemCode)})`}`
  if (route === conversation.endedBy && conversation.isDeclined) return `${sent} to say that the person declined.`
  if (unknownSubject !== null)
    return `${sent} about ${quote(unknownSubject)}, a thread or message that nobody has reported.`
  if (route.refusesRepeat) return `${sent} about a repeat, which did not end the protocol.`
  if (routes.length === 1) return `${sent} that names no known thread or message.`

  // The first message's id is also the thread's, so naming it says less than naming any other.
  const named = byId.get(route.parentThreadId ?? '')
  const subject = (named === routes[0] ? null : named) ?? route.turn?.answers?.move ?? named
  const about = subject && subject !== route ? ` about ${theMessage(subject)}` : ''
  if (route === conversation.endedBy) return `${sent}${about}, which ended the protocol.`
  return conversation.endedBy ? `${sent}${about}.` : `${sent}${about}, which did not end the protocol.`
}
