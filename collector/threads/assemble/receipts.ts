import type { Logger } from 'pino'
import { STEP_TOLERANCE_MS, type Clock } from '../../base/clock.ts'
import { END_OF_TIME_MS } from '../../base/end-of-time.ts'
import type { FiledBatch } from './filed-batch.ts'
import type { Retention } from './retention.ts'

const TROUBLES = {
  retimed:
    'Reports had a time of receipt that retention had passed, as when the clock is behind, and were given a later one',
  expired: 'Reports passed retention while they waited in the journal, and were not assembled',
}

type Trouble = keyof typeof TROUBLES

/** Checks the journal's times of receipt against retention, so that a wrong clock hides no report as it comes in. */
export class Receipts {
  readonly counts: Record<Trouble, number> = { retimed: 0, expired: 0 }
  readonly #retention: Retention
  readonly #clock: Clock
  readonly #log: Logger

  constructor(retention: Retention, { clock, log }: { clock: Clock; log: Logger }) {
    this.#retention = retention
    this.#clock = clock
    this.#log = log
  }

  /** Gives the check for one batch. Its `correct` answers alike each time, so that an insert can be tried again. */
  forBatch(): BatchReceipts {
    const { expiredMs, held } = this.#retention
    const nowMs = this.#clock.now()
    const laterMs = Math.min(Math.max(nowMs, held.seenAtMs), END_OF_TIME_MS - 1)
    // A replayed journal may hold reports that have only just expired, and those must not come back.
    const hasJustExpired = (ms: number): boolean =>
      ms >= expiredMs - STEP_TOLERANCE_MS && ms + held.retentionMs <= nowMs
    return {
      correct: (ms) => (ms >= END_OF_TIME_MS || (ms < expiredMs && !hasJustExpired(ms)) ? laterMs : ms),
      onRetimed: (count) => this.#note('retimed', count),
    }
  }

  /** Counts the reports that the assembler is about to pass over. */
  noteExpired(batch: FiledBatch): void {
    this.#note('expired', batch.count - batch.since(this.#retention.keptFromMs).count)
  }

  warnings(): string[] {
    return Object.entries(this.counts).flatMap(([trouble, count]) =>
      count ? `${TROUBLES[trouble as Trouble]}: ${count.toLocaleString('en')} so far.` : [],
    )
  }

  #note(trouble: Trouble, count: number): void {
    if (count && !this.counts[trouble]) this.#log.warn({ count }, TROUBLES[trouble])
    this.counts[trouble] += count
  }
}

export interface BatchReceipts {
  /** The time under which a report with this time of receipt is stored. */
  correct(receivedAtMs: number): number
  /** Called once the batch is stored, with the number of its reports whose time was changed. */
  onRetimed(count: number): void
}
