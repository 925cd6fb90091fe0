const SHORTEST_MS = 250
const LONGEST_MS = 1000
/** The interval is as long as it takes for the HTTP thread to have been free for this long. */
const FREE_MS = 25
/** After a lull, batches may follow each other at once until they have made up this much. */
const BURST_MS = 3 * SHORTEST_MS

export interface Clocks {
  nowMs(): number
  /** How long the HTTP thread has been at work. */
  busyMs(): number
}

/**
 * Spaces out batches that are not full. Each costs a few inserts whatever its size. So as the HTTP thread nears its
 * limit they come further apart, which leaves the cores to answering agents.
 */
export class BatchPace {
  readonly #clocks: Clocks
  #dueAtMs = -Infinity
  #last: { atMs: number; busyMs: number }

  constructor(clocks: Clocks) {
    this.#clocks = clocks
    this.#last = { atMs: clocks.nowMs(), busyMs: clocks.busyMs() }
  }

  get waitMs(): number {
    return Math.max(0, this.#dueAtMs - this.#clocks.nowMs())
  }

  noteBatch(): void {
    const now = { atMs: this.#clocks.nowMs(), busyMs: this.#clocks.busyMs() }
    const freeShare = 1 - (now.busyMs - this.#last.busyMs) / Math.max(now.atMs - this.#last.atMs, SHORTEST_MS)
    const intervalMs = Math.max(SHORTEST_MS, FREE_MS / Math.max(freeShare, FREE_MS / LONGEST_MS))
    this.#dueAtMs = Math.min(Math.max(this.#dueAtMs, now.atMs - BURST_MS), now.atMs) + intervalMs
    this.#last = now
  }
}
