import { DIDCOMM_PREFIX, type TypeUri } from '../type-uri.ts'
import { advance, chooseExchange, wayTo, type Exchange } from './exchange.ts'
import type { Protocol, Step } from './protocol.ts'
import { createSeats, eitherWay, sitsElsewhere, type Seat } from './seats.ts'
import { endsProtocol, isAddressee, type Misfit, type Move, type Turn } from './turn.ts'

const NONE: never[] = []

/** One run of a protocol: it reads a thread's messages, in order, against a protocol's definition. */
export class Run<M extends Move> {
  readonly protocol: Protocol
  readonly seats: Seat[]
  readonly exchanges: Exchange<M>[]
  readonly turns: Turn<M>[] = []
  /** The problem report that ended the run. */
  endedBy: Turn<M> | null = null
  /** How many messages must have gone unreported, at the least, unless some were sent again. */
  skipped = 0
  misfits = 0
  private mayGoOn = false

  constructor(protocol: Protocol) {
    this.protocol = protocol
    this.seats = createSeats(protocol)
    const shared = protocol.sharedRole === null ? [null] : this.seats.filter(({ role }) => role === protocol.sharedRole)
    this.exchanges = shared.map((seat) => ({
      seat,
      last: protocol.start,
      lastTurn: null,
      lastRequired: null,
      mayResend: false,
    }))
  }

  /** The protocol's own message of this type. Another major version, and the generic ack, are read by name. */
  stepOf({ uri }: Move): Step | null {
    const counts = uri !== null && (this.isOwn(uri) || uri.generic === 'ack' || uri.generic === 'problem-report')
    return (counts && this.protocol.stepsByName.get(uri.foldedName)) || null
  }

  /** How many unreported messages must come before `move` for it to be next; `Infinity` if no number would do. */
  distanceTo(move: M, step: Step): number {
    return wayTo(chooseExchange(this.exchanges, this.seats, move, step), step)?.skipped ?? Infinity
  }

  take(move: M): void {
    const step = this.stepOf(move)
    const turn: Turn<M> = {
      move,
      step: null,
      sender: null,
      recipient: null,
      alsoTo: NONE,
      answers: null,
      inferred: NONE,
      required: false,
      misfit: null,
    }
    this.turns.push(turn)
    if (move.uri?.generic === 'problem-report') this.takeProblem(turn, step)
    else if (this.isGuest(move.uri)) this.takeGuest(turn)
    else turn.misfit = step ? this.takeStep(turn, step) : this.judgeStranger(move.uri)
    if (turn.misfit) this.misfits++
  }

  /** The sender's and the recipient's seats for a step with fixed roles. */
  seatsFor(exchange: Exchange<M>, { from, to }: Step): [Seat | null, Seat | null] {
    return [this.seatOf(exchange, from), this.seatOf(exchange, to)]
  }

  private takeStep(turn: Turn<M>, step: Step): Misfit | null {
    const { move } = turn
    const exchange = chooseExchange(this.exchanges, this.seats, move, step)
    const way = wayTo(exchange, step)
    const [sender, recipient] = this.partiesTo(move, step, exchange)
    let misfit: Misfit | null = null
    if (this.endedBy && !this.mayGoOn) misfit = { why: 'abandoned' }
    else if (!way) misfit = { why: 'order', after: exchange.last.name }
    else if (
      step.from &&
      (sitsElsewhere(this.seats, sender, move.from) || sitsElsewhere(this.seats, recipient, move.to))
    ) {
      misfit = { why: 'role', role: sender?.role ?? '' }
    }
    // `~please_ack` can ask for an ack of any message.
    if (misfit || !way)
      return move.uri?.generic === 'ack' && !(step.name === 'ack' && this.isOwn(move.uri)) ? null : misfit

    const previous = exchange.lastTurn
    this.seat(turn, step, sender, recipient)
    // The same message again is likelier to be a resend than the end of a round that nobody reported.
    const followsGap = way.skipped > 0 && step !== exchange.last
    const isAnswer = previous && (followsGap || (step.from !== null && isAddressee(sender, previous)))
    if (isAnswer) turn.answers = previous
    if (followsGap && way.proved.length > 0) {
      turn.inferred = way.proved.map((proved) => {
        const [from, to] = this.seatsFor(exchange, proved)
        return { step: proved, sender: from, recipient: to }
      })
    }
    turn.required = way.required
    this.skipped += way.skipped
    this.endedBy = null
    advance(exchange, turn, step)
    if (recipient?.role === this.protocol.sharedRole) this.shareOut(turn, step)
    return null
  }

