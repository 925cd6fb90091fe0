import type { JournalBatch } from '../journal/reader.ts'
import type { Absorbed } from '../threads/assemble/assembler.ts'

export interface HeldBatch extends Omit<JournalBatch, 'chunks'> {
  /** When its last report was received, if it has any. */
  lastReceivedAtMs: number | undefined
}

export interface Due {
  ids: string[]
  /** Ids that are worth assembling now, and can wait if that would cost a look-up. */
  optional: string[]
  /** The oldest batches. They are done with once `ids` are assembled. */
  batches: HeldBatch[]
}

interface Waiting {
  id: string
  /** The length of its reports' text; 0 once they are assembled. */
  bytes: number
}

/** Batches of this many reports, about 2,000 a second, make a busy collector. */
const BUSY_REPORTS = 500
/** A collector that is catching up, or near its limit, is late anyway, and has less to do for waiting longer. */
const HOLD_MS = { busy: 5000, behind: 15_000 }
/** Only this much of the reports' text waits. */
const MAX_WAITING_BYTES = 56 * 2 ** 20
/** An error that comes meanwhile waits for this many threads at most, besides one batch's. */
const IDS_PER_TURN = 4000

/**
 * Batches that are stored, and stay in the journal until their threads are assembled. A thread's row is written anew
 * each time, so a busy collector lets open threads gather reports for a few seconds. Those that end or fail don't wait.
 */
export class HeldBatches {
  readonly #held: { batch: HeldBatch; added: Waiting[]; atMs: number }[] = []
  readonly #waiting = new Map<string, Waiting>()
  #waitingBytes = 0
  #failed: string[] = []
  #ready: Waiting[] = []

  get isEmpty(): boolean {
    return this.#held.length === 0
  }

  add(batch: HeldBatch, { anchors, failed, ready }: Absorbed, nowMs: number): void {
    const added: Waiting[] = []
    for (const { id, size } of anchors) {
      let waiting = this.#waiting.get(id)
      if (!waiting) {
        this.#waiting.set(id, (waiting = { id, bytes: 0 }))
        added.push(waiting)
      }
      waiting.bytes += size
      this.#waitingBytes += size
    }
    this.#held.push({ batch, added, atMs: nowMs })
    this.#failed = this.#failed.concat(failed)
    for (const id of ready) this.#ready.push(this.#waiting.get(id) as Waiting)
  }

  /** What to assemble after the batch that was added last. `Infinity` makes every batch due. */
  due(nowMs: number, isBehind: boolean): Due {
    const holdMs = isBehind ? HOLD_MS.behind : HOLD_MS.busy
    const isBusy = (this.#held.at(-1)?.batch.lines ?? 0) >= BUSY_REPORTS
    const due: Due = { ids: [], optional: this.#ready.map(({ id }) => id), batches: [] }
    let leftBytes = this.#waitingBytes
    for (const { batch, added, atMs } of this.#held) {
      const waiting = added.filter(({ bytes }) => bytes > 0)
      const canWait = (isBusy && nowMs < atMs + holdMs) || due.ids.length >= IDS_PER_TURN
      if (waiting.length && canWait && leftBytes <= MAX_WAITING_BYTES) break
      for (const { id, bytes } of waiting) {
        leftBytes -= bytes
        due.ids.push(id)
      }
      due.batches.push(batch)
    }
    return { ...due, ids: due.ids.concat(this.#failed) }
  }

  noteAssembled(ids: string[]): void {
    for (const id of ids) {
      const waiting = this.#waiting.get(id)
      if (!waiting) continue
      this.#waitingBytes -= waiting.bytes
      waiting.bytes = 0
      this.#waiting.delete(id)
    }
    this.#failed = []
    this.#ready = this.#ready.filter(({ bytes }) => bytes > 0)
  }

  /** Lets go of the oldest batch. */
  shift(): void {
    this.#held.shift()
  }
}
