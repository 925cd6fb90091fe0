import type { Step, Way } from './protocol.ts'
import type { Seat } from './seats.ts'
import type { Move, Turn } from './turn.ts'

/** The exchange between two parties. A protocol has one for each party in its shared role, and else just one. */
export interface Exchange<M extends Move> {
  seat: Seat | null
  last: Step
  lastTurn: Turn<M> | null
  lastRequired: Turn<M> | null
  /** A problem report has asked for the last message again. */
  mayResend: boolean
}

const DIRECT: Way = { skipped: 0, proved: [], required: true }

export function wayTo({ last, mayResend }: Exchange<Move>, step: Step): Way | undefined {
  return mayResend && step === last ? DIRECT : last.ways[step.index]
}

export function advance<M extends Move>(exchange: Exchange<M>, turn: Turn<M>, step: Step): void {
  exchange.last = step
  exchange.lastTurn = turn
  exchange.mayResend = false
  if (turn.required) exchange.lastRequired = turn
}

/** The exchange of the party that a message names, or else the one that it fits best. */
export function chooseExchange<M extends Move>(
  exchanges: Exchange<M>[],
  seats: Seat[],
  move: M,
  step: Step | null,
): Exchange<M> {
  if (exchanges.length === 1) return exchanges[0] as Exchange<M>
  const named = exchanges.find(({ seat }) => {
    const handler = seat?.handler ?? null
    const isAmbiguous = seats.some((other) => other !== seat && other.handler === handler)
    return handler !== null && !isAmbiguous && (handler === move.from || handler === move.to)
  })
  if (named) return named

  const scores = exchanges.map((exchange) => {
    const isBegun = exchange.lastTurn !== null
    const isTaken = exchange.seat?.handler !== null
    const namesAnother = isTaken && (step?.from === exchange.seat?.role ? move.from : move.to) !== null
    const skipped = step ? (wayTo(exchange, step)?.skipped ?? Infinity) : Number(!isBegun)
    // A second name for one party is less likely than one unreported message. Ties go to the emptier seat.
    return skipped + (namesAnother ? 1.5 : 0) + (isTaken ? 0.2 : 0) + (isBegun ? 0.1 : 0)
  })
  return exchanges[scores.indexOf(Math.min(...scores))] as Exchange<M>
}
