const [QUOTE, BACKSLASH, NEWLINE, ZERO] = [0x22, 0x5c, 0x0a, 0x30]
/** A longer text is quicker to hand to Node than to copy here. */
const SHORT_TEXT = 64

/** Stands for a string that holds this value's JSON. */
export class JsonText {
  readonly value: unknown

  constructor(value: unknown) {
    this.value = value
  }
}

/**
 * Encoded rows, kept as bytes outside the JavaScript heap, where they cost the garbage collector nothing. A row is
 * written piece by piece, which spares building it as a string first.
 */
export class Lines {
  #buffer: Buffer
  #at = 0

  /** It writes into this memory, or into so many new bytes, until it needs more. */
  constructor(room: Buffer | number = 0) {
    this.#buffer = typeof room === 'number' ? Buffer.allocUnsafeSlow(room) : room
  }

  bytes(): Buffer {
    return this.#buffer.subarray(0, this.#at)
  }

  clear(): void {
    this.#at = 0
  }

  /** Ends the row that is being written. */
  end(): void {
    this.#byte(NEWLINE)
  }

  /** Writes bytes as they are. */
  raw(bytes: Buffer): this {
    this.#at += bytes.copy(this.#room(bytes.length), this.#at)
    return this
  }

  /** Writes a text as it is. */
  text(text: string): this {
    const buffer = this.#room(3 * text.length)
    let index = 0
    if (text.length <= SHORT_TEXT)
      for (let code; index < text.length && (code = text.charCodeAt(index)) < 0x80; index++)
        buffer[this.#at + index] = code
    this.#at += index === text.length ? index : buffer.write(text, this.#at)
    return this
  }

  /** Writes a number as JSON does, with zeros in front if it is whole and has fewer digits than this. */
  number(value: number, minDigits = 1): this {
    if (!Number.isSafeInteger(value) || value < 0) return this.text(JSON.stringify(value))
    // The loop below works on 32 bits.
    if (value >= 1e9) {
      const high = Math.floor(value / 1e9)
      return this.number(high, minDigits - 9).number(value - high * 1e9, 9)
    }
    let digits = 1
    for (let power = 10; value >= power; power *= 10) digits++
    digits = Math.max(digits, minDigits)
    const buffer = this.#room(digits)
    for (let index = digits - 1, rest = value | 0; index >= 0; index--, rest = (rest / 10) | 0)
      buffer[this.#at + index] = ZERO + (rest % 10)
    this.#at += digits
    return this
  }

  /** Writes plain data as `JSON.stringify` does, but for half of a surrogate pair, which ClickHouse would refuse. */
  json(value: unknown, isInText = false): this {
    if (typeof value === 'string') return this.#string(value, isInText)
    if (typeof value === 'number') return this.number(value)
    if (typeof value === 'boolean') return this.text(value ? 'true' : 'false')
    if (value === null || value === undefined) return this.text('null')
    if (Array.isArray(value)) {
      this.#byte(0x5b)
      for (let index = 0; index < value.length; index++) (index ? this.#byte(0x2c) : this).json(value[index], isInText)
      return this.#byte(0x5d)
    }
    if (value instanceof JsonText) return this.#byte(QUOTE).json(value.value, true).#byte(QUOTE)
    const start = this.#byte(0x7b).#at
    for (const name in value) {
      const member = (value as Record<string, unknown>)[name]
      if (member === undefined) continue
      if (this.#at > start) this.#byte(0x2c)
      this.#string(name, isInText).#byte(0x3a).json(member, isInText)
    }
    return this.#byte(0x7d)
  }

  #string(text: string, isInText: boolean): this {
    const buffer = this.#room(text.length + 4)
    let at = this.#at
    if (isInText) buffer[at++] = BACKSLASH
    buffer[at++] = QUOTE
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index)
      if (code < 0x20 || code > 0x7e || code === QUOTE || code === BACKSLASH) {
        return this.text(
          isInText ? JSON.stringify(JSON.stringify(text)).slice(1, -1) : JSON.stringify(text.toWellFormed()),
        )
      }
      buffer[at++] = code
    }
    if (isInText) buffer[at++] = BACKSLASH
    buffer[at++] = QUOTE
    this.#at = at
    return this
  }

  #byte(byte: number): this {
    this.#room(1)[this.#at++] = byte
    return this
  }

  #room(bytes: number): Buffer {
    if (this.#at + bytes > this.#buffer.length) {
      const larger = Buffer.allocUnsafeSlow(2 * (this.#at + bytes))
      this.#buffer.copy(larger, 0, 0, this.#at)
      this.#buffer = larger
    }
    return this.#buffer
  }
}
