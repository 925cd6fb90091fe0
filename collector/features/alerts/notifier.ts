import { randomBytes } from 'node:crypto'
import { appendTo } from '../../../protocol/append-to.ts'
import { formatTime } from '../../../protocol/time.ts'
import type { Rule } from '../../base/config/alert-rules.ts'
import { watchedTenants } from '../../base/config/watched-tenants.ts'
import type { Job, Jobs } from '../../base/jobs.ts'
import type { FeatureContext } from '../feature.ts'
import type { ActiveAlerts } from './active-alerts.ts'
import type { AlertLog } from './alert-log.ts'
import type { Channel } from './channels/channel.ts'
import { configuredName, mayTell } from './channels/channels.ts'
import { isMeasured } from './conditions/measures.ts'
import { readControls, type Attention, type Controls } from './controls.ts'
import type { AlertMetrics } from './metrics.ts'
import { audienceOf, isUnsent, OTHER_CAUSES, type AlertRecord } from './model/alert-record.ts'
import { alertLimits } from './model/limits.ts'
import { dashboardUrl } from './model/notification.ts'
import type { Delivery } from './model/schemas.ts'
import type { ProblemLinks } from './problem-links.ts'
import { Sender } from './sender.ts'

export interface NotifierOptions extends Pick<FeatureContext, 'config' | 'log' | 'clock' | 'store'> {
  channels: Map<string, Channel>
  metrics: AlertMetrics
  alertLog: AlertLog
  active: ActiveAlerts
  jobs: Jobs
  links: ProblemLinks
}

const LONGEST_PAUSE_MS = 60_000
// Another collector may end a silence, and cannot wake this one.
const SHARED_POLL_MS = 5000
/** How long an alert that has flapped must stay resolved before its channels are told. */
const FLAP_HOLD_MS = 5 * 60_000

/** The shortest and longest pause before an alert of many causes tells of more. In between, it doubles each time. */
const NEWS_PAUSE_MS = { first: 5000, last: 10 * 60_000 }

function repeatPauseMs({ cause, count, openedAt, told }: AlertRecord, repeatMs: number): number {
  if (cause !== OTHER_CAUSES || !told?.count || count <= told.count) return repeatMs
  return Math.min(Math.max(told.atMs - Date.parse(openedAt), NEWS_PAUSE_MS.first), NEWS_PAUSE_MS.last, repeatMs)
}

/** What an alert's channels are owed next, and from when, leaving acknowledgements and silences aside. */
function owedBy(alert: AlertRecord, repeatMs: number): { reason: Delivery['reason']; atMs: number } | undefined {
  const { state, told, resolvedAt, hasFlapped, isClosed } = alert
  if (state === 'firing') {
    if (told?.state !== 'firing') return { reason: 'opened', atMs: 0 }
    return { reason: 'repeated', atMs: told.atMs + repeatPauseMs(alert, repeatMs) }
  }
  if (told?.state === 'resolved') return undefined
  return { reason: 'resolved', atMs: hasFlapped && !isClosed ? Date.parse(resolvedAt ?? '') + FLAP_HOLD_MS : 0 }
}

/** Closes alerts that have gone quiet, and turns the gap between an alert's state and what was told into deliveries. */
export class Notifier {
  readonly senders: Sender[]
  readonly #options: NotifierOptions
  readonly #rules: Map<string, Rule>
  readonly #unstored = new Set<Delivery>()
  readonly #job: Job
  readonly #mayTell: ReturnType<typeof mayTell>
  readonly #watchedTenants: Set<string>

  constructor(options: NotifierOptions) {
    const { config, channels, active, jobs, alertLog } = (this.#options = options)
    this.#rules = new Map(config.alerts.rules.map((rule) => [rule.name, rule]))
    this.#mayTell = mayTell(config)
    this.#watchedTenants = new Set(watchedTenants(config))
    for (const alert of active.alerts)
      this.#cancel(
        alert,
        'the channel is no longer configured',
        (name) => !channels.has(name) || !this.#mayTell(name, alert),
      )

    const saving = jobs.repeat('Storing alert deliveries', async () => {
      await alertLog.flush()
      return Infinity
    })
    const isStored = (delivery: Delivery): boolean => !this.#unstored.has(delivery)
    const controls = (): Promise<Controls> => readControls(options.store.writes, options.clock)
    const shared = {
      ...options,
      controls,
      baseUrl: dashboardUrl(config),
      isStored,
      mayTell: this.#mayTell,
      onChange: saving.wake,
    }
    this.senders = [...channels].map(([name, channel]) => new Sender({ ...shared, name, channel }))
    this.#job = jobs.repeat('Preparing alert notifications', () => this.#step())
  }

  wake(): void {
    this.#job.wake()
  }

  async #step(): Promise<number> {
    const { config, clock, store, active, alertLog } = this.#options
    const nowMs = clock.now()
    let nextMs = nowMs + LONGEST_PAUSE_MS
    for (const alert of active.alerts) {
      const closesAtMs = this.#closesAtMs(alert)
      if (closesAtMs <= nowMs) active.close(alert)
      else nextMs = Math.min(nextMs, closesAtMs)
    }

