import type { JournalBatch } from '../journal/reader.ts'
import type { Absorbed } from '../threads/assemble/assembler.ts'

export interface HeldBatch extends Omit<JournalBatch, 'chunks'> {
  /** When its last report was received, if it has any. */
  lastReceivedAtMs: number | undefined
}

export interface Due {
  ids: string[]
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
/** A collector that is catching up is late anyway, and catches up sooner for waiting longer. */
const HOLD_MS = { busy: 5000, behind: 15_000 }
/** Only this much of the reports' text waits. */
const MAX_WAITING_BYTES = 56 * 2 ** 20
/** An error that comes meanwhile waits for this many threads at most, besides one batch's. */
const IDS_PER_TURN = 4000
/** A look-up costs about as much for one id as for many, so this many that wait go along with one that is due. */
const IDS_PER_LOOK_UP = 500

/**
 * Batches that are stored, and stay in the journal until their threads are assembled. A thread's row is written anew
 * each time, so a busy collector lets open threads gather reports for a few seconds. Those that end or fail don't wait.
 */
export class HeldBatches {
  readonly #held: { batch: HeldBatch; added: Waiting[]; atMs: number }[] = []
  readonly #waiting = new Map<string, Waiting>()
  #waitingBytes = 0
  #ended: string[] = []
  /** The ids that wait and are not in memory. */
  readonly #unread = new Set<string>()

  get isEmpty(): boolean {
    return this.#held.length === 0
  }

  add(batch: HeldBatch, { anchors, ended, unread }: Absorbed, nowMs: number): void {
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
    this.#ended = ended
    for (const id of unread) this.#unread.add(id)
  }

  /** What to assemble after the batch that was added last. `Infinity` makes every batch due. */
  due(nowMs: number, isBehind: boolean): Due {
    const holdMs = isBehind ? HOLD_MS.behind : HOLD_MS.busy
    const isBusy = (this.#held.at(-1)?.batch.lines ?? 0) >= BUSY_REPORTS
    const due: Due = { ids: [], batches: [] }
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
    const ids = due.ids.concat(this.#ended)
    const needsLookUp = this.#unread.size > 0 && ids.some((id) => this.#unread.has(id))
    return { ...due, ids: needsLookUp ? ids.concat([...this.#unread].slice(0, IDS_PER_LOOK_UP)) : ids }
  }

  noteAssembled(ids: string[]): void {
    for (const id of ids) {
      const waiting = this.#waiting.get(id)
      if (!waiting) continue
      this.#waitingBytes -= waiting.bytes
      waiting.bytes = 0
      this.#waiting.delete(id)
      this.#unread.delete(id)
    }
    this.#ended = []
  }

  /** Lets go of the oldest batch. */
  shift(): void {
    this.#held.shift()
  }
}
