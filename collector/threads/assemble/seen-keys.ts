const WORDS = 2 ** 23

/**
 * A Bloom filter of every key in the store. It proves that an id is new, which spares nearly every thread a look-up.
 * Its 32 MB serve about 50 million ids; past that it proves less, and assembly is slower but no less right.
 */
export class SeenKeys {
  /** Until the filter holds every stored key it proves nothing. */
  isComplete = false
  readonly #words = new Uint32Array(WORDS)

  /** Adds a key, and says whether it is certain that the key was never added before. */
  addNew(key: number): boolean {
    const index = key & (WORDS - 1)
    const high = Math.floor(key / 2 ** 32)
    const bits =
      (1 << (high & 31)) | (1 << ((high >> 5) & 31)) | (1 << ((high >> 10) & 31)) | (1 << ((high >> 15) & 31))
    const word = this.#words[index] as number
    this.#words[index] = word | bits
    return this.isComplete && (word & bits) !== bits
  }
}
