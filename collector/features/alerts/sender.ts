import type { Logger } from 'pino'
import { formatTime } from '../../../protocol/time.ts'
import { backoffMs, type Backoff } from '../../base/backoff.ts'
import { HOUR_MS, MINUTE_MS, type Clock } from '../../base/clock.ts'
import type { Job, Jobs } from '../../base/jobs.ts'
import type { ActiveAlerts } from './active-alerts.ts'
import {
  ChannelError,
  failureWithCode,
  timeoutOf,
  type Channel,
  type FailureKind,
  type Sending,
} from './channels/channel.ts'
import { configuredName, sendOne } from './channels/channels.ts'
import type { Controls } from './controls.ts'
import type { ProblemLinks } from './problem-links.ts'
import type { AlertMetrics } from './metrics.ts'
import { isUnsent, publicPart, type AlertRecord } from './model/alert-record.ts'
import { digestOf } from './model/message.ts'
import { notificationOf, type Notification } from './model/notification.ts'
import type { Delivery } from './model/schemas.ts'
import { digestWith, firstOf, owedTo, type Owed } from './owed.ts'

export interface SenderOptions {
  name: string
  channel: Channel
  active: ActiveAlerts
  jobs: Jobs
  log: Logger
  clock: Clock
  metrics: AlertMetrics
  baseUrl: string
  links: ProblemLinks
  controls(): Promise<Controls>
  /** Whether a delivery is in the store. One that is not could be made again under another id. */
  isStored(delivery: Delivery): boolean
  mayTell(channel: string, alert: AlertRecord): boolean
  onChange(): void
}

const FAR_OFF = { firstMs: MINUTE_MS, lastMs: HOUR_MS }
/** After each kind of failure: how long the whole channel waits, how long that one delivery does, and what is said. */
const POLICIES: Record<FailureKind, { channel?: Backoff; delivery?: Backoff; state: string }> = {
  outage: { channel: { firstMs: 500, lastMs: 30_000 }, state: 'is failing and will be retried' },
  setup: { channel: FAR_OFF, state: 'is failing and needs mending' },
  content: { channel: { firstMs: 2000, lastMs: MINUTE_MS }, delivery: FAR_OFF, state: 'is failing and needs mending' },
  deferred: { delivery: { firstMs: 2000, lastMs: 10 * MINUTE_MS }, state: 'is failing in part and will be retried' },
  undeliverable: { state: 'is failing in part and needs mending' },
}
const STOP_GRACE_MS = 2000
const SILENCE_CHECK_MS = 1000
/** A receiver whose clock is far behind takes an alert's end only once that time has come there. */
const END_REPEAT_MS = 5 * MINUTE_MS

/** Sends one channel's notifications until each is taken, at the pace that the channel allows. */
export class Sender {
  readonly #options: SenderOptions
  readonly #job: Job
  /** The deliveries that wait by themselves, while others go ahead. */
  readonly #held = new WeakMap<Delivery, { untilMs: number; failure?: ChannelError }>()
  /** By alert, the ends that a channel with `keepAlive` is told of again. */
  readonly #ended = new Map<string, { notification: Notification; untilMs: number }>()
  #sending: AbortController | undefined
  #failure: ChannelError | undefined
  #failuresInRow = 0
  #notBeforeMs = 0
  #keepAliveAtMs = 0

  constructor(options: SenderOptions) {
    this.#options = options
    this.#job = options.jobs.repeat(`Sending alerts to "${options.name}"`, () => this.#step())
  }

  get name(): string {
    return this.#options.name
  }

