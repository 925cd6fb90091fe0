import type { TypeUri } from '../type-uri.ts'
import type { Step } from './protocol.ts'
import type { Seat } from './seats.ts'

/** What a `Run` needs to know of a reported message. */
export interface Move {
  uri: TypeUri | null
  from: string | null
  to: string | null
  /** Further recipients. */
  alsoTo: string[]
  /** The last mediator that had the message, if its recipient sent no report. */
  lastRelay: string | null
  problemCode: string | null
  /** A problem report that only refuses a repeat of a message, and so ends nothing. */
  refusesRepeat?: boolean
}

/** How a protocol reads one message. */
export interface Turn<M extends Move> {
  move: M
  /** `null` for a message that takes no part in the run. */
  step: Step | null
  sender: Seat | null
  recipient: Seat | null
  alsoTo: Seat[]
  /** The reported message that this one proves to have arrived. */
  answers: Turn<M> | null
  /** Messages that nobody reported, and that must have come just before this one. */
  inferred: { step: Step; sender: Seat | null; recipient: Seat | null }[]
  /** The run is not complete until this message arrives. */
  required: boolean
  misfit: Misfit | null
}

/** Why the protocol doesn't allow a message. */
export type Misfit =
  { why: 'foreign' | 'unknown' | 'abandoned' } | { why: 'role'; role: string } | { why: 'order'; after: string }

export function isAddressee(seat: Seat | null, turn: Turn<Move>): boolean {
  return seat !== null && (seat === turn.recipient || turn.alsoTo.includes(seat))
}

/**
 * Of DIDComm v2's codes, only `e.p.…` ends a protocol. Any other kind of code does, and so does none. The `e.did.…` codes
 * of did-rotate look like DIDComm v2's, but name no scope.
 */
export function endsProtocol(problemCode: string | null): boolean {
  return problemCode === null || !/^[ew]\./.test(problemCode) || /^e\.(p|did)(\.|$)/.test(problemCode)
}
