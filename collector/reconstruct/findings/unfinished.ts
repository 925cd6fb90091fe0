import { instanceOf, type HopDraft, type Route } from '../model/draft.ts'
import type { QueueFate } from '../model/pickups.ts'
import { holdsUp, isUnfinished } from '../stages/status.ts'
import type { Finder } from './finder.ts'
import { because, capitalize, causeIn, lengthOfTime, nameFor, theMessage } from './wording.ts'

const DOING = { send: 'sending', forward: 'forwarding', receive: 'handling' }
const LOST_HINT =
  'Send it again. A queue in memory is lost when its process is killed, and other replicas cannot see it, so use a stored one.'

export const unfinished: Finder = ({ routes }, add) => {
  for (const route of routes) {
    for (const hop of route.hops) {
      if (hop.fate) {
        const { text, hint } = describeFate(route, hop, hop.fate)
        if (holdsUp(route, hop)) add('fault', route, hop.handler, text, { ...(hint && { hint }) })
        else add('note', route, hop.handler, isUnfinished(hop) ? `${text} The exchange is complete without it.` : text)
      } else if (isUnfinished(hop)) {
        add('fault', route, hop.handler, describe(route, hop))
      }
    }
  }
}

function describe(route: Route, { kind, handler, decidedBy }: HopDraft): string {
  const { reading, report } = decidedBy ?? {}
  const started = `${nameFor(handler)} started ${DOING[kind]} ${theMessage(route)} and has not reported finishing`
  if (reading?.direction === 'receive') return `${started}, which is all that ACA-Py shows when a handler throws.`
  return because(started, reading?.opensAttempt ? '' : causeIn(report?.text ?? ''))
}

function describeFate(route: Route, hop: HopDraft, { kind, event }: QueueFate): { text: string; hint?: string } {
  const [who, what] = [nameFor(hop.handler), capitalize(theMessage(route))]
  const later = `${lengthOfTime((event?.atMs ?? 0) - Math.floor(hop.decidedBy?.report.atMs ?? 0))} later`
  const queuedOn = hop.decidedBy && instanceOf(hop.decidedBy)
  const [here, there] = [queuedOn, event?.instance].map((instance) =>
    instance && queuedOn !== event?.instance ? ` on the replica ${nameFor(instance)}` : '',
  )
  switch (kind) {
    case 'lost':
    case 'seems-lost':
      return {
        text: `${what} ${kind === 'lost' ? 'is' : 'seems to be'} lost: ${who} queued it${here}, and its recipient asked for its messages ${later}${there} and got nothing.`,
        hint: LOST_HINT,
      }
    case 'seems-picked-up':
      return {
        text: `${what} was queued at ${who}, and seems to have been picked up: its recipient acknowledged a delivery ${later}.`,
      }
    case 'unacknowledged':
      return {
        text: `${what} ${event ? 'seems to have been' : 'was'} written to an open connection from the queue at ${who}, and was never acknowledged.`,
        hint: 'The device may have gone offline before the write. Check that the queue offers the message again.',
      }
    case 'live-elsewhere':
      return {
        text: `${what} is queued at ${who}${here}, though its recipient had asked for live delivery${there}.`,
        hint: 'A recipient in live mode does not poll. Have the replica that queues a message tell the one that holds the socket.',
      }
    case 'waiting':
      if (!event) return { text: `${what} is queued at ${who}, and nothing shows that it was picked up.` }
      return {
        text: `${what} is queued at ${who} for ${nameFor(event.detail)}, and nothing shows that it was picked up.`,
        hint: `Check that ${nameFor(event.detail)} is running, and that its pickup from ${who} has not stopped.`,
      }
  }
}
