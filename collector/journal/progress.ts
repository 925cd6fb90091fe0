export interface Position {
  segment: number
  offset: number
}

const END = 0
const RECORDS = 1
const BYTES = 2

/** What the journal's writer and reader tell each other. They run on different threads, so it is in shared memory. */
export class JournalProgress {
  readonly memory: SharedArrayBuffer
  readonly #cells: BigInt64Array<SharedArrayBuffer>

  constructor(memory = new SharedArrayBuffer(24)) {
    this.memory = memory
    this.#cells = new BigInt64Array(memory)
  }

  /** Where the next record goes. Earlier segments are sealed. */
  get end(): Position {
    const packed = Atomics.load(this.#cells, END)
    return { segment: Number(packed >> 32n), offset: Number(packed & 0xffff_ffffn) }
  }

  set end(position: Position) {
    Atomics.store(this.#cells, END, pack(position))
    this.wake()
  }

  /** Records that are not yet stored and assembled. */
  get records(): number {
    return Number(Atomics.load(this.#cells, RECORDS))
  }

  /** The size of all segments on disk. */
  get bytes(): number {
    return Number(Atomics.load(this.#cells, BYTES))
  }

  add(records: number, bytes: number): void {
    Atomics.add(this.#cells, RECORDS, BigInt(records))
    Atomics.add(this.#cells, BYTES, BigInt(bytes))
  }

  /** Resolves once the journal's end has moved on from this position, or on `wake`. */
  async movedFrom(position: Position): Promise<void> {
    await Atomics.waitAsync(this.#cells, END, pack(position)).value
  }

  wake(): void {
    Atomics.notify(this.#cells, END)
  }
}

function pack({ segment, offset }: Position): bigint {
  return (BigInt(segment) << 32n) | BigInt(offset)
}
