import { SECOND_MS, type Clock } from '../../base/clock.ts'
import type { AssembledThread } from '../../threads/assemble/assemble-tree.ts'
import type { ChangedThreads } from '../../threads/feed/changed-threads.ts'
import type { ThreadFeed } from '../../threads/feed/feed.ts'
import type { AlertLog } from './alert-log.ts'
import type { OccurrenceCounter } from './occurrences.ts'
import type { Occurrence, ThreadRule } from './thread-rules.ts'
import type { SavedCursor } from './timed-rules.ts'

export interface ChangeFollowerOptions {
  clock: Clock
  feed: ThreadFeed
  alertLog: AlertLog
  counter: OccurrenceCounter
}

/** Its key among the rules' cursors. No rule can have this name. */
const CURSOR = '(changes)'
/** After a crash, the threads of this long are looked at again. An occurrence that is found again is not counted again. */
const SAVE_INTERVAL_MS = 5 * SECOND_MS

/** Applies the rules to each thread that changes, from a position that it saves in the alert log. */
export class ChangeFollower {
  readonly #options: ChangeFollowerOptions
  readonly #rules: ThreadRule[]
  readonly #changes: ChangedThreads
  /** When the position next has to be saved, by `elapsedMs`. */
  #saveAtMs = Infinity

  constructor(rules: ThreadRule[], cursors: Map<string, SavedCursor>, options: ChangeFollowerOptions) {
    const saved = cursors.get(CURSOR)
    this.#options = options
    this.#rules = rules
    this.#changes = options.feed.follow(saved && 'version' in saved ? saved.version : undefined)
    options.feed.lookFor((thread) => this.#isWatched(thread) || rules.some(({ atOnce }) => atOnce?.(thread).length))
    this.save()
  }

  get warnings(): string[] {
    return this.#changes.isStuck
      ? ['Alerts are behind. No error is lost, and each will alert once they move again.']
      : []
  }

  /** Looks at what has changed, and says how long to pause. */
  async check(isStopped: () => boolean): Promise<number> {
    const { clock, counter, alertLog } = this.#options
    for await (const { threads, isCurrent } of this.#changes.batches()) {
      // Under the lock, so that what a timed rule has just found is being watched by now.
      await counter.lock.run(async () => (isCurrent() ? this.#examine(threads) : undefined))
      this.#saveAtMs = Math.min(this.#saveAtMs, clock.elapsedMs() + SAVE_INTERVAL_MS)
      if (isStopped()) break
    }
    if (clock.elapsedMs() >= this.#saveAtMs) {
      this.save()
      await alertLog.flush()
      this.#saveAtMs = Infinity
    }
    return this.#changes.backlog ? 0 : Math.max(0, this.#saveAtMs - clock.elapsedMs())
  }

  save(): void {
    this.#options.alertLog.putCursor(CURSOR, { version: this.#changes.position })
  }

  #isWatched({ head, replacedIds }: AssembledThread): boolean {
    const { counter } = this.#options
    return counter.watchedIn(head.id) !== undefined || replacedIds.some((id) => counter.watchedIn(id))
  }

  async #examine(threads: AssembledThread[]): Promise<void> {
    const { counter } = this.#options
    // A timed rule has found something in it since it was assembled, and only the store still has all of it.
    if (threads.some((thread) => thread.isLazy && this.#isWatched(thread))) return this.#changes.readAgain()

    const occurrences: Occurrence[] = []
    const gone = new Map<string, string>()
    for (const examined of threads) {
      if (examined.isLazy) continue
      const { head, replacedIds } = examined
      for (const rule of this.#rules) rule.collect(rule.atOnce, examined, occurrences)
      for (const id of replacedIds) counter.moveWatch(id, head.id)
      const watched = counter.watchedIn(head.id)
      if (watched) for (const key of this.#goneFrom(examined, watched)) gone.set(key, head.id)
    }
    await counter.record(occurrences, gone)
  }

  #goneFrom(examined: AssembledThread, watched: Set<string>): string[] {
    const found: Occurrence[] = []
    for (const { atOnce, onceQuiet, collect } of this.#rules) {
      collect(atOnce, examined, found)
      collect(onceQuiet?.find, examined, found)
    }
    const keys = new Set(found.map(({ key }) => key))
    return [...watched].filter((key) => !keys.has(key))
  }
}
