import { instanceOf, type HopDraft, type Route } from '../model/draft.ts'
import { UNNAMED } from '../stages/group.ts'
import { failedEvents } from '../stages/status.ts'
import type { Finder } from './finder.ts'
import { because, causeIn, explained, nameFor, quote, theMessage } from './wording.ts'

const VERBS = { send: 'send', forward: 'forward', receive: 'handle' }

/** The errors that nothing else in the thread explains. */
export const handlerError: Finder = ({ routes, events, conversation: { abandoned, endedBy } }, add) => {
  let isExplained = endedBy !== null
  for (const route of routes) {
    for (const hop of route.hops) {
      if (hop.errorRole !== 'cause') continue
      add('fault', route, hop.handler, describe(route, hop))
      isExplained = true
    }
  }
  for (const entry of failedEvents(events)) {
    const { report } = entry
    const handler = report.handler ?? UNNAMED
    const instance = instanceOf(entry)
    const failure = `${nameFor(handler)} reported an error that names no message${instance ? `, on the replica ${nameFor(instance)}` : ''}`
    add(routes.length === 0 ? 'fault' : 'note', null, handler, because(failure, causeIn(report.text)))
  }
  for (const { handler, error, verified } of isExplained ? [] : abandoned) {
    if (verified !== false)
      add('fault', null, handler, because(`${nameFor(handler)} abandoned the exchange`, quote(error ?? '')))
  }
}

/** The errors that follow from another fault, or that later reports overrule. */
export const secondaryError: Finder = ({ routes }, add) => {
  for (const route of routes) {
    for (const hop of route.hops) {
      if (hop.errorRole === null || hop.errorRole === 'cause') continue
      // These are duplicate deliveries.
      if (hop.excuse === 'repeat' || hop.excuse === 'already-removed') continue
      add(hop.errorRole === 'follow-up' ? 'fault' : 'note', route, hop.handler, describe(route, hop))
    }
  }
}

function describe(route: Route, { handler, kind, errorRole, decidedBy, excuse }: HopDraft): string {
  const [who, what] = [nameFor(handler), theMessage(route)]
  const cause = causeIn(explained(decidedBy?.report.text ?? '', kind))
  if (errorRole === 'symptom') return because(`As a result, ${who} reported an error on ${what}`, cause)
  const verb = kind === 'forward' && route.uri?.generic === 'forward' ? 'pass on' : VERBS[kind]
  if (errorRole !== 'overruled') return because(`${who} failed to ${verb} ${what}`, cause)
  switch (excuse) {
    case 'no-address':
      return `${who} had no address to send ${what} to, which is usual with a QR code.`
    case 'recipient-left':
      return `${who} could not send ${what}, since its recipient had closed the connection, as phones do. ${route.uri?.generic === 'ack' ? 'The exchange is complete without it' : 'Its messages stay queued'}.`
    case 'no-handler':
      return `${who} has no handler for ${what}, so its application was not told.`
    case 'unknown-sender':
      return `${who} could not read a message, and so did not know where to send ${what} about it.`
  }
  return because(
    `${who} reported an error on ${what}, which ${route.arrived ? 'arrived' : 'went on'} all the same`,
    cause,
  )
}
