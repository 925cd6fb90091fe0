import { limits } from '../base/limits.ts'

const SKIPS_AFTER_MISS = 64

/**
 * The fast way to read an object. Most reports hold no other object, so they end at the next `}`, and if `JSON.parse`
 * takes the text up to there, the guess was right.
 */
export class FlatObjects {
  /** Where the next `}` is. It is remembered, so that text with no `}` is searched once. */
  #guessedEnd = -1
  /** A wrong guess costs an exception, so the next few objects are left to the scanner. */
  #skipsLeft = 0

  /** Forgets the guess. Call it when the text changes. */
  reset(): void {
    this.#guessedEnd = -1
  }

  parse(text: string, start: number, maxLength: number): { json: string; value: unknown } | undefined {
    if (this.#skipsLeft > 0) {
      this.#skipsLeft--
      return undefined
    }
    if (this.#guessedEnd <= start) this.#guessedEnd = text.indexOf('}', start) + 1 || Infinity
    if (this.#guessedEnd - start > maxLength) return undefined
    const json = text.slice(start, this.#guessedEnd)
    if (json.includes('{', 1)) return undefined
    let levels = 1
    for (let at = json.indexOf('['); at >= 0; at = json.indexOf('[', at + 1)) {
      if (++levels > limits.nesting) return undefined
    }
    try {
      return { json, value: JSON.parse(json) }
    } catch {
      this.#skipsLeft = SKIPS_AFTER_MISS
      return undefined
    }
  }
}
