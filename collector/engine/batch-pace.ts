const INTERVAL_MS = 250
const LONGEST_MS = 4 * INTERVAL_MS
/** The HTTP thread is near its limit when it is at work for more than this share of an interval. */
const BUSY_SHARE = 0.7
/** After a lull, batches may follow each other at once until they have made up this much. */
const BURST_MS = 3 * INTERVAL_MS

export interface Clocks {
  nowMs(): number
  /** How long the HTTP thread has been at work. */
  busyMs(): number
}

/**
 * Spaces out batches that are not full. Each costs a few inserts whatever its size. So while the HTTP thread is near its
 * limit they are put off, which leaves the cores to answering agents.
 */
export class BatchPace {
  /** Whether the last batch was put off. */
  isStretched = false
  readonly #clocks: Clocks
  #dueAtMs = -Infinity
  #batchAtMs = -Infinity
  #looked: { atMs: number; busyMs: number }
  #wasPutOff = false

  constructor(clocks: Clocks) {
    this.#clocks = clocks
    this.#looked = { atMs: clocks.nowMs(), busyMs: clocks.busyMs() }
  }

  /** How long to wait before asking again, or 0 if a batch is due. */
  waitMs(): number {
    const now = { atMs: this.#clocks.nowMs(), busyMs: this.#clocks.busyMs() }
    if (now.atMs < this.#dueAtMs) return this.#dueAtMs - now.atMs
    const share = (now.busyMs - this.#looked.busyMs) / Math.max(now.atMs - this.#looked.atMs, INTERVAL_MS)
    this.#looked = now
    const waitMs = share > BUSY_SHARE ? Math.min(INTERVAL_MS, this.#batchAtMs + LONGEST_MS - now.atMs) : 0
    if (waitMs <= 0) return 0
    this.#wasPutOff = true
    this.#dueAtMs = now.atMs + waitMs
    return waitMs
  }

  noteBatch(): void {
    const nowMs = (this.#batchAtMs = this.#clocks.nowMs())
    this.#dueAtMs = Math.min(Math.max(this.#dueAtMs, nowMs - BURST_MS), nowMs) + INTERVAL_MS
    this.isStretched = this.#wasPutOff
    this.#wasPutOff = false
  }
}
