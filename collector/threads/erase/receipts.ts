import type { Logger } from 'pino'
import type { Clock } from '../../base/clock.ts'
import { END_OF_TIME_MS } from '../../base/end-of-time.ts'
import { receivedSince, type FiledBatch } from '../filing/filed-batch.ts'
import type { ReceiptBounds } from '../filing/receipt-bounds.ts'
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

  /** What `correctReceipt` goes by at present. */
  get bounds(): ReceiptBounds {
    const { expiredMs, held } = this.#retention
    const nowMs = this.#clock.now()
    const laterMs = Math.min(Math.max(nowMs, held.seenAtMs), END_OF_TIME_MS - 1)
    return { expiredMs, dueToExpireMs: nowMs - held.retentionMs, laterMs }
  }

  /** Counts the reports that the assembler, here or on another collector, is about to pass over. */
  noteExpired(batch: FiledBatch): void {
    this.note('expired', batch.count - receivedSince(batch, this.#retention.keptFromMs).count)
  }

  warnings(): string[] {
    return Object.entries(this.counts).flatMap(([trouble, count]) =>
      count ? `${TROUBLES[trouble as Trouble]}: ${count.toLocaleString('en')} so far.` : [],
    )
  }

  note(trouble: Trouble, count: number): void {
    if (count && !this.counts[trouble]) this.#log.warn({ count }, TROUBLES[trouble])
    this.counts[trouble] += count
  }
}