  get warning(): string | undefined {
    const owed = this.#owed()
    const stillMatters = owed.length || this.#keptAlive().length || this.#failure?.kind === 'undeliverable'
    const failure =
      (stillMatters && this.#failure) || owed.map(({ lead }) => this.#held.get(lead)?.failure).find(Boolean)
    // Warnings need no token to read, so they leave out whose mail address it is.
    return failure && this.#describe(failure).replace(/\S+@/g, '…@')
  }

  wake(): void {
    this.#job.wake()
  }

  /** Stops telling again of alerts that have ended, since what was sent may name something that is to be forgotten. */
  dropEnded(): void {
    this.#ended.clear()
  }

  /** Gives a send that is under way a moment to finish, since it would otherwise be made twice. */
  hurry(): void {
    setTimeout(() => this.#sending?.abort(), STOP_GRACE_MS).unref()
  }

  #owed(): Owed[] {
    const { active, name, channel, isStored } = this.#options
    return owedTo(name, channel.readers, active.alerts).filter(({ lead }) => isStored(lead))
  }

  /** Makes one attempt at most, and says how long it is until the next. */
  async #step(): Promise<number> {
    const { channel, clock } = this.#options
    const elapsedMs = clock.elapsedMs()
    if (elapsedMs < this.#notBeforeMs) return this.#notBeforeMs - elapsedMs

    const keepAlive = channel.readers === 'programs' ? channel.keepAlive : undefined
    if (keepAlive && elapsedMs >= this.#keepAliveAtMs) {
      for (const [id, { untilMs }] of this.#ended) if (untilMs < elapsedMs) this.#ended.delete(id)
      const all = [...this.#keptAlive(), ...[...this.#ended.values()].map(({ notification }) => notification)]
      if (all.length) await this.#attempt((signal) => keepAlive.send(all, { signal }))
      this.#keepAliveAtMs = Math.max(elapsedMs, this.#notBeforeMs) + keepAlive.intervalMs
      return 0
    }

    const owed = this.#owed()
    const dueAtMs = ({ lead }: Owed): number => this.#held.get(lead)?.untilMs ?? 0
    const due = owed.filter((one) => dueAtMs(one) <= elapsedMs)
    const first = firstOf(due)
    if (!first) return Math.min(keepAlive ? this.#keepAliveAtMs : Infinity, ...owed.map(dueAtMs)) - elapsedMs
    if (!(await this.#holdIfSilenced(first, due))) await this.#deliver(first, due)
    return 0
  }

  /** A silence may have begun while a delivery waited. Says whether the first is held back now. */
  async #holdIfSilenced(first: Owed, due: Owed[]): Promise<boolean> {
    const { clock, controls } = this.#options
    const { attempts, createdAt, reason } = first.lead
    if (reason === 'resolved' || (!attempts && clock.now() - Date.parse(createdAt) < SILENCE_CHECK_MS)) return false
    // A store that is down must not keep a notification from going out.
    const known = await controls().catch(() => undefined)
    const silenced = due.filter(
      ({ alert, lead }) => lead.reason !== 'resolved' && known?.attentionTo(alert).silencedUntil,
    )
    for (const { lead } of silenced) this.#held.set(lead, { untilMs: clock.elapsedMs() + SILENCE_CHECK_MS })
    return silenced.includes(first)
  }

  async #deliver(first: Owed, due: Owed[]): Promise<void> {
    const { channel, clock, onChange } = this.#options
    const digest = channel.readers === 'people' ? digestWith(first, due, clock.now()) : undefined
    const notify = ({ alert, lead }: Owed): Notification => this.#notification(alert, lead)
    const failure = await this.#attempt((signal) => {
      const attempt = { signal, takenBy: first.lead.takenBy }
      if (digest && channel.readers === 'people')
        return channel.send(digestOf(digest.map(notify), clock.now()), attempt)
      return sendOne(channel, notify(first), attempt)
    })
    this.#ended.delete(first.alert.id)
    if (!failure && first.lead.reason === 'resolved' && channel.readers === 'programs' && channel.keepAlive)
      this.#ended.set(first.alert.id, { notification: notify(first), untilMs: clock.elapsedMs() + END_REPEAT_MS })
    const backoff = failure && POLICIES[failure.kind].delivery
    const hold = backoff && { failure, untilMs: clock.elapsedMs() + backoffMs(backoff, first.lead.attempts + 1) }
    for (const owed of digest ?? [first]) {
      this.#record(owed, failure)
      if (hold) this.#held.set(owed.lead, hold)
    }
    onChange()
  }

  #record({ alert, lead, deliveries }: Owed, failure: ChannelError | undefined): void {
    const { name, clock, active, metrics } = this.#options
    const isGivenUp = failure?.kind === 'undeliverable'
    for (const delivery of deliveries) {
      delivery.attempts++
      if (!failure) Object.assign(delivery, { state: 'sent', error: null, sentAt: formatTime(clock.now()) })
      else if (isUnsent(delivery))
        Object.assign(delivery, { state: isGivenUp ? 'cancelled' : 'retrying', error: failure.message })
      metrics.countDelivery(name, isGivenUp ? 'cancelled' : failure ? 'failed' : 'sent')
      if (!failure) delete delivery.takenBy
    }
    if (failure?.takenBy) lead.takenBy = failure.takenBy
    active.save(alert)
  }

  #notification(alert: AlertRecord, delivery: Delivery): Notification {
    return notificationOf(publicPart(alert, this.#options.links.problemOf(alert)), delivery, this.#options.baseUrl)
  }

  #keptAlive(): Notification[] {
    const { channel, active, name, mayTell } = this.#options
    return (channel.readers === 'programs' && channel.keepAlive ? active.alerts : []).flatMap((alert) => {
      // A peer that was added after the alert opened goes by what the first was told.
      const toldAs = alert.deliveries.some((delivery) => delivery.channel === name) ? name : configuredName(name)
      const last = alert.deliveries.findLast((delivery) => delivery.channel === toldAs && delivery.state === 'sent')
      return last && last.reason !== 'resolved' && mayTell(name, alert) ? [this.#notification(alert, last)] : []
    })
  }

  async #attempt(send: (signal: AbortSignal) => Sending): Promise<ChannelError | undefined> {
    const sending = (this.#sending = new AbortController())
    const timer = setTimeout(() => sending.abort(), timeoutOf(this.#options.channel))
    try {
      this.#note(undefined, (await send(sending.signal)) ?? 0)
    } catch (error) {
      const failure = error instanceof ChannelError ? error : failureWithCode((error as NodeJS.ErrnoException).code)
      this.#note(failure, failure.retryAfterMs)
    } finally {
      clearTimeout(timer)
    }
    return this.#failure
  }

  #note(failure: ChannelError | undefined, askedMs: number): void {
    const { log, name, channel, clock } = this.#options
    const last = this.#failure
    this.#failure = failure
    this.#failuresInRow = failure?.kind === last?.kind ? this.#failuresInRow + 1 : 1
    const backoff = failure && POLICIES[failure.kind].channel
    const intervalMs = channel.readers === 'people' ? channel.intervalMs : 0
    const pauseMs = Math.max(askedMs, intervalMs, backoff ? backoffMs(backoff, this.#failuresInRow) : 0)
    this.#notBeforeMs = clock.elapsedMs() + pauseMs
    if (failure && failure.kind !== last?.kind) log.warn(this.#describe(failure))
    if (!failure && last) log.info(`The alert channel "${name}" works again`)
  }

  #describe({ kind, message }: ChannelError): string {
    return `The alert channel "${this.name}" ${POLICIES[kind].state}: ${message}.`
  }
}
