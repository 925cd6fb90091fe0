import type { HopDraft, Route } from '../model/draft.ts'
import type { Conversation } from '../stages/conversation.ts'
import type { Finder } from './finder.ts'
import { capitalize, nameFor, quote, theMessage } from './wording.ts'

export const noReceipt: Finder = ({ routes, conversation }, add) => {
  for (const route of routes) {
    const last = route.hops.at(-1)
    // A hop that failed, or that still has the message, is a finding of its own.
    if (route.arrived || !last || last.outcome === 'ERR' || last.outcome === 'PEND') continue
    if (route.isOffered) {
      const text = `${nameFor(last.handler)} offered ${theMessage(route)} as a QR code or link, and nobody has answered it.`
      add('note', route, last.handler, text)
      continue
    }
    const recipient = route.turn?.recipient?.handler ?? null
    // The run is complete without it, and its recipient has never reported: silence is all that can be expected.
    if (!route.required && !route.turn?.required && recipient === null) continue

    const isFault = route.required && (recipient !== null || conversation.debts.length > 0)
    const silence =
      recipient === null ? whatHasNotCome(route, conversation) : `${nameFor(recipient)} has not reported it`
    add(isFault ? 'fault' : 'note', route, last.handler, `${howItLeft(route, last)}. ${silence}.`, {
      ...(last.endpoint !== null && { endpoint: last.endpoint }),
      ...(isFault && { hint: hintFor(last, recipient) }),
    })
  }
}

/** All that the last handler's report proves, and no more. */
function howItLeft(route: Route, { handler, kind, endpoint, decidedBy }: HopDraft): string {
  const [who, what] = [nameFor(handler), theMessage(route)]
  const where = endpoint === null ? '' : ` to ${quote(endpoint)}`
  switch (decidedBy?.reading.handover) {
    case 'accepted':
      return `${who} ${kind === 'forward' ? 'forwarded' : 'delivered'} ${what}${where && `${where}, which accepted it`}`
    case 'written':
      return `${who} wrote ${what} to an open connection, which does not show that it was read`
    case 'picked-up':
      return `${capitalize(what)} was picked up from ${who}`
    case 'scheduled':
      return `${who} began to deliver ${what}${where}, and stock ACA-Py does not say how that ended`
    default:
      return `${who} ${decidedBy === null ? 'had' : kind === 'send' ? 'sent' : 'forwarded'} ${what}${decidedBy === null ? '' : where}`
  }
}

function whatHasNotCome(route: Route, { debts }: Conversation): string {
  const step = route.turn?.step
  const from = step?.to ? ` from the ${step.to}` : ''
  const owed = debts.find(({ after }) => after === route)?.names ?? []
  if (owed.length > 0) return `No ${owed.join(' or ')} has come back${from}`
  const optional = step?.next.filter((next) => next.optional && next.from === step.to).map(({ name }) => name) ?? []
  if (optional.length > 0)
    return `No ${optional.join(' or ')} has come back${from} to confirm it, though none is required`
  return step?.ends ? 'It needs no reply, so only its recipient could confirm it' : 'No recipient has reported it'
}

function hintFor({ endpoint, decidedBy }: HopDraft, recipient: string | null): string {
  if (recipient !== null) return `Check that ${nameFor(recipient)} is running and that its reports get here.`
  if (decidedBy?.reading.handover === 'written') return 'The device may have gone offline before the write.'
  const others = endpoint === null ? 'other threads' : `other threads through ${quote(endpoint)}`
  return `A person may not have answered yet. If ${others} get no reply either, suspect the route.`
}
