import type { Logger } from 'pino'
import type { AssembledThread } from '../assemble/assemble-tree.ts'
import type { ThreadReader } from '../read/thread-reader.ts'
import { lastVersion } from '../table/thread-table.ts'
import { ChangedThreads } from './changed-threads.ts'

export interface ThreadFeedOptions {
  log: Logger
  /** A reader on the `background` pool. */
  threads: ThreadReader
  /** This collector has assembled every report that it received before this time. */
  ownProgressMs(): number
  /** Other collectors may store reports too. Then the feed's time waits for `noteOthers`. */
  isShared: boolean
}

/** Another collector whose reports come this late is catching up. */
const LATE_MS = 10_000
/** After an outage or a late batch, other collectors get this long to store what they still hold. */
const CATCH_UP_MS = 5000

/**
 * What features follow, for as long as this collector leads. It tells of the threads that new reports have changed, and
 * keeps the time by which `QuietThreads` and timed rules judge silence.
 */
export class ThreadFeed {
  readonly threads: ThreadReader
  /** Sets of thread ids that are being read. A thread that changes or is forgotten is taken out of each. */
  readonly beingRead = new Set<Set<string>>()
  readonly #options: ThreadFeedOptions
  readonly #listeners: ((threads: AssembledThread[]) => void)[] = []
  readonly #tests: ((thread: AssembledThread) => boolean)[] = []
  readonly #followers: ChangedThreads[] = []
  #nowMs = 0
  #lastChangeMs = 0
  #othersProgressMs: number
  #lastDisruptedAtMs: number

  constructor(options: ThreadFeedOptions) {
    this.#options = options
    this.threads = options.threads
    this.#othersProgressMs = options.isShared ? 0 : Infinity
    this.#lastDisruptedAtMs = options.threads.scope.store.clock.now()
  }

  /** No row is newer than this, a rebuilt one included, by its version or by its reports. It is a time as versions count it. */
  get lastChangeMs(): number {
    // The first call comes after the assembler has started, when the store has seen the last leader's versions.
    const { store } = this.threads.scope
    return Math.max((this.#lastChangeMs ||= store.nextVersion()), store.lastRowVersion())
  }

  /**
   * Every report received before this time has been assembled; 0 until that is known. It trails the clock by as much as
   * the pipeline is behind, so a report that still waits in a journal is never taken for one that was not sent.
   */
  get nowMs(): number {
    const reachedMs = Math.min(this.#options.ownProgressMs(), this.#othersProgressMs)
    this.#nowMs = Math.min(Math.max(this.#nowMs, reachedMs), this.threads.scope.store.clock.now())
    return this.#nowMs
  }

  /** The batches that followers have yet to look at. A follower that is stuck says so itself, and is left out. */
  get backlog(): number {
    return this.#followers.reduce((sum, follower) => sum + (follower.isStuck ? 0 : follower.backlog), 0)
  }

  /**
   * For notes in memory and wake-ups. Assembly waits for the listener, which hears of each batch once and never of a
   * rebuild. Work that can wait, fail or must outlast a crash uses `follow`.
   */
  onChange(listener: (threads: AssembledThread[]) => void): void {
    this.#listeners.push(listener)
  }

  /** The threads that change after a position, or else from now on. */
  follow(position = this.threads.scope.store.writtenVersion()): ChangedThreads {
    const follower = new ChangedThreads(this.threads, position)
    this.#followers.push(follower)
    return follower
  }

  /** Listeners are given the threads that pass some such test whole, and the others as `isLazy`. */
  lookFor(test: (thread: AssembledThread) => boolean): void {
    this.#tests.push(test)
  }

  dropSubscribers(): void {
    for (const subscribers of [this.#listeners, this.#tests, this.#followers]) subscribers.length = 0
  }

  isNotable(thread: AssembledThread): boolean {
    return this.#tests.some((test) => test(thread))
  }

  publish(threads: AssembledThread[]): void {
    this.#lastChangeMs = Math.max(this.#lastChangeMs, this.threads.scope.store.nextVersion(), lastReceiptIn(threads))
    if (this.beingRead.size) this.#discard(threads.map(({ head }) => head.id))
    for (const follower of this.#followers) follower.add(threads)
    for (const listener of this.#listeners) {
      try {
        listener(threads)
      } catch (error) {
        this.#options.log.error({ err: error }, 'A feature failed to take note of changed threads')
      }
    }
  }

  /** Call once reports have been erased, so that no follower goes on to use what it had read of these threads. */
  noteErased(threadIds: string[]): void {
    this.#discard(threadIds)
    for (const follower of this.#followers) follower.readAgain()
  }

  #discard(ids: string[]): void {
    for (const reading of this.beingRead) for (const id of ids) reading.delete(id)
  }

  /** Call after each look for other collectors' reports, with the threads that they changed, or `null` if it failed. */
  noteOthers(lookedAtMs: number, threads: AssembledThread[] | null): void {
    const reachedMs = threads?.length ? Math.min(lastReceiptIn(threads), lookedAtMs) : lookedAtMs
    const isLate = lookedAtMs - reachedMs > LATE_MS
    const nowMs = this.threads.scope.store.clock.now()
    // The clock may also have gone back past the last disruption.
    if (threads === null || isLate || nowMs < this.#lastDisruptedAtMs) this.#lastDisruptedAtMs = nowMs
    if (isLate || lookedAtMs - this.#lastDisruptedAtMs > CATCH_UP_MS) this.#othersProgressMs = reachedMs
  }
}

function lastReceiptIn(threads: AssembledThread[]): number {
  return threads.reduce((latestMs, { lastReceivedAtMs }) => Math.max(latestMs, lastReceivedAtMs), 0)
}

export function latestVersion({ scope }: ThreadReader): Promise<number> {
  return lastVersion(scope.pool)
}

/** For a collector that does not lead, and so has no feed: the latest rows that the leader wrote above a version. */
export function changedSince(
  { scope }: ThreadReader,
  version: number,
): Promise<{ id: string; version: number; tenants: string[] }[]> {
  const query =
    'SELECT id, version, tenants FROM threads WHERE version > {version: UInt64} ORDER BY version DESC LIMIT 1000'
  return scope.pool.rows(query, { version })
}
