import { isDeepStrictEqual } from 'node:util'
import { appendTo } from '../../../protocol/append-to.ts'
import { formatTime } from '../../../protocol/time.ts'
import type { Rule } from '../../base/config/alert-rules.ts'
import { Mutex } from '../../base/mutex.ts'
import { chunks } from '../../clickhouse/chunks.ts'
import type { Store } from '../../clickhouse/store.ts'
import type { ActiveAlerts } from './active-alerts.ts'
import { findOccurrences, readOccurrences, type AlertLog } from './alert-log.ts'
import { EXPIRED_CAUSE, type AlertRecord, type OccurrenceRecord } from './model/alert-record.ts'
import { alertLimits } from './model/limits.ts'
import type { Occurrence } from './thread-rules.ts'

// Another collector's clock gives a report its time of receipt.
const CLOCK_MARGIN_MS = 60_000

/** Counts each occurrence once, and follows it until it recovers. */
export class OccurrenceCounter {
  /** `record` and `clearCache` are called under this lock. */
  readonly lock = new Mutex()
  readonly #store: Store
  readonly #log: AlertLog
  readonly #active: ActiveAlerts
  #recent = new Map<string, OccurrenceRecord>()
  #older = new Map<string, OccurrenceRecord>()
  #olderUntilMs = 0
  /** Whatever was recorded after this time is in memory, so a new thread's occurrences need no look in the store. */
  #rememberedFromMs = 0
  /** By thread, the keys of open occurrences that recover by no longer being found. */
  readonly #watched = new Map<string, Set<string>>()

  constructor(store: Store, log: AlertLog, active: ActiveAlerts) {
    this.#store = store
    this.#log = log
    this.#active = active
  }

