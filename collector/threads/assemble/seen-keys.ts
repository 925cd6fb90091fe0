const WORDS = 2 ** 23

function bitsOf(key: number): number {
  const high = Math.floor(key / 2 ** 32)
  return (1 << (high & 31)) | (1 << ((high >> 5) & 31)) | (1 << ((high >> 10) & 31)) | (1 << ((high >> 15) & 31))
}

/**
 * A Bloom filter of every key in the store. It proves that an id is new, which spares nearly every thread a look-up.
 * Its 32 MB serve about 50 million ids; past that it proves less, and assembly is slower but no less right.
 */
export class SeenKeys {
  /** Until the filter holds every stored key it proves nothing. */
  isComplete = false
  readonly #words = new Uint32Array(WORDS)

  /** Whether it is certain that the key was never added. */
  lacks(key: number): boolean {
    const bits = bitsOf(key)
    return this.isComplete && ((this.#words[key & (WORDS - 1)] as number) & bits) !== bits
  }

  /** Adds a key, and says whether it is certain that the key was never added before. */
  addNew(key: number): boolean {
    const isNew = this.lacks(key)
    const index = key & (WORDS - 1)
    this.#words[index] = (this.#words[index] as number) | bitsOf(key)
    return isNew
  }
}
