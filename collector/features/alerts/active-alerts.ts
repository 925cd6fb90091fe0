import { randomBytes } from 'node:crypto'
import { appendTo } from '../../../protocol/append-to.ts'
import { formatTime } from '../../../protocol/time.ts'
import type { Clock } from '../../base/clock.ts'
import type { Rule } from '../../base/config/alert-rules.ts'
import { PLATFORM } from '../../base/tenants.ts'
import type { Pool } from '../../clickhouse/pool.ts'
import { broadFormOf } from '../../reconstruct/model/cause.ts'
import { readAlerts, readHandlers, type AlertLog } from './alert-log.ts'
import { foldSubjects, subjectKey, type AlertSubject } from './folding.ts'
import {
  audienceOf,
  isSettled,
  OTHER_CAUSES,
  ownProblemId,
  type AlertRecord,
  type StoredSample,
} from './model/alert-record.ts'
import { alertLimits } from './model/limits.ts'

export interface ActiveAlertsOptions {
  alertLog: AlertLog
  clock: Clock
  /** Called when an alert's channels may be owed something new. */
  onNews?(): void
  /** Gives a handler's configured group, or else its own name. */
  groupOf?(handler: string): string
}

/** The alerts that can still change. While this collector leads, they are ahead of the store. */
export class ActiveAlerts {
  readonly #log: AlertLog
  readonly #clock: Clock
  readonly #onNews: () => void
  readonly #groupOf: (handler: string) => string
  readonly #byId = new Map<string, AlertRecord>()
  /** By rule and audience, and then by `subjectKey`, the alerts that take new occurrences. */
  readonly #bySubject = new Map<string, Map<string, AlertRecord>>()
  /** For each open alert that spans handlers, their names. */
  readonly #handlers = new Map<AlertRecord, Set<string>>()
  #handlerTotal = 0

  constructor({ alertLog, clock, onNews = () => {}, groupOf = (handler) => handler }: ActiveAlertsOptions) {
    this.#clock = clock
    this.#log = alertLog
    this.#onNews = onNews
    this.#groupOf = groupOf
  }

