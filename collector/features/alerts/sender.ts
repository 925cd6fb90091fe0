import type { Logger } from 'pino'
import { formatTime } from '../../../protocol/time.ts'
import type { Clock } from '../../base/clock.ts'
import type { Job, Jobs } from '../../base/jobs.ts'
import type { ActiveAlerts } from './active-alerts.ts'
import { ChannelError, failureWithCode, type Channel } from './channels/channel.ts'
import type { AlertMetrics } from './metrics.ts'
import { isUnsent, publicPart, type AlertRecord } from './model/alert-record.ts'
import { alertLimits } from './model/limits.ts'
import { notificationOf, type Notification } from './model/notification.ts'
import type { Delivery } from './model/schemas.ts'

export interface SenderOptions {
  name: string
  channel: Channel
  active: ActiveAlerts
  jobs: Jobs
  log: Logger
  clock: Clock
  metrics: AlertMetrics
  baseUrl: string
  /** Whether a delivery is in the store. One that is not could be made again under another id. */
  isStored(delivery: Delivery): boolean
  onChange(): void
}

const FIRST_RETRY_MS = 500
const LAST_RETRY_MS = 30_000
const STOP_GRACE_MS = 2000

/** Sends one channel's notifications until each is taken, in order for each alert. */
export class Sender {
  readonly #options: SenderOptions
  readonly #job: Job
  #sending: AbortController | undefined
  #failure: string | undefined
  #retryMs = 0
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
    if (!this.#failure || (!this.#next() && !this.#keptAlive().length)) return undefined
    return `The alert channel "${this.name}" is failing and will be retried: ${this.#failure}.`
  }

  wake(): void {
    this.#job.wake()
  }

  /** Gives a send that is under way a moment to finish, since it would otherwise be made twice. */
  hurry(): void {
    setTimeout(() => this.#sending?.abort(), STOP_GRACE_MS).unref()
  }

  /** The one tried least, so that a notification which the channel always refuses holds up no other. */
  #next(): { alert: AlertRecord; delivery: Delivery } | undefined {
    const { active, name, isStored } = this.#options
    let next
    for (const alert of active.alerts) {
      const delivery = alert.deliveries.find((one) => one.channel === name && isUnsent(one))
      if (delivery && isStored(delivery) && (!next || delivery.attempts < next.delivery.attempts))
        next = { alert, delivery }
    }
    return next
  }

  async #step(): Promise<number> {
    const { name, channel, clock, active, metrics, baseUrl, onChange } = this.#options
    if (clock.now() < this.#notBeforeMs) return this.#notBeforeMs - clock.now()
    const untilKeepAliveMs = await this.#keepAlive()
    const next = this.#next()
    if (!next) return untilKeepAliveMs

    const { alert, delivery } = next
    const failure = await this.#attempt((signal) =>
      channel.send(notificationOf(publicPart(alert), delivery, baseUrl), signal),
    )
    delivery.attempts++
    if (!failure) Object.assign(delivery, { state: 'sent', error: null, sentAt: formatTime(clock.now()) })
    else if (isUnsent(delivery)) Object.assign(delivery, { state: 'retrying', error: failure.message })
    metrics.countDelivery(name, failure ? 'failed' : 'sent')
    active.save(alert)
    onChange()
    this.#note(failure)
    return this.#retryMs
  }

  #keptAlive(): Notification[] {
    const { channel, active, name, baseUrl } = this.#options
    return (channel.keepAlive ? active.alerts : []).flatMap((alert) => {
      const last = alert.deliveries.findLast((delivery) => delivery.channel === name && delivery.state === 'sent')
      return last && last.reason !== 'resolved' ? [notificationOf(publicPart(alert), last, baseUrl)] : []
    })
  }

  /** Says how long it is until the next is due. */
  async #keepAlive(): Promise<number> {
    const { clock } = this.#options
    const { keepAlive } = this.#options.channel
    if (!keepAlive) return Infinity
    if (clock.now() >= this.#keepAliveAtMs) {
      const firing = this.#keptAlive()
      if (firing.length) this.#note(await this.#attempt((signal) => keepAlive.send(firing, signal)))
      this.#keepAliveAtMs = clock.now() + keepAlive.intervalMs
    }
    return this.#keepAliveAtMs - clock.now()
  }

  async #attempt(send: (signal: AbortSignal) => Promise<void>): Promise<ChannelError | undefined> {
    const sending = (this.#sending = new AbortController())
    const timer = setTimeout(() => sending.abort(), alertLimits.sendMs)
    try {
      await send(sending.signal)
      return undefined
    } catch (error) {
      return error instanceof ChannelError ? error : failureWithCode((error as NodeJS.ErrnoException).code)
    } finally {
      clearTimeout(timer)
    }
  }

  #note(failure: ChannelError | undefined): void {
    const { log, name, clock } = this.#options
    const wasFailing = this.#failure !== undefined
    this.#failure = failure?.message
    this.#retryMs = failure ? Math.min(Math.max(2 * this.#retryMs, FIRST_RETRY_MS), LAST_RETRY_MS) : 0
    this.#notBeforeMs = clock.now() + (failure?.retryAfterMs ?? 0)
    if (failure && !wasFailing) log.warn(`The alert channel "${name}" is failing: ${failure.message}`)
    if (!failure && wasFailing) log.info(`The alert channel "${name}" works again`)
  }
}
