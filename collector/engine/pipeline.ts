import type { Jobs } from '../base/jobs.ts'
import { Lines } from '../clickhouse/lines.ts'
import type { SetAside } from '../clickhouse/set-aside.ts'
import type { Store } from '../clickhouse/store.ts'
import { JournalProgress } from '../journal/progress.ts'
import type { JournalBatch, JournalReader } from '../journal/reader.ts'
import { firstReceiptMs } from '../journal/record.ts'
import type { FiledReport } from '../threads/assemble/filed-report.ts'
import type { Receipts } from '../threads/assemble/receipts.ts'
import { storeBatch } from '../threads/assemble/store-batch.ts'
import type { BatchPace } from './batch-pace.ts'

export interface PipelineOptions {
  reader: JournalReader
  progress: JournalProgress
  pace: BatchPace
  store: Store
  setAside: SetAside
  receipts: Receipts
  jobs: Jobs
  /** Takes in a step of the clock, if there has been one. */
  followClock(): Promise<void>
  /** Assembles stored reports, or leaves word for the collector that does. */
  deliver(reports: FiledReport[]): Promise<void>
  onDone(reports: FiledReport[]): void
}

const BATCH_BYTES = 8 * 2 ** 20
const GATHER_MS = 20

/** Moves reports from the journal to the store and on to the assembler. One batch is stored while the last is assembled. */
export class Pipeline {
  readonly #options: PipelineOptions
  #delivered: Promise<unknown> = Promise.resolve()
  #isHurried = false
  #lastDeliveredMs = 0
  // Used for each batch in turn. New buffers of this size would wait for a full garbage collection.
  readonly #journalBytes = Buffer.allocUnsafeSlow(BATCH_BYTES + 2 ** 20)
  readonly #lines = new Lines(1.25 * BATCH_BYTES)
  /** The receipt of the oldest report on its way, for each batch on its way. */
  readonly #underWayMs: number[] = []

  constructor(options: PipelineOptions) {
    this.#options = options
    options.jobs.repeat('Reading the journal', async () => {
      await this.#step()
      return 0
    })
  }

  get lagMs(): number {
    return Math.max(0, this.#options.store.clock.now() - (this.#underWayMs[0] ?? Infinity))
  }

  /** Every report received before this time has been delivered. */
  get progressMs(): number {
    const { progress, store } = this.#options
    return progress.records === 0 ? store.clock.now() : this.#lastDeliveredMs
  }

  /** Stops waiting for batches to fill. */
  hurry(): void {
    this.#isHurried = true
  }

  /** Call after stopping its jobs. */
  async finished(): Promise<void> {
    await this.#delivered
  }

  async #step(): Promise<void> {
    const { reader, pace, jobs, store, setAside } = this.#options
    if (reader.isAtEnd) return reader.waitForMore()
    if (!this.#isHurried && !reader.hasBytes(BATCH_BYTES)) await jobs.pause(Math.max(GATHER_MS, pace.waitMs))
    const { chunks, ...batch } = reader.read(this.#journalBytes)
    if (batch.lines) pace.noteBatch()
    this.#underWayMs.push(firstReceiptMs(chunks[0]) ?? store.clock.now())

    await this.#options.followClock()
    const receipts = this.#options.receipts.forBatch()
    const reports = await jobs.retry('Storing reports', () =>
      storeBatch(store.writes, chunks, setAside, this.#lines, receipts),
    )
    await this.#delivered
    if (reports) this.#delivered = this.#deliver(batch, reports)
  }

  async #deliver(batch: Omit<JournalBatch, 'chunks'>, reports: FiledReport[]): Promise<void> {
    const { reader, jobs, receipts, deliver, onDone } = this.#options
    await this.#options.followClock()
    receipts.noteExpired(reports)
    await jobs.retry('Assembling threads', async () => {
      if (reports.length) await deliver(reports)
      await reader.release(batch)
      this.#underWayMs.shift()
      this.#lastDeliveredMs = reports.at(-1)?.receivedAtMs ?? this.#lastDeliveredMs
      onDone(reports)
    })
  }
}
