import { isUtf8 } from 'node:buffer'

const SNIFFED_BYTES = 4
const NOTHING: Buffer = Buffer.alloc(0)

// Node 20 decodes this code page as Latin-1 unless it is told that more may follow.
const WINDOWS_1252 = Array.from({ length: 256 }, (_, byte) =>
  Buffer.from(new TextDecoder('windows-1252').decode(Uint8Array.of(byte), { stream: true })),
)

type Decode = (bytes: Buffer, isLast: boolean) => string

/** Tells UTF-16 and UTF-32 by the byte-order mark, or else by the zero bytes that ASCII has in them. */
function wideEncodingOf(bytes: Buffer): string | undefined {
  if (bytes.length < 2) return undefined
  const [a, b, c, d] = bytes
  const isLittle = (a === 0xff && b === 0xfe) || (a !== 0 && b === 0 && d === 0)
  if (isLittle) return c === 0 && d === 0 ? 'utf-32le' : 'utf-16le'
  if (a === 0 && b === 0) return d ? 'utf-32be' : undefined
  return (a === 0xfe && b === 0xff) || (a === 0 && c === 0) ? 'utf-16be' : undefined
}

/** How many bytes the UTF-8 sequence that starts with this byte has. */
function sequenceLength(lead: number): number {
  return lead < 0xc2 || lead > 0xf4 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4
}

/** Where a UTF-8 sequence starts that the end of these bytes cuts in two; their length if there is none. */
function wholeLength(bytes: Buffer): number {
  for (let at = bytes.length - 1; at >= 0 && at >= bytes.length - 3; at--) {
    const byte = bytes[at] as number
    if (byte >> 6 !== 0b10) return at + sequenceLength(byte) > bytes.length ? at : bytes.length
  }
  return bytes.length
}

/** Keeps what is UTF-8, and reads each other byte as Windows-1252: one stray line must not garble the rest. */
function mendUtf8(bytes: Buffer): string {
  const mended = Buffer.allocUnsafe(bytes.length * 3)
  let size = 0
  for (let at = 0; at < bytes.length;) {
    const lead = bytes[at] as number
    const end = at + sequenceLength(lead)
    let next = at + 1
    while (next < end && (bytes[next] ?? 0) >> 6 === 0b10) next++
    if (next === end && (lead < 0x80 || end > at + 1)) {
      while (at < end) mended[size++] = bytes[at++] as number
    } else {
      const character = WINDOWS_1252[bytes[at++] as number] as Buffer
      for (let index = 0; index < character.length; index++) mended[size++] = character[index] as number
    }
  }
  return mended.toString('utf8', 0, size)
}

/** Turns bytes into text, a chunk at a time. */
export class TextReader {
  /** Some bytes were not UTF-8, and were taken for Windows-1252. */
  hasGuessed = false
  readonly #encoding: string | undefined
  #decode: Decode | undefined
  #held = NOTHING

  /** `encoding` is for bytes that don't show their own. */
  constructor(encoding?: string) {
    this.#encoding = encoding
  }

  read(chunk: Buffer, isLast: boolean): string {
    const bytes = this.#held.length > 0 ? Buffer.concat([this.#held, chunk]) : chunk
    const isTooShort = !this.#decode && !isLast && bytes.length < SNIFFED_BYTES
    this.#held = isTooShort ? bytes : NOTHING
    if (isTooShort) return ''
    this.#decode ??= this.#decoderFor(bytes)
    return this.#decode(bytes, isLast)
  }

  #decoderFor(start: Buffer): Decode {
    const isMarkedUtf8 = start[0] === 0xef && start[1] === 0xbb && start[2] === 0xbf
    const encoding = isMarkedUtf8 ? undefined : (wideEncodingOf(start) ?? this.#encoding)
    if (encoding === undefined) return this.#readUtf8
    if (encoding.startsWith('utf-32')) return (bytes) => this.#readUtf32(bytes, encoding === 'utf-32le')
    const decoder = new TextDecoder(encoding)
    return (bytes) => decoder.decode(bytes, { stream: true })
  }

  #readUtf8(bytes: Buffer, isLast: boolean): string {
    const length = isLast ? bytes.length : wholeLength(bytes)
    if (length < bytes.length) this.#held = bytes.subarray(length)
    const text = bytes.toString('utf8', 0, length)
    if (!text.includes('\ufffd') || isUtf8(bytes.subarray(0, length))) return text
    this.hasGuessed = true
    return mendUtf8(bytes.subarray(0, length))
  }

  #readUtf32(bytes: Buffer, isLittle: boolean): string {
    const length = bytes.length - (bytes.length % 4)
    this.#held = bytes.subarray(length)
    const units = Buffer.allocUnsafe(length)
    let size = 0
    for (let at = 0; at < length; at += 4) {
      const point = isLittle ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at)
      if (point > 0xffff && point <= 0x10ffff) {
        size = units.writeUInt16LE(0xd7c0 + (point >> 10), size)
        size = units.writeUInt16LE(0xdc00 + (point & 0x3ff), size)
      } else size = units.writeUInt16LE(point > 0xffff ? 0xfffd : point, size)
    }
    return units.toString('utf16le', 0, size)
  }
}
