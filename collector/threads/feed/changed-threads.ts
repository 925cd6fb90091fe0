import { SECOND_MS } from '../../base/clock.ts'
import type { AssembledThread } from '../assemble/assemble-tree.ts'
import { batchesByReports, type ThreadReader } from '../read/thread-reader.ts'

export interface ChangedBatch {
  threads: AssembledThread[]
  /** False once `readAgain` has been called. The batch must then be left alone, and its threads will come again. */
  isCurrent(): boolean
}

interface ChangedRow {
  id: string
  version: number
  reports: number
}

/** Memory holds batches for a follower that keeps up. One that has been stuck for this long reads them from the store. */
const STUCK_MS = 5 * SECOND_MS
const MAX_WAITING_REPORTS = 200_000
const PAGE_ROWS = 10_000

/**
 * Hands out the threads that new reports have changed, at its follower's own pace. Assembly never waits for it: a follower
 * that falls behind, or starts again, reads the rows above its position. Getting a thread again must do it no harm.
 */
export class ChangedThreads {
  /** Every thread whose row has this version or a lower one has been handed out. The follower saves it. */
  position: number
  readonly #reader: ThreadReader
  #waiting: { threads: AssembledThread[]; reports: number }[] = []
  #waitingReports = 0
  /** Whether memory lacks some of what lies above the position. */
  #isBehind = true
  #isCatchingUp = false
  /** Counts the calls of `readAgain`. */
  #generation = 0
  /** When the follower last finished a batch, or had none. */
  #movedAtMs = performance.now()

  constructor(reader: ThreadReader, position: number) {
    // The position may have been reached under a clock that was fast.
    reader.scope.store.keepVersionsAbove(position)
    this.#reader = reader
    this.position = position
  }

  /** The number of batches still to be handed out, where all that is to be read from the store counts as one. */
  get backlog(): number {
    return this.#waiting.length + Number(this.#isBehind || this.#isCatchingUp)
  }

  get isStuck(): boolean {
    return this.backlog > 0 && performance.now() - this.#movedAtMs > STUCK_MS
  }

  add(threads: AssembledThread[]): void {
    if (!this.backlog) this.#movedAtMs = performance.now()
    if (this.#isBehind) return
    const reports = threads.reduce((sum, one) => sum + (one.isLazy ? 1 : one.reports.length), 0)
    this.#waiting.push({ threads, reports })
    this.#waitingReports += reports
    if (this.isStuck || this.#waitingReports > MAX_WAITING_REPORTS) this.#fallBehind()
  }

  /** Has everything above the position read from the store, since what is in memory or being handed out is of no use. */
  readAgain(): void {
    if (!this.backlog) return
    this.#generation++
    this.#fallBehind()
  }

  /** What has changed by now. A batch counts as handed out when the next is asked for. */
  async *batches(): AsyncGenerator<ChangedBatch> {
    const reached = this.#reader.scope.store.writtenVersion()
    const generation = this.#generation
    const isCurrent = (): boolean => generation === this.#generation
    for await (const threads of this.#isBehind ? this.#fromStore(reached) : this.#fromMemory()) {
      yield { threads, isCurrent }
      if (!isCurrent()) return
      this.#movedAtMs = performance.now()
    }
    if (isCurrent()) this.position = Math.max(this.position, reached)
  }

  #fallBehind(): void {
    this.#isBehind = true
    this.#waiting = []
    this.#waitingReports = 0
  }

  *#fromMemory(): Generator<AssembledThread[]> {
    for (const batch of [...this.#waiting]) {
      yield batch.threads
      if (this.#waiting[0] !== batch) continue
      this.#waiting.shift()
      this.#waitingReports -= batch.reports
    }
  }

  async *#fromStore(reached: number): AsyncGenerator<AssembledThread[]> {
    // From here on, new batches wait in memory again.
    const lastVersion = this.#reader.scope.store.nextVersion()
    const sinceMs = this.position
    this.#isBehind = false
    this.#isCatchingUp = true
    let isDone = false
    try {
      let after = { version: this.position + 1, id: '' }
      while (!isDone) {
        const rows = await this.#changedRows(after, lastVersion, sinceMs)
        for (const batch of batchesByReports(rows)) {
          yield await this.#read(batch)
          after = batch.at(-1) ?? after
          this.position = Math.min(after.version - 1, reached)
        }
        isDone = rows.length < PAGE_ROWS
      }
    } finally {
      this.#isCatchingUp = false
      if (!isDone) this.#fallBehind()
    }
  }

  /** A tombstone leads to the thread that replaced its row. A row that is no news may have replaced one that was. */
  #changedRows(after: Omit<ChangedRow, 'reports'>, lastVersion: number, sinceMs: number): Promise<ChangedRow[]> {
    return this.#reader.scope.pool.rows(
      `SELECT id, version, report_count AS reports FROM threads
       WHERE version BETWEEN {version: UInt64} AND {lastVersion: UInt64} AND (version, id) > ({version: UInt64}, {id: String})
         AND id != '' AND (is_news OR deleted OR last_received_at >= fromUnixTimestamp64Milli({sinceMs: Int64}))
       ORDER BY version, id LIMIT ${PAGE_ROWS}`,
      { version: after.version, id: after.id, lastVersion, sinceMs },
    )
  }

  async #read(rows: ChangedRow[]): Promise<AssembledThread[]> {
    const ids = [...new Set(rows.map(({ id }) => id))]
    const found = await this.#reader.read(ids)
    const threads = new Map<string, AssembledThread>()
    for (const [index, id] of ids.entries()) {
      const one = found[index]
      if (!one) continue
      const thread = threads.get(one.head.id) ?? { ...one, replacedIds: [] }
      if (id !== one.head.id) thread.replacedIds.push(id)
      threads.set(one.head.id, thread)
    }
    return [...threads.values()]
  }
}
