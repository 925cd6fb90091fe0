import type { HopDraft, Route } from '../model/draft.ts'
import type { Conversation } from '../stages/conversation.ts'
import { isFinished } from '../stages/record-states.ts'
import { isKeptBy } from '../stages/records.ts'
import { isOnlyWritten, isUnfinished } from '../stages/status.ts'
import type { Finder } from './finder.ts'
import { capitalize, nameFor, quote, theMessage } from './wording.ts'

const ACK_HINT =
  'Credo asks for this ack, and neither it nor ACA-Py finishes its record without one. The wallet may not have stored the credential.'

export const noReceipt: Finder = ({ routes, conversation }, add) => {
  for (const route of routes) {
    const last = route.hops.at(-1)
    // A hop that failed, or that still has the message, is a finding of its own.
    if (!last || last.outcome === 'ERR' || isUnfinished(last)) continue
    if (isOnlyWritten(route)) add('note', route, last.handler, `${howItLeft(route, last)}.`)
    if (route.arrived) continue
    if (route.isOffered) {
      const text = `${nameFor(last.handler)} offered ${theMessage(route)} as a QR code or link, and nobody has answered it.`
      add('note', route, last.handler, text)
      continue
    }
    const recipient = route.turn?.recipient?.handler ?? null
    // The run is complete without it, and its recipient has never reported: silence is all that can be expected.
    if (!route.required && !route.turn?.required && recipient === null) continue

    const isFault = route.required && (recipient !== null || conversation.debts.length > 0)
    const wait = recipient === null ? waitForAck(route, conversation) : null
    const silence =
      recipient === null ? (wait ?? whatHasNotCome(route, conversation)) : `${nameFor(recipient)} has not reported it`
    add(isFault ? 'fault' : 'note', route, last.handler, `${howItLeft(route, last)}. ${silence}.`, {
      ...(last.endpoint !== null && { endpoint: last.endpoint }),
      ...(isFault && { hint: hintFor(last, recipient) }),
      ...(wait !== null && { hint: ACK_HINT }),
    })
  }
}

/** All that the last handler's report proves, and no more. */
function howItLeft(route: Route, { handler, kind, endpoint, decidedBy, fate }: HopDraft): string {
  const [who, what] = [nameFor(handler), theMessage(route)]
  if (fate) return `${capitalize(what)} seems to have been picked up from ${who}`
  const where = endpoint === null ? '' : ` to ${quote(endpoint)}`
  switch (decidedBy?.reading.handover) {
    case 'accepted':
      return `${who} ${kind === 'forward' ? 'forwarded' : 'delivered'} ${what}${where && `${where}, which accepted it`}`
    case 'written':
      return `${who} wrote ${what} to an open connection, which does not show that it was read`
    case 'picked-up':
      return `${capitalize(what)} was picked up from ${who}`
    case 'external':
      return `${who} handed ${what} to an external queue${where && `, to deliver${where}`}`
    case 'scheduled':
      return `${who} began to deliver ${what}${where}, and stock ACA-Py does not say how that ended`
    default:
      return `${who} ${decidedBy === null ? 'had' : kind === 'send' ? 'sent' : 'forwarded'} ${what}${decidedBy === null ? '' : where}`
  }
}

/** The protocol is complete once a credential is sent, but the issuer's own record is not. */
function waitForAck({ turn, from }: Route, { records }: Conversation): string | null {
  if (turn?.step?.name !== 'issue-credential' || from === null) return null
  const state = records.findLast((record) => isKeptBy(record, from))?.state
  if (!state || isFinished(state)) return null
  return `${nameFor(from)} asked for an ack and still waits for it: its record is ${quote(state)}`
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
  if (decidedBy?.reading.handover === 'external')
    return 'A person may not have answered yet. If other threads get no reply either, check the process that delivers from the queue.'
  const others = endpoint === null ? 'other threads' : `other threads through ${quote(endpoint)}`
  return `A person may not have answered yet. If ${others} get no reply either, suspect the route.`
}