  /** Oldest first. */
  get alerts(): AlertRecord[] {
    return [...this.#byId.values()]
  }

  get(id: string): AlertRecord | undefined {
    return this.#byId.get(id)
  }

  async load(pool: Pool): Promise<void> {
    for (const alert of await readAlerts(pool, 'NOT is_settled ORDER BY opened_ms')) this.#adopt(alert)
    const open = this.alerts.filter(({ isClosed }) => !isClosed)
    const stored = await readHandlers(pool, open)
    for (const alert of open) {
      const { id, handlers = [], handlerCount } = alert
      this.setHandlers(alert, [...handlers, ...(stored.get(id) ?? [])])
      // A measure's alert has no occurrences to count its handlers by.
      if (handlerCount && !stored.has(id)) alert.handlerCount = handlerCount
    }
  }

  /** Call after each change. An alert that has been dropped stays unwritten. */
  save(alert: AlertRecord): void {
    if (!this.#byId.has(alert.id)) return
    this.#log.putAlert(alert)
    if (isSettled(alert)) this.#byId.delete(alert.id)
  }

  drop(alert: AlertRecord): void {
    this.#release(alert)
    this.#byId.delete(alert.id)
  }

  /** Sorts what a rule has found in one batch by the alerts that take it. A new alert counts nothing yet. */
  alertsFor<Found extends Pick<AlertSubject, 'handler' | 'tenant' | 'cause'>>(
    rule: Rule,
    audience: string,
    batch: Found[],
  ): Map<AlertRecord, Found[]> {
    const open = this.#openBy(rule.name, audience)
    // This rule's handlers are named one by one in the config, so they make no flood and each matters.
    const isFolded = rule.when !== 'silent-agent'
    const entries = batch.map((found) => ({ found, subject: isFolded ? this.#subjectOf(found, open) : found }))
    if (isFolded) foldSubjects(entries, open, this.#clock.now())
    const alerts = new Map<AlertRecord, Found[]>()
    for (const { found, subject } of entries)
      appendTo(alerts, open.get(subjectKey(subject)) ?? this.#open(subject, rule, audience), found)
    return alerts
  }

  /** Counts a handler among those that an alert spans. Call it before the change that saves the alert. */
  addHandler(alert: AlertRecord, handler: string | null): void {
    const names = this.#handlers.get(alert)
    if (!names || handler === null || names.has(handler)) return
    const isListed = names.size < alertLimits.listedHandlers
    if (!isListed && this.#handlerTotal >= alertLimits.countedHandlers) return
    alert.handlerCount = names.add(handler).size
    this.#handlerTotal++
    if (isListed) alert.handlers?.push(handler)
    // A silence that held for the other handlers may not hold for this one.
    this.#onNews()
  }

  /** Notes the problem that an occurrence belongs to. Call it before the change that saves the alert. */
  addProblem(alert: AlertRecord, problemId: string | undefined): void {
    const { otherProblemIds: others = [] } = alert
    if (problemId === undefined || problemId === alert.problemId || others.includes(problemId)) return
    if (alert.problemId === undefined || alert.problemId === ownProblemId(alert)) alert.problemId = problemId
    else if (others.length < alertLimits.problems) alert.otherProblemIds = [...others, problemId]
  }

  /** Replaces the handlers that an alert spans, if it is one that does. */
  setHandlers(alert: AlertRecord, handlers: string[]): void {
    if (alert.group === undefined) return
    const names = new Set(handlers)
    Object.assign(alert, { handlerCount: names.size, handlers: [...names].slice(0, alertLimits.listedHandlers) })
    const earlier = this.#handlers.get(alert)
    if (!earlier) return
    this.#handlerTotal += names.size - earlier.size
    this.#handlers.set(alert, names)
    this.#onNews()
  }

  /** Counts one more occurrence. */
  add(alert: AlertRecord, isOpen: boolean): void {
    alert.count++
    alert.lastSeenAt = formatTime(this.#clock.now())
    if (isOpen) alert.openCount++
    else if (alert.resolvedAt) alert.resolvedAt = alert.lastSeenAt
    if (isOpen && alert.state === 'resolved') {
      Object.assign(alert, { state: 'firing', resolvedAt: null, resolution: null, hasFlapped: alert.told !== null })
      if (alert.hasFlapped) alert.reopenedAt = alert.lastSeenAt
      this.#onNews()
    }
    if (alert.cause === OTHER_CAUSES) this.#onNews()
    this.save(alert)
  }

  /** Notes that something which the alert has counted is still going on. */
  seeAgain(alert: AlertRecord): void {
    alert.lastSeenAt = formatTime(this.#clock.now())
    this.save(alert)
  }

  /** Replaces what an alert quotes of reports. With another cause, it takes no more occurrences. */
  quote(alert: AlertRecord, parts: Pick<AlertRecord, 'samples' | 'cause'>): void {
    if (parts.cause !== alert.cause) this.#release(alert)
    this.save(Object.assign(alert, parts))
  }

  /** Brings the times that alerts wait from back to the present, for when the clock has gone back. */
  rewind(): void {
    const nowMs = this.#clock.now()
    const now = formatTime(nowMs)
    for (const alert of this.alerts) {
      const { lastSeenAt, resolvedAt, told } = alert
      if (lastSeenAt <= now && (resolvedAt ?? now) <= now && (told?.atMs ?? 0) <= nowMs) continue
      if (lastSeenAt > now) alert.lastSeenAt = now
      if (resolvedAt && resolvedAt > now) alert.resolvedAt = now
      if (told) told.atMs = Math.min(told.atMs, nowMs)
      this.save(alert)
    }
  }

  /** Keeps the first sample, and the latest of the rest. */
  addSample(alert: AlertRecord, sample: Omit<StoredSample, 'at'>): void {
    if (alert.samples.push({ ...sample, at: alert.lastSeenAt }) > alertLimits.samples) alert.samples.splice(1, 1)
  }

  /** Notes that occurrences have recovered. With the last, so has the alert. */
  recover(alert: AlertRecord, count = 1): void {
    alert.openCount = Math.max(0, alert.openCount - count)
    if (!alert.openCount) this.#resolve(alert, 'recovered')
    this.save(alert)
  }

  close(alert: AlertRecord, resolution: AlertRecord['resolution'] = 'quiet'): void {
    this.#resolve(alert, resolution)
    this.#release(alert)
    alert.isClosed = true
    this.save(alert)
  }

  #resolve(alert: AlertRecord, resolution: AlertRecord['resolution']): void {
    if (alert.state === 'resolved') return
    Object.assign(alert, { state: 'resolved', resolvedAt: formatTime(this.#clock.now()), resolution })
    this.#onNews()
  }

  #subjectOf({ handler, tenant, cause }: AlertSubject, open: Map<string, AlertRecord>): AlertSubject {
    const own = { handler, tenant, cause }
    if (open.has(subjectKey(own))) return own
    // A stored alert with the broad form of this cause goes on, if its samples show that it is about the same thing.
    const details = cause.match(/[\w.-]*\d(?:[\w.:-]*\w)?/g)
    const broad = details && open.get(subjectKey({ ...own, cause: broadFormOf(cause) }))
    if (broad?.samples.some(({ text }) => details?.every((detail) => text.includes(detail)))) return broad
    const group = handler === null ? null : this.#groupOf(handler)
    return group === null || group === handler ? own : { handler: null, group, cause }
  }

  #open({ handler, group, tenant, cause }: AlertSubject, { name, severity }: Rule, audience: string): AlertRecord {
    const now = formatTime(this.#clock.now())
    const alert: AlertRecord = {
      id: randomBytes(10).toString('hex'),
      rule: name,
      handler,
      ...(tenant !== undefined && { tenant }),
      ...(audience !== PLATFORM && { forTenant: audience }),
      ...(group !== undefined && { group, handlerCount: 0, handlers: [] }),
      cause,
      severity,
      state: 'resolved',
      count: 0,
      problemId: ownProblemId({ rule: name, cause }),
      openedAt: now,
      lastSeenAt: now,
      resolvedAt: now,
      resolution: 'recovered',
      samples: [],
      deliveries: [],
      openCount: 0,
      hasFlapped: false,
      isClosed: false,
      told: null,
    }
    this.#adopt(alert)
    this.#onNews()
    return alert
  }

  /** Each audience has its own, so no tenant's flood folds another's alerts. */
  #openBy(rule: string, audience: string): Map<string, AlertRecord> {
    const open = this.#bySubject.get(`${rule} ${audience}`) ?? new Map<string, AlertRecord>()
    this.#bySubject.set(`${rule} ${audience}`, open)
    return open
  }

  #adopt(alert: AlertRecord): void {
    this.#byId.set(alert.id, alert)
    const open = this.#openBy(alert.rule, audienceOf(alert))
    if (alert.isClosed || open.has(subjectKey(alert))) return
    open.set(subjectKey(alert), alert)
    if (alert.group !== undefined) this.#handlers.set(alert, new Set())
  }

  /** Leaves the alert's subject free for another. */
  #release(alert: AlertRecord): void {
    const open = this.#openBy(alert.rule, audienceOf(alert))
    if (open.get(subjectKey(alert)) === alert) open.delete(subjectKey(alert))
    this.#handlerTotal -= this.#handlers.get(alert)?.size ?? 0
    this.#handlers.delete(alert)
  }
}
