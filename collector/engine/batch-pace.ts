import type { Clock } from '../base/clock.ts'

const INTERVAL_MS = 250
/** After a lull, batches may follow each other at once until they have made up this much. */
const BURST_MS = 3 * INTERVAL_MS

/** Spaces out batches that are not full, since each costs a few inserts whatever its size. */
export class BatchPace {
  readonly #clock: Pick<Clock, 'elapsedMs'>
  #dueAtMs = -Infinity

  constructor(clock: Pick<Clock, 'elapsedMs'>) {
    this.#clock = clock
  }

  /** How long until the next batch is due. */
  waitMs(): number {
    return Math.max(0, this.#dueAtMs - this.#clock.elapsedMs())
  }

  noteBatch(): void {
    const nowMs = this.#clock.elapsedMs()
    this.#dueAtMs = Math.min(Math.max(this.#dueAtMs, nowMs - BURST_MS), nowMs) + INTERVAL_MS
  }
}
