import type { MemoryShares } from '../../base/memory.ts'
import { Mutex } from '../../base/mutex.ts'
import { chunks } from '../../clickhouse/chunks.ts'
import { keyOf } from '../../clickhouse/key.ts'
import { estimateKeys, walkKeys } from '../table/report-table.ts'
import { lastVersion, walkParentIds } from '../table/thread-table.ts'
import type { AssembledThread } from './assemble-tree.ts'
import { receivedSince, type FiledBatch } from '../filing/filed-batch.ts'
import { anchorsIn, IdGraph, type Gathered, type Tree } from '../graph/id-graph.ts'
import { assembleFromStore, LANES, MAX_SHORT_REPORTS, type Lane } from './long-threads.ts'
import { SeenKeys } from '../graph/seen-keys.ts'
import { RowBatch } from './row-batch.ts'
import { writeThreads, type WriteOptions } from './write-threads.ts'

/** What the assembler needs to know of retention. */
export interface Horizon {
  keptFromMs: number
  /**
   * Set while long threads that are about to lose their first reports get new rows. The lanes already go by this time,
   * and replace the rows at these moments.
   */
  upcoming?: { keptFromMs: number; rowTimesMs: number[] } | undefined
}

export interface AssemblerOptions extends Omit<WriteOptions, 'isNews' | 'inspect'> {
  /** Whether `onAssembled` will want the whole of this thread. */
  isNotable(thread: AssembledThread): boolean
  retention: Horizon
  memory: MemoryShares
  /** Puts threads on a lane's queue, for `followLane`. */
  enqueue(lane: Lane, ids: string[]): Promise<void>
}

export interface Absorbed {
  /** The ids that the reports are filed under, each with the length of its reports' text. */
  anchors: { id: string; size: number }[]
  /** The ids among them that have an `ERR`. */
  failed: string[]
  /** The ids among them that gain little by waiting: their threads have had their last message, or are not in memory. */
  ready: string[]
}

interface Turn {
  isNews: boolean
  optional?: string[]
  onLong?: ((ids: string[]) => void) | undefined
  /** The threads are assembled for the sake of another thread's pickup. */
  isAwaiting?: boolean
}

/** New reports wait for this many ids to be assembled again at a time. */
const IDS_PER_TURN = 1000

/** Keeps the `threads` table in step with `reports`. It lives for as long as this collector leads. */
export class Assembler {
  readonly seen: SeenKeys
  readonly #options: AssemblerOptions
  #graph: IdGraph
  readonly #batch: RowBatch
  readonly #lock = new Mutex()
  readonly #laneLocks: Record<Lane, Mutex> = { long: new Mutex(), cut: new Mutex() }

  constructor(options: AssemblerOptions) {
    this.#options = options
    this.seen = new SeenKeys({ maxBytes: options.memory.storedIdsBytes })
    this.#graph = this.#emptyGraph()
    this.#batch = new RowBatch(options.catalogue)
  }

  /** Call before any other method: the last leader may have had a clock that was ahead. */
  async start(): Promise<void> {
    const { store } = this.#options
    store.keepVersionsAbove(await lastVersion(store.writes))
  }