    const isDue = (alert: AlertRecord): boolean => (this.#owedBy(alert)?.atMs ?? Infinity) <= nowMs
    const due = new Set(active.alerts.filter(isDue))
    const controls = due.size ? await readControls(store.writes, clock) : undefined
    const isSent = (alert: AlertRecord): boolean => !alert.told || !this.#isHeld(alert, controls?.attentionTo(alert))
    const isQuoted = (alert: AlertRecord): boolean => !alert.forTenant || this.#channelsOf(alert).length > 0
    await this.#options.links.prepare([...due].filter((alert) => isSent(alert) && isQuoted(alert)))
    for (const alert of active.alerts) {
      const attention = due.has(alert) && isDue(alert) && controls?.attentionTo(alert)
      if (attention && !this.#tell(alert, attention)) {
        if (attention.silencedUntil) nextMs = Math.min(nextMs, Date.parse(attention.silencedUntil))
        if (config['clickhouse-url']) nextMs = Math.min(nextMs, nowMs + SHARED_POLL_MS)
      } else {
        nextMs = Math.min(nextMs, this.#owedBy(alert)?.atMs ?? Infinity)
      }
    }
    const waiting = new Map<string, AlertRecord[]>()
    for (const alert of active.alerts) if (alert.isClosed) appendTo(waiting, audienceOf(alert), alert)
    for (const own of waiting.values())
      for (const alert of own.slice(0, -alertLimits.waitingAlerts)) this.#cancel(alert, 'too many were waiting')

    await alertLog.flush()
    if (this.#unstored.size) {
      const channels = new Set([...this.#unstored].map(({ channel }) => channel))
      this.#unstored.clear()
      for (const sender of this.senders) if (channels.has(sender.name)) sender.wake()
    }
    return Math.max(1, nextMs - clock.now())
  }

  #closesAtMs(alert: AlertRecord): number {
    const { config } = this.#options
    const rule = this.#rules.get(alert.rule)
    if (alert.isClosed) return Infinity
    if (!rule || (alert.forTenant && !this.#watchedTenants.has(alert.forTenant))) return 0
    const afterMs = ('resolve-after' in rule && rule['resolve-after']) || config.alerts['resolve-after']
    if (!isMeasured(rule)) return Date.parse(alert.lastSeenAt) + afterMs
    return alert.resolvedAt ? Date.parse(alert.resolvedAt) + afterMs : Infinity
  }

  #owedBy(alert: AlertRecord): ReturnType<typeof owedBy> {
    return owedBy(
      alert,
      this.#rules.get(alert.rule)?.['repeat-interval'] ?? this.#options.config.alerts['repeat-interval'],
    )
  }

  #isHeld(alert: AlertRecord, attention: Attention | undefined): boolean {
    const reason = this.#owedBy(alert)?.reason
    return Boolean(
      (reason !== 'resolved' && attention?.silencedUntil) || (reason === 'repeated' && attention?.acknowledgedAt),
    )
  }

  /** Makes the deliveries that are due, and says `false` if they are held back. */
  #tell(alert: AlertRecord, attention: Attention): boolean {
    const reason = this.#owedBy(alert)?.reason
    if (!reason || this.#isHeld(alert, attention)) return false
    // Whoever was told that it fired learns that it is over, even in a silence.
    const isUnheardOf = attention.silencedUntil && alert.told?.state !== 'firing'
    for (const channel of isUnheardOf ? [] : this.#channelsOf(alert)) this.#addDelivery(alert, channel, reason)
    alert.told = { state: alert.state, atMs: this.#options.clock.now(), count: alert.count }
    this.#options.active.save(alert)
    return true
  }

  #channelsOf(alert: AlertRecord): string[] {
    const rule = this.#rules.get(alert.rule)
    const wanted = rule ? rule.channels : alert.deliveries.map(({ channel }) => configuredName(channel))
    return [...this.#options.channels.keys()].filter(
      (name) => this.#mayTell(name, alert) && (wanted?.includes(configuredName(name)) ?? true),
    )
  }

  #addDelivery(alert: AlertRecord, channel: string, reason: Delivery['reason']): void {
    const earlier = alert.deliveries.filter((delivery) => delivery.channel === channel)
    const unsent = earlier.filter(isUnsent)
    // A recipient who cannot be reached must not keep reminders from the others.
    if (reason === 'repeated' && unsent.length && !unsent.at(-1)?.takenBy) return
    const delivery: Delivery = {
      id: randomBytes(12).toString('hex'),
      channel,
      reason,
      state: 'pending',
      attempts: 0,
      error: null,
      createdAt: formatTime(this.#options.clock.now()),
      sentAt: null,
    }
    // Flapping during an outage adds nothing to the first firing and the latest state.
    const outdated = unsent.length > alertLimits.deliveries ? unsent.slice(-2) : []
    const dropped = [...earlier.filter((one) => !isUnsent(one)).slice(0, -alertLimits.deliveries), ...outdated]
    alert.deliveries = [...alert.deliveries.filter((one) => !dropped.includes(one)), delivery]
    this.#unstored.add(delivery)
  }

  #cancel(alert: AlertRecord, error: string, isAffected = (_channel: string): boolean => true): void {
    for (const delivery of alert.deliveries.filter((one) => isUnsent(one) && isAffected(one.channel))) {
      Object.assign(delivery, { state: 'cancelled', error })
      this.#options.metrics.countDelivery(delivery.channel, 'cancelled')
      this.#options.active.save(alert)
    }
  }
}
