import type { Jobs } from '../base/jobs.ts'
import type { SetAside } from '../clickhouse/set-aside.ts'
import type { Store } from '../clickhouse/store.ts'
import { JournalProgress } from '../journal/progress.ts'
import type { JournalBatch, JournalReader } from '../journal/reader.ts'
import { firstReceiptMs } from '../journal/record.ts'
import type { Absorbed } from '../threads/assemble/assembler.ts'
import type { FiledBatch } from '../threads/filing/filed-batch.ts'
import type { ParsedBatch, ParseRequest } from '../threads/filing/parse-batch.ts'
import type { Receipts } from '../threads/erase/receipts.ts'
import { storeBatch } from '../threads/filing/store-batch.ts'
import type { BatchPace } from './batch-pace.ts'
import { HeldBatches } from './held-batches.ts'

export interface PipelineOptions {
  reader: JournalReader
  progress: JournalProgress
  pace: BatchPace
  store: Store
  setAside: SetAside
  receipts: Receipts
  jobs: Jobs
  /** Runs `parseBatch`, perhaps on another thread. */
  parse(request: ParseRequest): Promise<ParsedBatch>
  /** Takes in a step of the clock, if there has been one. */
  followClock(): Promise<void>
  /** Tells the assembler of stored reports, or leaves word for the collector that has one. */
  absorb(reports: FiledBatch): Promise<Absorbed>
  /** Assembles the threads of absorbed ids, and returns every id that is up to date by that. */
  assemble(ids: string[], optional: string[]): Promise<string[]>
  onDone(reports: FiledBatch): void
}

const BATCH_BYTES = 8 * 2 ** 20
const GATHER_MS = 20
const MAX_STORED = 2

const sharedBytes = (length: number): Buffer => Buffer.from(new SharedArrayBuffer(length))

/**
 * Moves reports from the journal to the store and on to the assembler. Parsing, storing and assembling each have a
 * batch of their own, and so go on side by side.
 */
export class Pipeline {
  readonly #options: PipelineOptions
  readonly #held = new HeldBatches()
  /** Resolves once the last batch to be parsed is stored, and the assembler has room for another. */
  #storing: Promise<unknown> = Promise.resolve()
  #delivered: Promise<unknown> = Promise.resolve()
  /** The batches that wait for the assembler. */
  readonly #stored: { batch: Omit<JournalBatch, 'chunks'>; reports: FiledBatch }[] = []
  /** Resolves once the assembler is about to take them. */
  #taken: Promise<unknown> = Promise.resolve()
  #isHurried = false
  #lastDeliveredMs = 0
  // Shared with the parser thread, and used for each batch in turn. New buffers would wait for a full garbage collection.
  readonly #journalBytes = sharedBytes(BATCH_BYTES + 2 ** 20)
  /** For the rows of the batch that is being parsed, and of the one that is being stored. */
  readonly #rooms: [Buffer, Buffer] = [sharedBytes(1.25 * BATCH_BYTES), sharedBytes(1.25 * BATCH_BYTES)]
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

  /** Resolves once every batch that has been parsed is delivered, or given up because the jobs have stopped. */
  async finished(): Promise<void> {
    await this.#storing
    await this.#delivered
  }

  async #step(): Promise<void> {
    const { reader, pace, jobs, store, receipts, parse } = this.#options
    if (reader.isAtEnd) await this.finished()
    // While batches are held, empty ones follow, and make them due.
    if (reader.isAtEnd && this.#held.isEmpty) return jobs.isStopped ? undefined : reader.waitForMore()
    await this.#gather()
    const { chunks, ...batch } = reader.read(this.#journalBytes)
    if (batch.lines) pace.noteBatch()
    this.#underWayMs.push(firstReceiptMs(chunks[0]) ?? store.clock.now())

    await this.#options.followClock()
    const request = { chunks, room: this.#rooms[0], bounds: receipts.bounds }
    const parsed = await jobs.retry('Parsing reports', () => parse(request))
    await this.#storing
    this.#rooms.reverse()
    if (parsed) this.#storing = this.#store(batch, parsed)
  }

  /** Waits until a batch is full or due. */
  async #gather(): Promise<void> {
    const { reader, pace, jobs } = this.#options
    for (let waitMs = GATHER_MS; waitMs > 0; waitMs = pace.waitMs()) {
      if (this.#isHurried || jobs.isStopped || reader.hasBytes(BATCH_BYTES)) return
      await jobs.pause(waitMs)
    }
  }

  async #store(batch: Omit<JournalBatch, 'chunks'>, parsed: ParsedBatch): Promise<void> {
    const { jobs, store, setAside, receipts } = this.#options
    const reports = await jobs.retry('Storing reports', () => storeBatch(parsed, store.writes, setAside))
    if (!reports) return
    receipts.note('retimed', parsed.retimed)
    this.#stored.push({ batch, reports })
    const [isFull, earlier] = [this.#stored.length >= MAX_STORED, this.#delivered]
    this.#delivered = earlier.then(() => this.#deliver())
    if (isFull) await this.#taken
    else this.#taken = earlier
  }

  /** Delivers all the batches that wait, since a turn of the assembler costs a few inserts whatever its size. */
  async #deliver(): Promise<void> {
    const { store, jobs, receipts, absorb, onDone } = this.#options
    const stored = this.#stored.splice(0)
    if (!stored.length) return
    await this.#options.followClock()
    for (const { batch, reports } of stored) {
      receipts.noteExpired(reports)
      const absorbed = await jobs.retry('Assembling threads', () => absorb(reports))
      if (!absorbed) return
      const lastReceivedAtMs = reports.latestReceiptMs || undefined
      this.#held.add({ ...batch, lastReceivedAtMs }, absorbed, store.clock.elapsedMs())
      onDone(reports)
    }
    await jobs.retry('Assembling threads', () => this.#assembleDue())
  }

  async #assembleDue(): Promise<void> {
    const { store, reader, assemble } = this.#options
    const nowMs = this.#isHurried ? Infinity : store.clock.elapsedMs()
    const { ids, optional, batches } = this.#held.due(nowMs, reader.hasBytes(BATCH_BYTES))
    if (ids.length || optional.length) this.#held.noteAssembled(await assemble(ids, optional))
    for (const batch of batches) {
      await reader.release(batch)
      this.#held.shift()
      this.#underWayMs.shift()
      this.#lastDeliveredMs = batch.lastReceivedAtMs ?? this.#lastDeliveredMs
    }
  }
}
