import { TextReader } from '../base/encoding.ts'
import { unfinishedCode, withoutColour } from './colour.ts'
import { CsvReader } from './csv.ts'
import { readHeader } from './csv-header.ts'
import { JsonFinder } from './json-finder.ts'
import { USUAL_VALUE_LENGTH, type OnPiece, type Reading } from './piece.ts'

/** A CSV header may follow a title and a few notes. */
const HEADER_LINES = 20
const HEADER_SEARCH_LENGTH = 128 * 1024

const START_LENGTH = 4096

const NOT_UTF8 = 'Bytes that are not UTF-8 were read as Windows-1252. If that is wrong, give --encoding.'

export interface DecoderOptions {
  /** A label that `TextDecoder` knows, for bytes that have no byte-order mark. */
  encoding?: string
  isPosted?: Reading['isPosted']
  maxValueLength?: Reading['maxValueLength']
  step?: Reading['step']
}

/** The one way from bytes to reports, for a request's body as for a file. Where the chunks are cut doesn't matter. */
export class Decoder {
  /** The start of the input's text. */
  start = ''
  readonly #onPiece: OnPiece
  readonly #reading: Reading
  readonly #textReader: TextReader
  #format: JsonFinder | CsvReader | undefined
  /** The start of the input while its format is unknown; after that, a colour code that a chunk cut in two. */
  #held = ''

  constructor(
    onPiece: OnPiece,
    { encoding, isPosted = false, maxValueLength = USUAL_VALUE_LENGTH, step = () => {} }: DecoderOptions = {},
  ) {
    this.#onPiece = onPiece
    this.#reading = { isLog: false, isPosted, maxValueLength, guesses: new Set(), step }
    this.#textReader = new TextReader(encoding)
  }

  /** What had to be assumed so far, as sentences for the user. */
  get guesses(): string[] {
    return [...(this.#textReader.hasGuessed ? [NOT_UTF8] : []), ...this.#reading.guesses]
  }

  push(bytes: Buffer, isLast = false): void {
    const raw = this.#held + this.#textReader.read(bytes, isLast)
    this.#held = isLast ? '' : unfinishedCode(raw)
    const text = withoutColour(this.#held ? raw.slice(0, -this.#held.length) : raw)
    if (!this.#format) this.start = ''
    if (this.start.length < START_LENGTH) this.start += text.slice(0, START_LENGTH - this.start.length)
    if (this.#format) this.#format.push(text, isLast)
    else if (!this.#chooseFormat(text, isLast)) this.#held = text + this.#held
  }

  /** Reads the start of the input, unless it is too short to show its format. */
  #chooseFormat(text: string, isLast: boolean): boolean {
    const head = text.slice(0, HEADER_SEARCH_LENGTH)
    const jsonAt = head.search(/\{[^}]/)
    const lines = (jsonAt < 0 ? head : head.slice(0, jsonAt)).split(/(?<=\n|\r(?!\n|$))/, HEADER_LINES)
    let offset = 0
    for (const [index, line] of lines.entries()) {
      offset += line.length
      const isWhole = /[\r\n]$/.test(line) && (offset < text.length || line.endsWith('\n'))
      const header = isWhole ? readHeader(line.replace(/[\r\n]+$/, '')) : undefined
      if (!header) continue
      this.#format = new CsvReader(header, this.#reading, this.#onPiece, index + 2)
      this.#format.push(text.slice(offset), isLast)
      return true
    }
    if (!isLast && jsonAt < 0 && offset === text.length) return false
    this.#format = new JsonFinder(this.#reading, this.#onPiece)
    this.#format.push(text, isLast)
    return true
  }
}
