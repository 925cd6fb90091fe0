import type { Jobs } from '../../base/jobs.ts'
import { limits } from '../../base/limits.ts'
import type { AssembledThread } from '../../threads/assemble/assemble-tree.ts'
import type { FeatureContext } from '../feature.ts'
import type { AlertLog } from './alert-log.ts'
import { checkIntervalMs, LATE_MS, type AssemblyClock } from './assembly-clock.ts'
import type { Occurrences } from './occurrences.ts'
import type { Occurrence, ThreadRule } from './thread-rules.ts'

export interface Cursor {
  /** Rows of `threads` up to this version have been looked at. */
  version: number
  /** Rows up to this version may be of threads heard of as long ago as this, since they were assembled late. */
  late?: { version: number; fromMs: number }
}

export interface SweepOptions extends Pick<FeatureContext, 'config' | 'threads'> {
  alertLog: AlertLog
  counted: Occurrences
  clock: AssemblyClock
  jobs: Jobs
}

/** The threads that wait equally long: those of one protocol, or of all but some. */
interface Scope {
  waitMs: number
  protocols: string[]
  isRest: boolean
}

interface Candidate {
  id: string
  version: number
  reports: number
}

const PAGE_ROWS = 10_000
const THREADS_PER_READ = 200
// A rebuild announces none of its rows, so they are looked for now and then, once they must be visible.
const UNANNOUNCED_MS = 60_000

/** Finds what one rule looks for in threads that have stayed unchanged for long enough. */
export class QuietSweep {
  readonly key: string
  /** The threads being read. One that changes meanwhile is taken out, and has its turn later. */
  readonly reading = new Set<string>()
  readonly #options: SweepOptions
  readonly #rule: ThreadRule
  readonly #scope: Scope
  readonly #cursor: Cursor
  #sweptAtMs = Date.now()

  /** One for each waiting time of each rule that waits. */
  static forRules(rules: ThreadRule[], cursors: Map<string, Cursor>, options: SweepOptions): QuietSweep[] {
    const { defaultMs, byProtocolMs } = options.config['stall-after']
    return rules.flatMap((threadRule) => {
      const { rule, onceQuiet } = threadRule
      if (!onceQuiet) return []
      const afterMs = 'after' in rule ? rule.after : undefined
      const own = afterMs ? [] : Object.entries(byProtocolMs)
      const scopes: Scope[] = [
        { waitMs: afterMs ?? defaultMs, protocols: own.map(([name]) => name), isRest: true },
        ...own.map(([name, waitMs]) => ({ waitMs, protocols: [name], isRest: false })),
      ]
      return scopes.map((scope) => new QuietSweep(threadRule, scope, cursors, options))
    })
  }

  private constructor(rule: ThreadRule, scope: Scope, cursors: Map<string, Cursor>, options: SweepOptions) {
    const { name } = rule.rule
    this.key = scope.isRest ? name : `${name} (${scope.protocols.join()})`
    this.#options = options
    this.#rule = rule
    this.#scope = scope
    this.#cursor = { version: options.clock.version, ...(cursors.get(this.key) ?? cursors.get(name)) }
    if (!cursors.has(this.key)) this.save()
  }

  save(): void {
    this.#options.alertLog.putCursor(this.key, this.#cursor)
  }

  /** Call for each batch, after the clock has noted it. */
  note(threads: AssembledThread[]): void {
    if (this.reading.size) for (const { thread } of threads) this.reading.delete(thread.id)
    const { version, lateFromMs } = this.#options.clock
    if (lateFromMs === undefined) return
    this.#cursor.late = { version, fromMs: Math.min(lateFromMs, this.#cursor.late?.fromMs ?? Infinity) }
    this.save()
  }

  /** Says how long to pause. */
  async step(): Promise<number> {
    const { clock, alertLog, jobs } = this.#options
    const { waitMs } = this.#scope
    const nowMs = Date.now()
    const hasNews = this.#cursor.version < clock.version
    const until = Math.min(nowMs - waitMs, Math.max(clock.version, nowMs - UNANNOUNCED_MS))
    const isDue = until > this.#cursor.version && (hasNews || nowMs - this.#sweptAtMs > UNANNOUNCED_MS)
    if (!isDue || clock.isBehind) return checkIntervalMs(waitMs)

    let page = await this.#candidates(until, { version: this.#cursor.version + 1, id: '' })
    for (let last = page.at(-1); last; last = page.at(-1)) {
      for (const ids of readable(page)) {
        if (clock.isBehind || jobs.isStopped) return checkIntervalMs(waitMs)
        await this.#examine(ids)
      }
      page = page.length < PAGE_ROWS ? [] : await this.#candidates(until, last)
    }
    this.#cursor.version = until
    if (this.#cursor.late && this.#cursor.late.version <= until) delete this.#cursor.late
    this.#sweptAtMs = nowMs
    if (hasNews) this.save()
    await alertLog.flush()
    return checkIntervalMs(waitMs)
  }

  #candidates(until: number, after: Omit<Candidate, 'reports'>): Promise<Candidate[]> {
    const { clock, threads } = this.#options
    const { protocols, isRest, waitMs } = this.#scope
    // A rebuild writes old threads again, and an import writes history. Neither is news.
    const sinceMs = Math.min(this.#cursor.version - waitMs - 2 * LATE_MS, this.#cursor.late?.fromMs ?? Infinity)
    const { kept, parameters } = threads.sql()
    const where = `version BETWEEN {version: UInt64} AND {until: UInt64} AND (version, id) > ({version: UInt64}, {id: String})
      AND kind = 'thread' AND ${kept} AND toUnixTimestamp64Milli(if(imported, last_heard_at, last_received_at)) >= {sinceMs: Int64}
      AND has({protocols: Array(String)}, protocol) != {isRest: Bool} AND (${this.#rule.onceQuiet?.where})`
    // The inner query finds the few keys by the index on version, so that FINAL has little to merge.
    return clock.read(
      `SELECT id, version, report_count AS reports FROM threads FINAL
       WHERE (first_heard_at, id) GLOBAL IN (SELECT first_heard_at, id FROM threads WHERE ${where}) AND ${where}
       ORDER BY version, id LIMIT ${PAGE_ROWS}`,
      { ...parameters, version: after.version, id: after.id, until, sinceMs, protocols, isRest },
    )
  }

  async #examine(ids: string[]): Promise<void> {
    const { threads, counted } = this.#options
    const { reading } = this
    for (const id of ids) reading.add(id)
    try {
      const occurrences: Occurrence[] = []
      for (const found of await threads.getWithReports(ids)) {
        if (!found || Date.parse(found.thread.lastHeardAt) + this.#scope.waitMs > Date.now()) continue
        const examined = { kind: 'thread' as const, thread: found.thread, reports: found.reports }
        this.#rule.collect(this.#rule.onceQuiet?.find(examined) ?? [], examined, occurrences)
      }
      await counted.lock.run(() => counted.record(occurrences.filter(({ threadId }) => reading.has(threadId))))
    } finally {
      reading.clear()
    }
  }
}

/** Splits threads into lists that can be held in memory. */
function* readable(candidates: Candidate[]): Generator<string[]> {
  let ids: string[] = []
  let reports = 0
  for (const candidate of candidates) {
    ids.push(candidate.id)
    reports += candidate.reports
    if (ids.length < THREADS_PER_READ && reports < limits.threadReports) continue
    yield ids
    ids = []
    reports = 0
  }
  if (ids.length) yield ids
}
