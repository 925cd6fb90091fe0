import { readTime } from '../../protocol/field.ts'
import { limits } from '../base/limits.ts'
import { scanValue } from './json-scan.ts'
import { CHARACTERS_PER_STEP, type Piece, type Reading } from './piece.ts'
import type { Fields } from './resemblance.ts'
import { textIn } from './reshape.ts'

const MAX_HELD_LENGTH = 4 * limits.reportLength
const MAX_HELD_PARTS = 1000
const MAX_HELD_LINES = 64
/** A scan stops at the start of an escape or a word that is cut in two. */
const CUT_TOKEN = /[\\\w.+-]{0,9}$/y
const SOURCE_FIELD = /^(?:stream|source|file|attrs|kubernetes|container_(?:id|name))$/i

interface Part {
  /** What wrote the line. The lines of other sources may come between its parts. */
  source: string
  text: string
  time: unknown
  /** Whether the line goes on. `undefined` where only its text can show that. */
  isPartial: boolean | undefined
}

function endsInsideJson(text: string): boolean {
  for (let at = text.indexOf('{'); at >= 0;) {
    const { isWhole, end } = scanValue(text, at)
    CUT_TOKEN.lastIndex = end
    if (!isWhole && CUT_TOKEN.test(text)) return true
    at = text.indexOf('{', Math.max(end, at + 1))
  }
  return false
}

/** Docker's own log marks a part by leaving out its line break. Its other drivers and CRI's shippers have a flag. */
function isPartial(record: Fields, text: string): boolean | undefined {
  const flag = record.partial_message ?? record.CONTAINER_PARTIAL_MESSAGE
  if (flag !== undefined) return flag === 'true' && (record.partial_last ?? record.CONTAINER_PARTIAL_LAST) !== 'true'
  const tag = record.logtag ?? record._p
  if (tag !== undefined) return tag === 'P'
  return record.stream === undefined || text.endsWith('\n') ? false : undefined
}

/** Rejoins the lines that a container runtime split, as Docker and containerd do at 16 kB. */
export class SplitLines {
  readonly #reading: Reading
  readonly #read: (text: string) => Piece[]
  readonly #onUnfinished: (piece: Piece, line: number) => void
  readonly #held = new Map<string, { text: string; time: unknown; line: number; parts: number }>()

  /** `read` finds the reports in a line. `onUnfinished` takes what is found in one whose end never came. */
  constructor(reading: Reading, read: (text: string) => Piece[], onUnfinished: (piece: Piece, line: number) => void) {
    this.#reading = reading
    this.#read = read
    this.#onUnfinished = onUnfinished
  }

  /** Like `add`, for a record of a JSON log. */
  addRecord(record: Fields, line: number): Piece[] | undefined {
    const text = textIn(record.log ?? record.message ?? record.MESSAGE)
    if (text === undefined || 'handler' in record) return undefined
    const goesOn = isPartial(record, text)
    if (goesOn === false && this.#held.size === 0) return undefined
    const source = JSON.stringify(Object.entries(record).filter(([name]) => SOURCE_FIELD.test(name)))
    const time = record.time ?? record.date ?? record['@timestamp'] ?? record.__REALTIME_TIMESTAMP
    return this.add({ source, text, time, isPartial: goesOn }, line)
  }

  /** Gives nothing while a line goes on, what it holds when it ends, and `undefined` for a line that was not split. */
  add(part: Part, line: number): Piece[] | undefined {
    const { source, time } = part
    // In an export with the newest record first, what follows the start of one line is the end of another.
    if ((readTime(time) ?? Infinity) < (readTime(this.#held.get(source)?.time) ?? 0)) this.#release(source)
    const start = this.#held.get(source)
    const text = (start?.text ?? '') + part.text
    if (part.isPartial === undefined) this.#reading.step(text.length / CHARACTERS_PER_STEP)
    if (part.isPartial ?? endsInsideJson(text)) {
      const parts = (start?.parts ?? 0) + 1
      this.#held.set(source, { text, time, line: start?.line ?? line, parts })
      if (parts > MAX_HELD_PARTS || text.length > MAX_HELD_LENGTH) this.#release(source)
      if (this.#held.size > MAX_HELD_LINES) this.#release(this.#held.keys().next().value as string)
      return []
    }
    if (!start) return undefined
    this.#held.delete(source)
    return this.#read(text)
  }

  /** Reads the lines that are still held, as far as they go. */
  end(): void {
    for (const source of this.#held.keys()) this.#release(source)
  }

  #release(source: string): void {
    const start = this.#held.get(source)
    this.#held.delete(source)
    if (start) for (const piece of this.#read(start.text)) this.#onUnfinished(piece, start.line)
  }
}
