/** The low 22 bits of a key choose a pair of words, and the other 30 choose three bits in each. */
const PAIRS = 2 ** 22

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

/** Three bits of a word. A shift takes the lowest five bits of its count. */
function bitsOf(places: number, turn: number): number {
  return (1 << (places + turn)) | (1 << ((places >> 5) + turn)) | (1 << ((places >> 10) + turn))
}

/**
 * A Bloom filter of the keys in the store. It proves that a look-up would find nothing, which spares most of them.
 * It takes 32 MB. The fuller it is the less it proves, and reading is then slower but no less right.
 */
export class SeenKeys {
  /** Until the filter holds every stored key it proves nothing. */
  isComplete = false
  readonly #words = new Int32Array(2 * PAIRS)

  /** Whether it is certain that this fact was never added for the key. */
  lacks(key: number, fact: Fact): boolean {
    const [index, places, turn] = [2 * (key & (PAIRS - 1)), Math.floor(key / PAIRS), FACTS[fact]]
    const unset = (at: number, bits: number): number => bits & ~(this.#words[at] as number)
    return this.isComplete && (unset(index, bitsOf(places, turn)) | unset(index + 1, bitsOf(places >> 15, turn))) !== 0
  }

  /** Whether it is certain that the store has nothing for the key. */
  isNew(key: number): boolean {
    return this.lacks(key, 'filed') && this.lacks(key, 'mentioned')
  }

  add(key: number, fact: Fact): void {
    const [index, places, turn] = [2 * (key & (PAIRS - 1)), Math.floor(key / PAIRS), FACTS[fact]]
    this.#words[index] = (this.#words[index] as number) | bitsOf(places, turn)
    this.#words[index + 1] = (this.#words[index + 1] as number) | bitsOf(places >> 15, turn)
  }

  /** Call before adding every stored key again. */
  startOver(): void {
    // Until it is first written to, the filter takes no memory.
    if (this.isComplete) this.#words.fill(0)
    this.isComplete = false
  }
}