  /** Learns which ids the store has. Until it first has, every id is looked up. */
  async loadSeenKeys(isStopped: () => boolean): Promise<void> {
    const { seen } = this
    const expectedKeys = await estimateKeys(this.#options.store.background)
    await this.withAllLocks(async () => seen.start(expectedKeys))
    for await (const keys of walkKeys(this.#options.store.background)) {
      if (isStopped()) return
      for (const fact of ['filed', 'mentioned', 'shared'] as const) for (const key of keys[fact]) seen.add(key, fact)
    }
    for await (const ids of walkParentIds(this.#options.store.background)) {
      if (isStopped()) return
      for (const id of ids) seen.add(keyOf(id), 'parent')
    }
    seen.finish()
  }

  /** The thread that this id is in, if memory has all of it. Its reports are without their text. */
  recentTree(id: string): Tree | undefined {
    const hasExpired = this.#graph.oldestReceiptMs < this.#options.retention.keptFromMs
    return hasExpired ? undefined : this.#graph.peek(id, MAX_SHORT_REPORTS)
  }

  /** Takes in reports that this collector has just stored. Their rows are out of date until `assemble` has had their ids. */
  absorb(stored: FiledBatch): Promise<Absorbed> {
    return this.withLock(async () => {
      // A journal may be replayed after its reports have expired.
      const batch = receivedSince(stored, this.#options.retention.keptFromMs)
      const anchors = batch.groups
      const failed = anchors.filter(({ hasFailed }) => hasFailed).map(({ id }) => id)
      return { anchors, failed, ready: this.#graph.add(batch) }
    })
  }

  /**
   * Assembles the threads of ids that were absorbed, and those of `optional` ids unless they alone would need a look-up.
   * It returns every id that is now up to date.
   */
  assemble(ids: string[], optional: string[] = []): Promise<string[]> {
    return this.withLock(async () => {
      const { trees, rootIds, postponed } = await this.#assemble(ids, { isNews: true, optional })
      const left = new Set(postponed)
      const done = ids.concat(optional.filter((id) => !left.has(id)))
      for (const tree of new Set(done.map((id) => trees.get(rootIds.get(id) ?? id))))
        if (tree) done.push(...anchorsIn(tree))
      return done
    })
  }

  /** Assembles threads whose reports another collector has stored. */
  follow(ids: string[]): Promise<AssembledThread[]> {
    return this.withLock(async () => {
      this.#graph.invalidate(ids)
      return (await this.#assemble(ids, { isNews: true })).threads
    })
  }

  /** Assembles threads that were taken from a lane's queue. */
  async followLane(lane: Lane, ids: string[]): Promise<void> {
    const longerIds = await this.#assembleInLane(lane, ids, { isNews: true })
    if (longerIds.length) await this.#options.enqueue('cut', longerIds)
  }

  /** Assembles threads of any length from the store again, between new batches, and tells no one. */
  async refresh(ids: string[]): Promise<void> {
    const longIds = new Set<string>()
    for (const some of chunks(ids, IDS_PER_TURN))
      await this.withLock(() => this.refreshShort(some, (found) => found.forEach((id) => longIds.add(id))))
    await this.refreshLong([...longIds])
  }

  /** As `refresh`, within `withLock`. Long threads go on their queue, unless `onLong` takes them. */
  async refreshShort(ids: string[], onLong?: (ids: string[]) => void): Promise<void> {
    this.#graph.invalidate(ids)
    await this.#assemble(ids, { isNews: false, onLong })
  }

  /** As `refresh`, for threads that are known to be long. Short threads don't wait for it. */
  async refreshLong(ids: string[]): Promise<void> {
    let left = ids
    for (const lane of LANES) if (left.length) left = await this.#assembleInLane(lane, left, { isNews: false })
  }

  /** Drops the ids and reports held in memory, for when reports have left the store. */
  clearCache(): void {
    this.#graph = this.#emptyGraph()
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

  /** Runs brief work while no thread at all is being assembled. The slowest lane is waited for first, while the others go on. */
  withAllLocks<Result>(work: () => Promise<Result>): Promise<Result> {
    const { cut, long } = this.#laneLocks
    return cut.run(() => long.run(() => this.withLock(work)))
  }

  #emptyGraph(): IdGraph {
    return new IdGraph(this.seen, this.#options.memory.openThreadsBytes)
  }

  /** Returns the ids of threads that are too long for the lane. */
  #assembleInLane(lane: Lane, ids: string[], { isNews }: { isNews: boolean }): Promise<string[]> {
    return this.#laneLocks[lane].run(async () => {
      const { retention } = this.#options
      const { keptFromMs } = retention.upcoming ?? retention
      const options = { ...this.#writeOptions(isNews), rowTimesMs: retention.upcoming?.rowTimesMs }
      let left: string[] = []
      for await (const { awaitingIds, longerIds } of assembleFromStore(ids, { lane, keptFromMs }, options)) {
        left = left.concat(longerIds)
        if (awaitingIds.length) await this.withLock(() => this.#assemble(awaitingIds, { isNews, isAwaiting: true }))
      }
      return left
    })
  }

  #writeOptions(isNews: boolean): WriteOptions {
    const inspect = (assembled: AssembledThread): boolean => {
      const { parentId } = assembled.thread
      if (parentId) this.seen.add(keyOf(parentId), 'parent')
      return isNews && this.#options.isNotable(assembled)
    }
    return { ...this.#options, isNews, inspect }
  }

  /** Assembles the threads that these ids are in, their neighbours, and the threads that await their pickups. */
  async #assemble(ids: string[], turn: Turn): Promise<Gathered & { threads: AssembledThread[] }> {
    const { isNews, optional = [], onLong, isAwaiting } = turn
    const { store, retention, enqueue } = this.#options
    const pool = store.writes
    const options = { pool, withNeighbours: true, keptFromMs: retention.keptFromMs, skipAbove: MAX_SHORT_REPORTS }
    const gathered = await this.#graph.gather(ids, { ...options, optional })
    const { long } = gathered
    const { threads, awaitingIds } = await writeThreads(pool, gathered, {
      ...this.#writeOptions(isNews),
      batch: this.#batch,
    })
    if (onLong) onLong(long)
    else if (long.length) await enqueue('long', long)
    this.#graph.shrink(gathered.trees.values(), { isAwaited: isNews })
    // They have no new reports, so their own events are not new either.
    if (awaitingIds.length && !isAwaiting) await this.#assemble(awaitingIds, { isNews, onLong, isAwaiting: true })
    return { ...gathered, threads }
  }
}
