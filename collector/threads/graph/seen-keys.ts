/** What can be true of a key. Each has its own bits in the key's words, which are the first's turned by this much. */
const FACTS = {
  /** Reports are filed under it. */
  filed: 0,
  /** Reports under another key mention it. */
  mentioned: 7,
  /** Reports under more than one key mention it. */
  shared: 14,
  /** A row names it as its parent. */
  parent: 21,
}

export type Fact = keyof typeof FACTS

const MIB = 2 ** 20
/** A new filter gets `roomy`, at which 1 in 1,500 new keys seems known. At `crowded` that is 1 in 200. */
const BYTES_PER_KEY = { roomy: 4.5, crowded: 2.3 }

/** Three bits of a word. A shift takes the lowest five bits of its count. */
function bitsOf(places: number, turn: number): number {
  return (1 << (places + turn)) | (1 << ((places >> 5) + turn)) | (1 << ((places >> 10) + turn))
}

/** A Bloom filter in which a key has three bits in each of two neighbouring words, so that it costs one read of memory. */
class BloomFilter {
  /** About how many different facts it holds. */
  count = 0
  readonly words: Int32Array

  constructor(bytes: number) {
    this.words = new Int32Array(2 * Math.ceil(bytes / 8))
  }

  /** Says whether the fact's bits were all set, and sets them if asked. */
  test(key: number, fact: Fact, { set }: { set: boolean }): boolean {
    const { words } = this
    const index = 2 * Math.floor(((key >>> 0) / 2 ** 33) * words.length)
    const places = Math.imul(key ^ (key / 2 ** 32), 0x9e3779b1) >>> 2
    const first = bitsOf(places, FACTS[fact]) & ~(words[index] as number)
    const second = bitsOf(places >> 15, FACTS[fact]) & ~(words[index + 1] as number)
    if (!first && !second) return true
    if (set) {
      words[index] = (words[index] as number) | first
      words[index + 1] = (words[index + 1] as number) | second
      this.count++
    }
    return false
  }
}

/** What is known of the keys in the store. It proves that a look-up would find nothing, which spares most of them. */
export class SeenKeys {
  #current: BloomFilter | undefined
  #next: BloomFilter | undefined
  readonly #minBytes: number
  readonly #maxBytes: number

  constructor({ minBytes = 32 * MIB, maxBytes = Infinity } = {}) {
    this.#minBytes = minBytes
    this.#maxBytes = maxBytes
  }

  /** A larger filter would prove more. */
  get isCrowded(): boolean {
    const bytes = this.#current?.words.byteLength ?? Infinity
    return bytes < this.#maxBytes && (this.#current?.count ?? 0) * BYTES_PER_KEY.crowded > bytes
  }

  /** Whether it is certain that this fact is not true of the key. Until the first `finish`, nothing is certain. */
  lacks(key: number, fact: Fact): boolean {
    return this.#current?.test(key, fact, { set: false }) === false
  }

  /** Whether it is certain that the store has nothing for the key. */
  isNew(key: number): boolean {
    return this.lacks(key, 'filed') && this.lacks(key, 'mentioned')
  }

  add(key: number, fact: Fact): void {
    this.#current?.test(key, fact, { set: true })
    this.#next?.test(key, fact, { set: true })
  }

  /** Begins a new filter for about this many keys. The old one goes on answering. */
  start(expectedKeys: number): void {
    const keys = Math.max(expectedKeys, this.isCrowded ? (this.#current?.count ?? 0) : 0)
    this.#next = new BloomFilter(Math.min(Math.max(keys * BYTES_PER_KEY.roomy, this.#minBytes), this.#maxBytes))
  }

  /** Call once every stored key has been added since `start`. */
  finish(): void {
    this.#current = this.#next
    this.#next = undefined
  }
}