  async load(watched: AlertRecord[]): Promise<void> {
    this.#rememberedFromMs = this.#log.latestMs
    for (const ids of chunks(watched.map(({ id }) => id))) {
      const clauses = `is_open AND alert_id IN {ids: Array(String)} LIMIT ${alertLimits.watchedThreads}`
      for (const { threadId, key } of await readOccurrences(this.#store.writes, clauses, { ids }))
        this.#watch(threadId, key)
    }
  }

  watchedIn(threadId: string): Set<string> | undefined {
    return this.#watched.size ? this.#watched.get(threadId) : undefined
  }

  /** Follows a thread's occurrences under the id of the thread that has replaced it. */
  moveWatch(fromId: string, toId: string): void {
    const keys = this.watchedIn(fromId)
    if (!keys) return
    this.#watched.delete(fromId)
    for (const key of keys) this.#watch(toId, key)
  }

  /** Stores what is new in these occurrences. `gone` holds the thread of each watched key that is no longer found. */
  async record(occurrences: Occurrence[], gone = new Map<string, string>()): Promise<void> {
    const doubtful = occurrences.filter(({ notBeforeMs }) => notBeforeMs <= this.#rememberedFromMs + CLOCK_MARGIN_MS)
    const unknown = [...doubtful.map(({ key }) => key), ...gone.keys()].filter((key) => !this.#recall(key))
    for (const found of await findOccurrences(this.#store.writes, unknown)) this.#recent.set(found.key, found)

    // New ones first, so that an alert is not resolved for a moment between one occurrence and the next.
    const fresh = new Map<string, Occurrence[]>()
    const freshKeys = new Set<string>()
    const known: Occurrence[] = []
    for (const one of occurrences) {
      if (one.isExplained || freshKeys.has(one.key) || (this.#recall(one.key) && !this.#hasRecurred(one))) {
        known.push(one)
      } else {
        freshKeys.add(one.key)
        appendTo(fresh, `${one.rule.name} ${one.audience}`, one)
      }
    }
    const taking = [...fresh.values()].flatMap((batch) => {
      const { rule, audience } = batch[0] as Occurrence
      return [...this.#active.alertsFor(rule, audience, batch)]
    })
    for (const [alert, all] of taking) {
      for (const occurrence of all) this.#add(occurrence, alert)
      // An alert keeps only its first and its latest samples, so a storm's others are never made.
      const kept = all.filter((_, index) => index === 0 || index >= all.length - alertLimits.samples)
      for (const { sample, heardMs } of kept)
        this.#active.addSample(alert, { ...sample(), heardAt: formatTime(heardMs) })
    }
    for (const occurrence of known) this.#update(occurrence)
    for (const [key, threadId] of gone) {
      this.#recover(key)
      const keys = this.#watched.get(threadId)
      if (keys?.delete(key) && !keys.size) this.#watched.delete(threadId)
    }
    await this.#log.flush()
    if (this.#recent.size > alertLimits.rememberedOccurrences / 2) this.#age()
  }

  /** Drops the occurrences held in memory. Call it with all changes stored. */
  clearCache(): void {
    this.#age()
    this.#age()
  }

  #age(): void {
    this.#rememberedFromMs = Math.max(this.#rememberedFromMs, this.#olderUntilMs)
    this.#older = this.#recent
    this.#olderUntilMs = this.#log.latestMs
    this.#recent = new Map()
  }

  #recall(key: string): OccurrenceRecord | undefined {
    return this.#recent.get(key) ?? this.#older.get(key)
  }

  #isPostedAgain({ key, postings }: Occurrence): boolean {
    const seen = this.#recall(key)?.postings
    return !!postings && !!seen && (postings.count > seen.count || postings.lastMs > seen.lastMs)
  }

  /** Its report has been posted again, and no alert fires for it any more. Until then a posting may be a retry. */
  #hasRecurred(occurrence: Occurrence): boolean {
    if (!this.#isPostedAgain(occurrence)) return false
    const record = this.#recall(occurrence.key)
    const alert = this.#active.get(record?.alertId ?? '')
    if (!alert || alert.isClosed || alert.cause === EXPIRED_CAUSE) return true
    return !record?.isOpen && !occurrence.isRecovered
  }

  #add(occurrence: Occurrence, alert: AlertRecord): void {
    const { key, rule, handler, audience, tenant = '', threadId, isRecovered, notBeforeMs, postings } = occurrence
    const record = {
      key,
      alertId: alert.id,
      threadId,
      handler: handler ?? '',
      audience,
      tenant,
      isOpen: !isRecovered,
      postings,
    }
    this.#log.keepAbove(notBeforeMs)
    this.#active.addHandler(alert, handler)
    if (record.isOpen) this.#active.addProblem(alert, occurrence.problemId)
    this.#active.add(alert, record.isOpen)
    this.#recent.set(key, record)
    this.#log.putOccurrence(record)
    if (record.isOpen && isWatched(rule)) this.#watch(threadId, key)
  }

  #update(occurrence: Occurrence): void {
    const { key, isRecovered, heardMs, postings, sample } = occurrence
    const record = this.#recall(key)
    const alert = this.#active.get(record?.alertId ?? '')
    const kept = alert?.samples.find((one) => one.key === key)
    if (record && this.#isPostedAgain(occurrence)) {
      record.postings = postings
      this.#log.putOccurrence(record)
      if (kept) kept.heardAt = formatTime(heardMs)
      if (alert && record.isOpen && !alert.isClosed) this.#active.seeAgain(alert)
    }
    // Its route may have grown, or its forward may have joined its thread.
    const fresh = kept && { ...kept, ...sample() }
    if (alert && kept && !isDeepStrictEqual(kept, fresh)) {
      Object.assign(kept, fresh)
      this.#active.save(alert)
    }
    if (isRecovered) this.#recover(key)
  }

  #recover(key: string): void {
    const record = this.#recall(key)
    const alert = record?.isOpen && this.#active.get(record.alertId)
    if (!alert) return
    record.isOpen = false
    this.#log.putOccurrence(record)
    this.#active.recover(alert)
  }

  #watch(threadId: string, key: string): void {
    const keys = this.#watched.get(threadId) ?? new Set()
    if (keys.size < alertLimits.watchedPerThread) this.#watched.set(threadId, keys.add(key))
    if (this.#watched.size <= alertLimits.watchedThreads) return
    for (const oldest of [...this.#watched.keys()].slice(0, alertLimits.watchedThreads / 10))
      this.#watched.delete(oldest)
  }
}

/** Errors, problem reports and repeated deliveries are found for good, and say so themselves when they recover. */
export function isWatched({ when }: Rule): boolean {
  return when === 'finding' || when === 'stalled' || when === 'unfinished-handler'
}
