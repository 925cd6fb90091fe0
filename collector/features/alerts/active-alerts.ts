import { randomBytes } from 'node:crypto'
import { formatTime } from '../../../protocol/time.ts'
import type { Clock } from '../../base/clock.ts'
import type { Rule } from '../../base/config/alert-rules.ts'
import type { Pool } from '../../clickhouse/pool.ts'
import { readAlerts, type AlertLog } from './alert-log.ts'
import { isSettled, type AlertRecord, type StoredSample } from './model/alert-record.ts'
import { alertLimits } from './model/limits.ts'

type Group = Pick<AlertRecord, 'rule' | 'handler' | 'cause'>

export const OTHER_CAUSES = 'other causes, too many to list apart'

function groupKey({ rule, handler, cause }: Group): string {
  return JSON.stringify([rule, handler, cause])
}

/** The alerts that can still change. While this collector leads, they are ahead of the store. */
export class ActiveAlerts {
  readonly #log: AlertLog
  readonly #clock: Clock
  readonly #onStateChange: () => void
  readonly #byId = new Map<string, AlertRecord>()
  readonly #byGroup = new Map<string, AlertRecord>()
  readonly #groupCounts = new Map<string, number>()

  constructor(log: AlertLog, clock: Clock, onStateChange: () => void) {
    this.#clock = clock
    this.#log = log
    this.#onStateChange = onStateChange
  }

  /** Oldest first. */
  get alerts(): AlertRecord[] {
    return [...this.#byId.values()]
  }

  get(id: string): AlertRecord | undefined {
    return this.#byId.get(id)
  }

  async load(pool: Pool): Promise<void> {
    for (const alert of await readAlerts(pool, 'NOT is_settled ORDER BY opened_ms')) this.adopt(alert)
  }

  adopt(alert: AlertRecord): void {
    this.#byId.set(alert.id, alert)
    if (!alert.isClosed && !this.#byGroup.has(groupKey(alert))) this.#setGrouped(alert, true)
  }

  /** Call after each change. An alert that has been dropped stays unwritten. */
  save(alert: AlertRecord): void {
    if (!this.#byId.has(alert.id)) return
    this.#log.putAlert(alert)
    if (isSettled(alert)) this.#byId.delete(alert.id)
  }

  drop(alert: AlertRecord): void {
    this.#setGrouped(alert, false)
    this.#byId.delete(alert.id)
  }

  /** The alert that takes these occurrences. A new one counts nothing yet. */
  alertFor(rule: Rule, handler: string | null, cause: string): AlertRecord {
    let group: Group = { rule: rule.name, handler, cause }
    const isFull = (key: string, limit: number): boolean =>
      !this.#byGroup.has(groupKey(group)) && (this.#groupCounts.get(key) ?? 0) >= limit
    if (isFull(`${rule.name}\n${handler}`, alertLimits.groupsPerHandler)) group = { ...group, cause: OTHER_CAUSES }
    if (isFull(rule.name, alertLimits.groupsPerRule)) group = { ...group, handler: null, cause: OTHER_CAUSES }
    return this.#byGroup.get(groupKey(group)) ?? this.#open(group, rule)
  }

  /** Counts one more occurrence. */
  add(alert: AlertRecord, isOpen: boolean): void {
    alert.count++
    alert.lastSeenAt = formatTime(this.#clock.now())
    if (isOpen) alert.openCount++
    else if (alert.resolvedAt) alert.resolvedAt = alert.lastSeenAt
    if (isOpen && alert.state === 'resolved') {
      Object.assign(alert, { state: 'firing', resolvedAt: null, resolution: null, hasFlapped: alert.told !== null })
      this.#onStateChange()
    }
    this.save(alert)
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

  close(alert: AlertRecord): void {
    this.#resolve(alert, 'quiet')
    this.#setGrouped(alert, false)
    alert.isClosed = true
    this.save(alert)
  }

  #resolve(alert: AlertRecord, resolution: AlertRecord['resolution']): void {
    if (alert.state === 'resolved') return
    Object.assign(alert, { state: 'resolved', resolvedAt: formatTime(this.#clock.now()), resolution })
    this.#onStateChange()
  }

  #open(group: Group, { severity }: Rule): AlertRecord {
    const now = formatTime(this.#clock.now())
    const alert: AlertRecord = {
      id: randomBytes(10).toString('hex'),
      ...group,
      severity,
      state: 'resolved',
      count: 0,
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
    this.adopt(alert)
    this.#onStateChange()
    return alert
  }

  #setGrouped(alert: AlertRecord, isGrouped: boolean): void {
    if (isGrouped) this.#byGroup.set(groupKey(alert), alert)
    else if (this.#byGroup.get(groupKey(alert)) === alert) this.#byGroup.delete(groupKey(alert))
    else return
    for (const key of [alert.rule, `${alert.rule}\n${alert.handler}`]) {
      const count = (this.#groupCounts.get(key) ?? 0) + (isGrouped ? 1 : -1)
      if (count) this.#groupCounts.set(key, count)
      else this.#groupCounts.delete(key)
    }
  }
}