  /** One message may go to several parties of the shared role. */
  private shareOut(turn: Turn<M>, step: Step): void {
    for (const to of turn.move.alsoTo.slice(0, this.exchanges.length)) {
      const exchange = chooseExchange(this.exchanges, this.seats, { ...turn.move, to }, step)
      if (!exchange.seat || exchange.lastTurn === turn || !wayTo(exchange, step)) continue
      exchange.seat.handler ??= to
      turn.alsoTo = [...turn.alsoTo, exchange.seat]
      advance(exchange, turn, step)
    }
  }

  private takeProblem(turn: Turn<M>, step: Step | null): void {
    const { uri, problemCode } = turn.move
    const exchange = chooseExchange(this.exchanges, this.seats, turn.move, null)
    // A mediator that could not pass a message on may say so, and is no party for that.
    const isFromRelay = turn.move.from !== null && turn.move.from === exchange.lastTurn?.move.lastRelay
    const [sender, recipient] = this.partiesTo(turn.move, step, exchange)
    this.seat(turn, step, isFromRelay ? null : sender, recipient)
    if (exchange.lastTurn && isAddressee(turn.sender, exchange.lastTurn)) turn.answers = exchange.lastTurn
    exchange.mayResend = true
    if (turn.move.refusesRepeat || !endsProtocol(problemCode) || (this.endedBy && !this.mayGoOn)) return

    // Without its code, only what follows tells whether it asked for a resend, or was a DIDComm v2 warning.
    const codes = step?.resendCodes ?? NONE
    const mayBeWarning = uri !== null && !this.isOwn(uri) && uri.major >= 2
    this.mayGoOn = problemCode === null ? codes.length > 0 || mayBeWarning : codes.includes(problemCode)
    this.endedBy = turn
  }

  private isGuest(uri: TypeUri | null): boolean {
    return this.protocol.definition.hostsAnyProtocol === true && uri?.generic === null && !this.isOwn(uri)
  }

  /** As in an unknown protocol, all that is asked of another protocol's messages is that the last one arrives. */
  private takeGuest(turn: Turn<M>): void {
    turn.required = true
    chooseExchange(this.exchanges, this.seats, turn.move, null).lastRequired = turn
  }

  private judgeStranger(uri: TypeUri | null): Misfit | null {
    if (uri === null || uri.generic !== null) return null
    if (!this.isOwn(uri)) {
      const shares = uri.prefix === DIDCOMM_PREFIX && this.protocol.sharesThreadWith.has(uri.foldedFamily)
      return shares ? null : { why: 'foreign' }
    }
    // A later minor version may add messages, and another major version is a finding of its own.
    const isKnown = (version: string): boolean =>
      parseInt(version) === uri.major && Number(version.split('.')[1]) >= uri.minor
    return this.protocol.definition.versions.some(isKnown) ? { why: 'unknown' } : null
  }

  private isOwn(uri: TypeUri): boolean {
    return uri.prefix === this.protocol.prefix && this.protocol.families.has(uri.foldedFamily)
  }

  private seat(turn: Turn<M>, step: Step | null, sender: Seat | null, recipient: Seat | null): void {
    turn.step = step
    turn.sender = sender
    turn.recipient = recipient
    if (sender) sender.handler ??= turn.move.from
    if (recipient) recipient.handler ??= turn.move.to
  }

  private seatOf(exchange: Exchange<M>, role: string | null): Seat | null {
    return exchange.seat?.role === role ? exchange.seat : (this.seats.find((seat) => seat.role === role) ?? null)
  }

  private partiesTo(move: M, step: Step | null, exchange: Exchange<M>): [Seat | null, Seat | null] {
    if (step?.from) return this.seatsFor(exchange, step)
    const [first = null, second = null] = this.seats.filter((seat) => seat === this.seatOf(exchange, seat.role))
    if (exchange.lastTurn === null) return step === null || step.isProblem ? [null, null] : [first, second]
    const { sender, recipient } = exchange.lastTurn
    const [a, b] = sender && recipient && !exchange.seat ? [recipient, sender] : [first, second]
    return (a && b && eitherWay([a, b], move.from, move.to)) ?? [null, null]
  }
}
