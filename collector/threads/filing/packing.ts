import { setField } from '../../../protocol/field.ts'

// JSON values as a string with one byte to a character, for memory alone: nothing in this form is stored. Against JSON
// text it spells no numbers, escapes nothing, and gives the same string back for a text that has come before.

const [NULL, FALSE, TRUE, COUNT, DOUBLE, LATIN1, UTF16, ARRAY, OBJECT] = [0, 1, 2, 3, 4, 5, 6, 7, 8] as const

const double = new Float64Array(1)
const doubleBytes = new Uint8Array(double.buffer)

/** Recent texts, by a hash that is packed with each. A slot is only ever a guess, and is checked. */
const recent = new Array<string>(2 ** 12).fill('')
const MAX_RECENT_LENGTH = 256

export class Packer {
  #bytes = Buffer.allocUnsafeSlow(2 ** 12)
  #at = 0

  /** Returns what has been written, and starts again. */
  take(): string {
    const packed = this.#bytes.toString('latin1', 0, this.#at)
    this.#at = 0
    return packed
  }

  write(value: unknown): this {
    if (typeof value === 'string') return this.#text(value)
    if (typeof value === 'number') return this.#number(value)
    if (typeof value !== 'object' || value === null)
      return this.#head(value === true ? TRUE : value === false ? FALSE : NULL, 0)
    if (Array.isArray(value)) {
      this.#head(ARRAY, value.length)
      for (const item of value) this.write(item)
      return this
    }
    const names = Object.keys(value)
    this.#head(OBJECT, names.length)
    for (const name of names) this.#text(name).write((value as Record<string, unknown>)[name])
    return this
  }

  /** A kind in four bits, and a count: in the other four if it is below 15, and else in the next 1 to 5 bytes. */
  #head(kind: number, count: number, room = 0): this {
    if (this.#at + 6 + room > this.#bytes.length) this.#bytes = Buffer.concat([this.#bytes], 2 * (this.#at + 6 + room))
    const bytes = this.#bytes
    bytes[this.#at++] = kind | (Math.min(count, 15) << 4)
    if (count < 15) return this
    for (; count > 0x7f; count >>= 7) bytes[this.#at++] = count | 0x80
    bytes[this.#at++] = count
    return this
  }

  #number(value: number): this {
    if (Object.is(value, value & 0x3fffffff)) return this.#head(COUNT, value)
    double[0] = value
    this.#head(DOUBLE, 0, 8)
    for (let index = 0; index < 8; index++) this.#bytes[this.#at++] = doubleBytes[index] as number
    return this
  }

  #text(text: string): this {
    const start = this.#at
    const bytes = this.#head(LATIN1, text.length, 2 * text.length + 2).#bytes
    let [at, hash, allBits] = [this.#at + 2, 0, 0]
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index)
      bytes[at++] = code
      hash = ((hash << 5) - hash + code) | 0
      allBits |= code
    }
    if (allBits > 0xff) {
      this.#at = start
      this.#head(UTF16, text.length)
      this.#at += bytes.write(text, this.#at, 'utf16le')
      return this
    }
    bytes[this.#at] = hash
    bytes[this.#at + 1] = (hash >> 8) ^ (hash >> 16)
    this.#at = at
    return this
  }
}

export class Unpacker {
  readonly #packed: string
  #at = 0

  constructor(packed: string) {
    this.#packed = packed
  }

  get isAtEnd(): boolean {
    return this.#at >= this.#packed.length
  }

  /** The next value, whose type the caller knows. A text that `isRepeated` is kept, to be given again. */
  read<Value>(isRepeated = false): Value {
    const head = this.#byte()
    let count = head >> 4
    if (count === 15) {
      count = 0
      for (let shift = 0, byte = 0x80; byte > 0x7f; shift += 7) count |= ((byte = this.#byte()) & 0x7f) << shift
    }
    return this.#value(head & 15, count, isRepeated) as Value
  }

  #value(kind: number, count: number, isRepeated: boolean): unknown {
    switch (kind) {
      case LATIN1:
        return this.#latin1(count, isRepeated)
      case COUNT:
        return count
      case DOUBLE:
        for (let index = 0; index < 8; index++) doubleBytes[index] = this.#byte()
        return double[0]
      case ARRAY: {
        const items: unknown[] = []
        while (items.length < count) items.push(this.read())
        return items
      }
      case OBJECT:
        return this.#object(count)
      case UTF16:
        return Buffer.from(this.#packed.slice(this.#at, (this.#at += 2 * count)), 'latin1').toString('utf16le')
      default:
        return kind === NULL ? null : kind === TRUE
    }
  }

  #object(count: number): object {
    const object: Record<string, unknown> = {}
    for (let index = 0; index < count; index++) setField(object, this.read<string>(true), this.read())
    return object
  }

  #latin1(length: number, isRepeated: boolean): string {
    const slot = (this.#byte() | (this.#byte() << 8)) % recent.length
    const start = this.#at
    this.#at += length
    if (!isRepeated || length > MAX_RECENT_LENGTH) return this.#packed.slice(start, this.#at)
    const guess = recent[slot] as string
    if (guess.length === length && this.#packed.startsWith(guess, start)) return guess
    // A slice would keep all that was packed with it in memory.
    return (recent[slot] = Buffer.from(this.#packed.slice(start, this.#at), 'latin1').toString('latin1'))
  }

  #byte(): number {
    return this.#packed.charCodeAt(this.#at++)
  }
}
