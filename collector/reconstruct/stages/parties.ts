import type { Step } from '../../../protocol/catalogue/protocol.ts'
import type { Run } from '../../../protocol/catalogue/run.ts'
import { owedAfter, type Seat } from '../../../protocol/catalogue/seats.ts'
import type { Turn } from '../../../protocol/catalogue/turn.ts'
import { fold } from '../../../protocol/type-uri.ts'
import { isProblem, type Route } from '../model/draft.ts'
import type { AgentRecord, Party } from '../model/thread.ts'
import { waitsForController } from './record-states.ts'
import { isKeptBy } from './records.ts'

/** A party owes one of `names` in answer to `after`. */
export interface Debt {
  after: Route
  seat: Seat | null
  names: string[]
}

export function debtsOf(run: Run<Route>, records: AgentRecord[]): Debt[] {
  const debts: Debt[] = []
  if (run.endedBy) return debts
  for (const exchange of run.exchanges) {
    const { last, lastTurn } = exchange
    // Nobody in particular owes a reply to a QR code.
    if (lastTurn === null || (lastTurn.move.isOffered && !lastTurn.move.arrived)) continue
    const owed = last.ends ? leftToController(lastTurn, records) : owedAfter(last)
    if (last.ends && owed.length === 0) continue
    const seat = (owed[0] && run.seatsFor(exchange, owed[0])[0]) ?? lastTurn.recipient
    // An introducer may skip the proposal to the party that asked, and go straight to the other.
    const isSkipped = seat !== exchange.seat && run.exchanges.some((other) => other.last.index > last.index)
    if (!isSkipped) debts.push({ after: lastTurn.move, seat, names: owed.map((step) => step.name) })
  }
  return debts
}

/** A protocol may end with a presentation or a credential, and its recipient's record show that nobody has looked at it. */
function leftToController({ move, step, recipient }: Turn<Route>, records: AgentRecord[]): Step[] {
  const stateOnceReceived = fold(step?.states.get(recipient?.role ?? '') ?? '')
  const isWaiting = (record: AgentRecord): boolean =>
    isKeptBy(record, move.to) &&
    record.verified === null &&
    waitsForController(record) &&
    fold(record.state ?? '') === stateOnceReceived
  return records.some(isWaiting) ? (step?.next.filter((next) => next.optional && next.from === step.to) ?? []) : []
}

/** Who plays each role, and the last state that each is proved to have reached. */
export function partiesOf(run: Run<Route>, debts: Debt[]): Party[] {
  const { seats, protocol } = run
  const parties: Party[] = seats.map(({ role, handler }) => ({
    role,
    handler,
    state: null,
    inferred: handler === null,
    owes: [],
  }))
  const involved = seats.map((seat, index) => index < 2 || seat.role === protocol.sharedRole)
  const reach = (seat: Seat | null, step: Step | null, arrived: boolean, otherwise: string | null): void => {
    const index = seat ? seats.indexOf(seat) : -1
    const party = parties[index]
    if (!party) return
    involved[index] = true
    if (arrived) party.state = step?.states.get(party.role) ?? otherwise ?? party.state
  }

  for (const turn of run.turns) {
    for (const { step, sender, recipient } of turn.inferred) {
      reach(sender, step, true, null)
      reach(recipient, step, true, null)
    }
    const endsRun = turn === run.endedBy
    if (isProblem(turn.move) && !endsRun) continue
    const otherwise = endsRun && protocol.hasStates ? 'abandoned' : null
    reach(turn.sender, turn.step, true, otherwise)
    reach(turn.recipient, turn.step, turn.move.arrived, otherwise)
    for (const seat of turn.alsoTo) reach(seat, turn.step, true, otherwise)
  }
  for (const { after, seat, names } of debts) {
    const party = seat && after.arrived ? parties[seats.indexOf(seat)] : null
    if (party) party.owes = names
  }
  // A lone problem report doesn't show who played which role.
  return run.turns.some((turn) => turn.sender !== null) ? parties.filter((_party, index) => involved[index]) : []
}
