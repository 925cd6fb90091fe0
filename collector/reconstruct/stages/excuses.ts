import { isProblem, type Excuse, type HopDraft, type Route } from '../model/draft.ts'
import type { AgentRecord } from '../model/thread.ts'
import { isKeptBy } from './records.ts'
import { isRepeatElsewhere } from './repeats.ts'

// The errors that healthy traffic gives. Each is a note, and raises no alert.

/** ACA-Py's and Credo's words for a peer that has no endpoint and no open connection. */
export const NO_WAY = /\bno (usable )?endpoint\b|\bundeliverable to connection\b|\(MessageSendingError\)/i
export const NO_SUCH_RECORD = /\bnot found\b|\bno (such )?(record|message)\b|\bdoes not exist\b|RecordNotFoundError/i
export const NO_HANDLER = /\bmessage type is not supported\b|\bnot sending problem report in response\b/i

/** Why the `ERR` that ends this hop is no fault, or `null` if it may be one. */
export function excuseFor(route: Route, hop: HopDraft, routes: Route[], records: AgentRecord[]): Excuse | null {
  const isPickup = route.uri?.foldedFamily === 'messagepickup'
  if (hop.kind === 'receive') {
    const text = hop.decidedBy?.report.text ?? ''
    if (route.receipt?.outcome === 'OK' && isRepeatElsewhere(route, hop)) return 'repeat'
    // Two pickups overlapped, and both acknowledged one message.
    if (isPickup && route.turn?.step?.name === 'messages-received' && NO_SUCH_RECORD.test(text))
      return 'already-removed'
    // Credo has no handler for a generic problem report, and the report itself says what went wrong.
    return isProblem(route) && NO_HANDLER.test(text) ? 'no-handler' : null
  }
  if (!hadNoWay(route)) return null
  if (isPickup && ['status', 'delivery', 'batch'].includes(route.uri?.foldedName ?? '')) return 'recipient-left'
  if (isReplyToUnknownSender(routes)) return 'unknown-sender'
  if (route.uri?.generic !== 'ack') return null
  // A wallet that answers a QR code need not leave an address, and the exchange is over without the ack.
  if (isConnectionless(routes[0])) return 'no-address'
  const hasVerified = records.some((record) => isKeptBy(record, hop.handler) && record.verified === true)
  return hasVerified && isOptional(route) ? 'recipient-left' : null
}

/** ACA-Py answers a message that it can't decrypt with a problem report, which it has nowhere to send. */
export function isReplyToUnknownSender(routes: Route[]): boolean {
  const [route] = routes
  if (routes.length !== 1 || !route || !isProblem(route) || route.parentThreadId !== null || !hadNoWay(route))
    return false
  return route.hops.every(
    ({ connectionId, decidedBy }) => connectionId === null && decidedBy?.report.threadId === route.id,
  )
}

/** Whether the protocol is complete without this message. */
export function isOptional({ turn }: Route): boolean {
  return turn?.step?.optional === true && !turn.required
}

function hasNoAddress(hop: HopDraft | undefined): boolean {
  return hop?.kind === 'send' && hop.endpoint === null && hop.outcome === 'ERR'
}

function hadNoWay({ hops }: Route): boolean {
  return hops.length === 1 && hasNoAddress(hops[0]) && NO_WAY.test(hops[0]?.decidedBy?.report.text ?? '')
}

function isConnectionless(opener: Route | undefined): boolean {
  return opener?.arrived === true && (opener.isOffered || hasNoAddress(opener.hops[0]))
}
