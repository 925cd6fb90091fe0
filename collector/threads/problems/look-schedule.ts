import { MINUTE_MS, SECOND_MS } from '../../base/clock.ts'
import type { ThreadFeed } from '../feed/feed.ts'
import { waitsIn } from '../feed/quiet-threads.ts'
import { silentAfterMs } from './silent-agents.ts'

/** After a look, the next waits this many times as long as it took, which bounds the tracker's share of a core. */
const REST_FACTOR = { busy: 20, idle: 500 }
const REST_MS = { least: SECOND_MS, most: 15 * SECOND_MS }
/** While a problem is active, someone may resolve it through another collector, which cannot wake this one. */
const IDLE_MS = { active: MINUTE_MS, calm: 5 * MINUTE_MS }
const MAX_GRAIN_MS = 15 * SECOND_MS

/** When the tracker looks: after new reports, when their threads have had time to go quiet, and otherwise seldom. */
export class LookSchedule {
  looksSinceNews = 0
  readonly #feed: ThreadFeed
  readonly #lastChangeMs: () => number
  /** In the feed's time, rounded up so that there are few. */
  readonly #dueMs = new Set<number>()
  #seenChangeMs = 0
  #idleUntilMs = 0

  /** `lastChangeMs` gives a time that moves whenever one of the tracker's threads has changed. */
  constructor(feed: ThreadFeed, lastChangeMs: () => number) {
    this.#feed = feed
    this.#lastChangeMs = lastChangeMs
  }

  /** Looks if that is owed or due, and says how long to pause. `look` says whether any problem is active. */
  async run(isOwed: boolean, look: () => Promise<boolean>): Promise<number> {
    const [lastChangeMs, { nowMs }] = [this.#lastChangeMs(), this.#feed]
    const { clock } = this.#feed.threads.scope.store
    const hasNews = lastChangeMs !== this.#seenChangeMs
    const due = [...this.#dueMs].filter((ms) => ms <= nowMs)
    if (!isOwed && !hasNews && !due.length && clock.elapsedMs() < this.#idleUntilMs) return REST_MS.least

    if (hasNews) this.#expectQuiet(clock.now())
    const startedMs = performance.now()
    const isActive = await look()
    const tookMs = performance.now() - startedMs
    for (const ms of due) this.#dueMs.delete(ms)
    this.#seenChangeMs = lastChangeMs
    this.looksSinceNews = hasNews ? 0 : this.looksSinceNews + 1
    this.#idleUntilMs =
      clock.elapsedMs() + Math.max(isActive ? IDLE_MS.active : IDLE_MS.calm, REST_FACTOR.idle * tookMs)
    return Math.min(Math.max(REST_FACTOR.busy * tookMs, REST_MS.least), REST_MS.most)
  }

  #expectQuiet(nowMs: number): void {
    const { scope } = this.#feed.threads
    for (const waitMs of [...waitsIn(scope.stallAfter), silentAfterMs(scope)]) {
      const grainMs = Math.min(Math.ceil(waitMs / 4), MAX_GRAIN_MS)
      this.#dueMs.add(Math.ceil((nowMs + waitMs) / grainMs) * grainMs)
    }
  }
}
