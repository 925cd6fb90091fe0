const WORDS = 2 ** 23

/** What can be true of a key. Each has its own bits in the key's word, which are the first's turned by this much. */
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

function bitsOf(key: number, fact: Fact): number {
  // A shift takes the lowest five bits of its count.
  const [high, turn] = [Math.floor(key / 2 ** 32), FACTS[fact]]
  return (
    (1 << (high + turn)) | (1 << ((high >> 5) + turn)) | (1 << ((high >> 10) + turn)) | (1 << ((high >> 15) + turn))
  )
}

/**
 * A Bloom filter of the keys in the store. It proves that a look-up would find nothing, which spares most of them.
 * Its 32 MB serve about 50 million ids; past that it proves less, and reading is slower but no less right.
 */
export class SeenKeys {
  /** Until the filter holds every stored key it proves nothing. */
  isComplete = false
  readonly #words = new Uint32Array(WORDS)

  /** Whether it is certain that this fact was never added for the key. */
  lacks(key: number, fact: Fact): boolean {
    const bits = bitsOf(key, fact)
    return this.isComplete && ((this.#words[key & (WORDS - 1)] as number) & bits) !== bits
  }

  /** Whether it is certain that the store has nothing for the key. */
  isNew(key: number): boolean {
    return this.lacks(key, 'filed') && this.lacks(key, 'mentioned')
  }

  add(key: number, fact: Fact): void {
    const index = key & (WORDS - 1)
    this.#words[index] = (this.#words[index] as number) | bitsOf(key, fact)
  }

  /** Call before adding every stored key again. */
  startOver(): void {
    // Until it is first written to, the filter takes no memory.
    if (this.isComplete) this.#words.fill(0)
    this.isComplete = false
  }
}
