import { Mutex } from '../../base/mutex.ts'
import { Lines } from '../../clickhouse/lines.ts'
import type { PendingQueue } from '../../clickhouse/pending-queue.ts'
import { walkKeys } from '../table/report-table.ts'
import { lastVersion } from '../table/thread-table.ts'
import type { AssembledThread } from './assemble-tree.ts'
import type { FiledReport } from './filed-report.ts'
import { IdGraph } from './id-graph.ts'
import { assembleLong } from './long-threads.ts'
import type { Retention } from './retention.ts'
import { SeenKeys } from './seen-keys.ts'
import { writeThreads, type WriteOptions } from './write-threads.ts'

export interface AssemblerOptions extends Omit<WriteOptions, 'isNews'> {
  retention: Retention
  longQueue: PendingQueue
  /** Called once there is something on the long queue. */
  onLong(): void
  onAssembled(threads: AssembledThread[]): Promise<void>
}

// A thread is reconstructed whole each time it changes, so longer ones are assembled apart, under a lock of their own.
const MAX_SHORT_REPORTS = 1000
const GENERATION_BYTES = 24 * 2 ** 20

/** Keeps the `threads` table in step with `reports`. It lives for as long as this collector leads. */
export class Assembler {
  readonly #options: AssemblerOptions
  #seen = new SeenKeys()
  #graph = new IdGraph(this.#seen)
  readonly #lines = new Lines(0)
  readonly #lock = new Mutex()
  readonly #longLock = new Mutex()

  constructor(options: AssemblerOptions) {
    this.#options = options
  }

  /** Call before any other method: the last leader may have had a clock that was ahead. */
  async start(): Promise<void> {
    const { store } = this.#options
    store.keepVersionsAbove(await lastVersion(store.writes))
  }

  /** Learns which ids the store has. Until then, every id is looked up. */
  async loadSeenKeys(isStopped: () => boolean): Promise<void> {
    const seen = await this.withLock(async () => {
      this.#seen = new SeenKeys()
      this.clearCache()
      return this.#seen
    })
    for await (const keys of walkKeys(this.#options.store.background)) {
      if (isStopped()) return
      for (const key of keys) seen.addNew(key)
    }
    seen.isComplete = true
  }

  /** Assembles the threads of reports that this collector has just stored. */
  absorb(reports: readonly FiledReport[]): Promise<void> {
    return this.withLock(async () => {
      const anchors = new Set<string>()
      for (const report of reports) {
        // A journal may be replayed after its reports have expired.
        if (report.receivedAtMs < this.#options.retention.keptFromMs) continue
        this.#graph.add(report)
        anchors.add(report.anchor)
      }
      await this.#options.onAssembled(await this.#assemble(anchors, true))
    })
  }

  /** Assembles threads whose reports another collector has stored. */
  follow(ids: string[]): Promise<AssembledThread[]> {
    return this.withLock(async () => {
      this.#graph.invalidate(ids)
      const threads = await this.#assemble(ids, true)
      await this.#options.onAssembled(threads)
      return threads
    })
  }

  /**
   * Assembles threads from the store again, and tells no one. Long ones go on their queue, unless `onLong` takes them.
   * Call it within `withLock`.
   */
  refresh(ids: string[], onLong?: (ids: string[]) => void): Promise<AssembledThread[]> {
    this.#graph.invalidate(ids)
    return this.#assemble(ids, false, onLong)
  }

  /** Assembles long threads. They share no memory with short ones, so the two kinds don't wait for each other. */
  assembleLong(ids: string[], { isNews }: { isNews: boolean }): Promise<void> {
    return this.#longLock.run(async () => {
      for await (const threads of assembleLong(ids, this.#options.retention.keptFromMs, { ...this.#options, isNews })) {
        if (isNews) await this.#options.onAssembled(threads)
      }
    })
  }

  /** Drops the ids and reports held in memory, for when reports have left the store. */
  clearCache(): void {
    this.#graph = new IdGraph(this.#seen)
  }

  /** Runs work while no short thread is being assembled. */
  withLock<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.#lock.run(async () => {
      if (this.#graph.oldestReceiptMs < this.#options.retention.keptFromMs) this.clearCache()
      try {
        return await work()
      } catch (error) {
        // Memory may now be ahead of the store.
        this.clearCache()
        throw error
      }
    })
  }

  /** Runs work while no thread at all is being assembled. */
  withBothLocks<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.#longLock.run(() => this.withLock(work))
  }

  async #assemble(
    ids: Iterable<string>,
    isNews: boolean,
    onLong?: (ids: string[]) => void,
  ): Promise<AssembledThread[]> {
    const { store, retention, longQueue } = this.#options
    const pool = store.writes
    const options = { pool, withNeighbours: true, keptFromMs: retention.keptFromMs, skipAbove: MAX_SHORT_REPORTS }
    const { long, ...gathered } = await this.#graph.gather(ids, options)
    const threads = await writeThreads(pool, gathered, { ...this.#options, isNews, lines: this.#lines })
    if (onLong) {
      onLong(long)
    } else if (long.length) {
      await longQueue.add(long, long.length)
      this.#options.onLong()
    }
    this.#graph.shrink(GENERATION_BYTES)
    return threads
  }
}
