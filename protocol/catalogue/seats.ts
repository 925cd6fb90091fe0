import type { Protocol, Step } from './protocol.ts'

/** One party's place in a run. */
export interface Seat {
  role: string
  /** The first handler seen in this seat. Replicas may share a seat under other names. */
  handler: string | null
}

export function createSeats({ definition }: Protocol): Seat[] {
  return definition.roles.map((role) => ({ role, handler: null }))
}

/** Whether `handler` holds some other seat while another handler holds this one. */
export function sitsElsewhere(seats: Seat[], seat: Seat | null, handler: string | null): boolean {
  if (seat === null || handler === null || seat.handler === null || seat.handler === handler) return false
  return seats.some((other) => other.handler === handler && other.role !== seat.role)
}

/** The sender's and the recipient's seats for a message that either of two parties may send, or `null` if unclear. */
export function eitherWay([a, b]: [Seat, Seat], from: string | null, to: string | null): [Seat, Seat] | null {
  if ((from !== null && from === a.handler) || (to !== null && to === b.handler)) return [a, b]
  if ((from !== null && from === b.handler) || (to !== null && to === a.handler)) return [b, a]
  if ((a.handler === null) === (b.handler === null) || (from === null && to === null)) return null
  // A handler that is new to the thread takes the empty seat.
  return (a.handler === null) === (from !== null) ? [a, b] : [b, a]
}

/** What a party owes after `step`: the messages that take the run forward, or failing those, any that may follow. */
export function owedAfter(step: Step): Step[] {
  if (step.ends) return []
  const forward = step.next.filter((next) => next.index > step.index)
  const steps = forward.length > 0 ? forward : step.next
  const needed = steps.length > 1 ? steps.filter((next) => next.name !== 'ack') : steps
  return needed.filter((next) => next.from === needed[0]?.from)
}
