import { limits } from '../base/limits.ts'
import { withoutColour } from './colour.ts'
import { withoutCopies } from './copies.ts'
import { FlatObjects } from './flat-objects.ts'
import { diagnose, endsLineAt } from './json-fault.ts'
import { scanValue, strictJson, stringEnd, type Scan } from './json-scan.ts'
import { USUAL_VALUE_LENGTH, type FaultPiece, type OnPiece, type Piece, type Reading } from './piece.ts'
import { isJsonInCell, quotedCells } from './quoted-cells.ts'
import { isRemnantOfReport, mayHoldReport, type Fields } from './resemblance.ts'
import { SplitLines } from './split-lines.ts'
import { MAX_WRAPPERS, unwrap, unwrapParsed, type Place } from './unwrap.ts'

/** Byte-order marks are left inside files that were joined, and RFC 7464 puts U+001E before each value. */
const SPACING = ' ,\t\xa0\ufeff\x1e'
const END_OF_TEXT = /[\r\n]|\{(?=[ \t\xa0]*["'\\\r\n\u201c])/g
const LIST_START = /\[[ \t]*(?:[{"[\]\r\n]|(?:-?\d[\d.eE+-]*|true|false|null)[ \t]*[,\]\r\n])/y
const MORE_JSON = /^(?:[{}\]"']|(?:\[|[-\d.]+|true|false|null),?$)/
const CRI_LINE = /(\d{4}-\S{15,40})[ \xa0](stdout|stderr)[ \xa0]([PF])(?::\S*)?(?:[ \xa0]|$)/my
const LINE_END = /[\r\n]|$/g
const ONLY_CLOSERS = /^[\s,\]}]*$/

const TOO_LONG = `The report is over the limit of ${limits.reportLength} characters.`
const NO_START = 'This is part of a report whose start is missing.'
const NO_JSON = 'This text holds no JSON report.'

function searchedInPieces(maxLength: number): string {
  const millions = Math.floor(maxLength / 1e6)
  return `A JSON value of over ${millions} million characters was searched piece by piece, which can miss a row's fields or count a report twice. Smaller exports are read whole.`
}

/** A value that is broken or too long, while its text is searched for whole reports. */
interface BrokenJson {
  reason: string
  isReported: boolean
  spansLines: boolean
}

/**
 * Finds reports in text of any length, in linear time: JSON, NDJSON, a log, or a mix. A list at the top is only
 * punctuation, so it streams. A value that breaks is searched as text, so it never takes its neighbours with it.
 */
export class JsonFinder {
  readonly #onPiece: OnPiece
  readonly #maxLength: number
  readonly #standalone: Place
  readonly #inText: Place
  readonly #flatObjects = new FlatObjects()
  /** Only the input's own lines are rejoined: those inside a value may be in any order. */
  readonly #splitLines: SplitLines | undefined
  #text = ''
  #at = 0
  /** How much of the input came before `#text`. */
  #offset = 0
  /** Where the line starts that is still arriving, if one is. */
  #openLineAt = 0
  /** A long value that is still arriving is scanned again only when `#text` has doubled. */
  #awaitedLength = 0
  #line: number
  #isInList = false
  #followsText = false
  #broken: BrokenJson | undefined
  /** Objects that were open where a scan failed. Scanning each of them again would take quadratic time. */
  readonly #unclosed = new Set<number>()
  #failedUpTo = 0

  constructor(reading: Reading, onPiece: OnPiece, firstLine = 1, wrappers = 0) {
    this.#onPiece = onPiece
    this.#maxLength = reading.maxValueLength
    this.#line = firstLine
    const rejoin = (record: Fields): Piece[] | undefined => this.#splitLines?.addRecord(record, this.#line)
    this.#inText = { reading, standsAlone: false, isLogged: true, wrappers, searchText, rejoin }
    if (wrappers === 0) {
      const read = (text: string): Piece[] => orOther(searchText(text, this.#inText), text)
      this.#splitLines = new SplitLines(reading, read, (piece, line) => onPiece(piece, line, line))
    }
    this.#standalone = wrappers > 0 ? this.#inText : { ...this.#inText, standsAlone: true, isLogged: false }
  }

  push(more: string, isLast: boolean): void {
    const text = (this.#text += more)
    const lineEnd = more.lastIndexOf('\n') + 1
    if (!isLast && text.length < (lineEnd === 0 ? 2 * this.#maxLength : this.#awaitedLength)) return
    this.#openLineAt = isLast ? Infinity : lineEnd && text.length - more.length + lineEnd
    // Whatever starts before the limit has the end of its line in view, or as much as a value may take.
    const limit = isLast ? text.length : Math.max(this.#openLineAt, text.length - this.#maxLength)
    this.#flatObjects.reset()
    while (this.#at < limit) if (!this.#readNext(limit)) break
    this.#text = text.slice(this.#at)
    this.#offset += this.#at
    this.#at = 0
    this.#awaitedLength = this.#text.length > USUAL_VALUE_LENGTH ? 2 * this.#text.length : 0
    if (isLast) this.#splitLines?.end()
  }

  /** Reads the next value, line end or run of text. False if it has to wait for more input. */
  #readNext(limit: number): boolean {
    const character = this.#text[this.#at]
    if (character === '{') return this.#readObject(limit)
    if (character === '\n' || character === '\r') this.#endLine()
    else if (this.#followsText) return this.#readText(limit)
    else if (character === '[' && !this.#isInList && this.#seesList()) this.#isInList = true
    else if (character === ']' && !this.#broken) this.#isInList = false
    else if (!SPACING.includes(character as string))
      return this.#readElement() ?? this.#readCriPart() ?? this.#readText(limit)
    this.#at++
    return true
  }

  #seesList(): boolean {
    LIST_START.lastIndex = this.#at
    return LIST_START.test(this.#text)
  }

  #endLine(): void {
    if (this.#text[this.#at] === '\n') this.#line++
    this.#followsText = false
    if (!this.#broken?.spansLines) this.#broken = undefined
  }

  /** Scans the next value. Gives `undefined` if it may go on in text that is yet to come. */
  #scan(): Scan | undefined {
    const text = this.#text.slice(0, this.#at + this.#maxLength)
    const scan = scanValue(text, this.#at)
    if (scan.isWhole) return scan
    if (scan.end >= this.#openLineAt && text.length - this.#at < this.#maxLength) return undefined
    this.#failedUpTo = Math.max(this.#failedUpTo, this.#offset + scan.end)
    return scan
  }

  #readObject(limit: number): boolean {
    const text = this.#text
    const start = this.#at
    this.#standalone.reading.step()
    if (isJsonInCell(text, start)) return this.#readCells()
    if (text[start + 1] === '\\') return this.#readEscaped()
    if (this.#unclosed.size > 0) {
      if (this.#offset + start > this.#failedUpTo) this.#unclosed.clear()
      else if (this.#unclosed.delete(this.#offset + start)) return this.#readText(limit)
    }
    let place = this.#followsText ? this.#inText : this.#standalone
    if (this.#broken?.isReported) place = { ...place, isLogged: false }
    const flat = this.#flatObjects.parse(text, start, this.#maxLength)
    if (flat) return this.#take(flat.json, unwrapParsed(flat.json, flat.value, place))
    const scan = this.#scan()
    if (!scan) return false
    if (!scan.isWhole) return this.#startBroken(scan) && this.#readText(limit)
    return this.#takeScanned(scan, place)
  }

  /** An element of a list that is no object. `undefined` if there is none here. */
  #readElement(): boolean | undefined {
    if (!this.#isInList || this.#broken || this.#offset + this.#at < this.#failedUpTo) return undefined
    this.#standalone.reading.step()
    const scan = this.#scan()
    if (!scan) return false
    const endsElement = scan.isWhole && /^[ \t]*(?:[,\]\r\n]|$)/.test(this.#text.slice(scan.end, scan.end + 80))
    if (!endsElement) return undefined
    const json = this.#text.slice(this.#at, scan.end)
    const inner = json[0] === '"' && mayHoldReport(json) ? searchText(JSON.parse(json) as string, this.#standalone) : []
    return inner.length > 0 ? this.#take(json, inner) : this.#takeScanned(scan, this.#standalone)
  }

  /** JSON inside a quoted string of a line that is no JSON itself, as in logfmt. */
  #readEscaped(): boolean {
    const end = stringEnd(this.#text.slice(0, this.#at + this.#maxLength), this.#at)
    const escaped = this.#text.slice(this.#at, end)
    const inner = mayHoldReport(escaped) ? searchText(JSON.parse(`"${escaped}"`) as string, this.#inText) : []
    this.#followsText = true
    this.#take(escaped, orOther(inner, escaped))
    this.#followsText = true
    return true
  }

  /** The rest of a CSV row, from a cell with JSON in it. */
  #readCells(): boolean {
    const text = this.#text.slice(0, this.#at + this.#maxLength)
    const { cells, end, seenTo } = quotedCells(text, this.#at)
    if (seenTo >= this.#openLineAt && text.length - this.#at < this.#maxLength) return false
    this.#inText.reading.step(cells.length)
    const found = cells.filter(mayHoldReport).map((cell) => searchText(cell, this.#inText))
    const row = text.slice(this.#at, end)
    return this.#take(row, orOther(withoutCopies(found, true), row))
  }

  /** A line of a Kubernetes node's log that is part of a longer one. `undefined` if there is none here. */
  #readCriPart(): true | undefined {
    CRI_LINE.lastIndex = this.#at
    const [prefix, time, source = '', tag] = CRI_LINE.exec(this.#text) ?? []
    if (!prefix) return undefined
    LINE_END.lastIndex = this.#at
    const line = this.#text.slice(this.#at, LINE_END.exec(this.#text)?.index)
    const part = { source, time, text: line.slice(prefix.length), isPartial: tag === 'P' }
    const pieces = this.#splitLines?.add(part, this.#line)
    return pieces && this.#take(line, pieces)
  }

  #takeScanned({ end, depth }: Scan, place: Place): true {
    const json = this.#text.slice(this.#at, end)
    return this.#take(json, unwrap({ json: strictJson(json, place.reading), depth }, place))
  }

  #take(json: string, pieces: Piece[]): true {
    const firstLine = this.#line
    for (let at = json.indexOf('\n'); at >= 0; at = json.indexOf('\n', at + 1)) this.#line++
    if (!this.#followsText) this.#broken = undefined
    for (const piece of pieces) if (piece.kind !== 'other' || !this.#broken) this.#onPiece(piece, firstLine, this.#line)
    this.#at += json.length
    this.#followsText = false
    return true
  }

  #startBroken({ end, open }: Scan): true {
    const text = this.#text
    const start = this.#at
    // The scan may have stopped inside a word or an escape that the length limit cut.
    const isTooLong = end - start > this.#maxLength - 8
    const lastUnclosed = isTooLong ? end - limits.reportLength : end
    for (const at of open)
      if (at > start && at < lastUnclosed && text[at] === '{') this.#unclosed.add(this.#offset + at)
    if (this.#broken && this.#followsText) return true

    if (isTooLong) {
      this.#inText.reading.guesses.add(searchedInPieces(this.#maxLength))
      this.#broken = { reason: TOO_LONG, isReported: false, spansLines: endsLineAt(text, start + 1) }
      return true
    }
    const { reason, excerpt, spansLines } = diagnose(text, start, end)
    const mustBeReport = !this.#followsText && this.#standalone.standsAlone && !this.#standalone.reading.isLog
    const isReported = mustBeReport || isRemnantOfReport(excerpt)
    this.#emit(isReported ? 'broken' : 'other', reason, excerpt)
    this.#broken = { reason, isReported, spansLines }
    return true
  }

  /** Reads text up to the next object or the end of the line. */
  #readText(limit: number): true {
    const start = this.#at
    this.#standalone.reading.step()
    END_OF_TEXT.lastIndex = start + 1
    const end = END_OF_TEXT.exec(this.#text)?.index ?? limit
    const text = this.#text.slice(start, end)
    const isPrefix = this.#text[end] === '{'
    if (!this.#followsText && !MORE_JSON.test(text)) this.#broken = undefined
    const broken = this.#broken
    const endsElement = (broken !== undefined || this.#isInList) && /[,}]$/.test(text.trimEnd())

    if (isRemnantOfReport(text) && !broken?.isReported) {
      this.#emit('broken', broken?.reason ?? NO_START, text)
      this.#broken = { reason: NO_START, spansLines: true, ...broken, isReported: true }
    } else if (!broken && !ONLY_CLOSERS.test(text)) {
      if (!this.#isInList) this.#standalone.reading.isLog = true
      if (!isPrefix || endsElement) this.#emit('other', NO_JSON, text)
    }
    this.#followsText = !endsElement
    this.#at = end
    return true
  }

  #emit(kind: FaultPiece['kind'], reason: string, excerpt: string): void {
    this.#onPiece({ kind, reason, excerpt }, this.#line, this.#line)
  }
}

function orOther(pieces: Piece[], text: string): Piece[] {
  return pieces.length > 0 ? pieces : [{ kind: 'other', reason: NO_JSON, excerpt: text }]
}

/** The reports, whole or broken, in a log line that was kept as a string or a cell. */
export function searchText(text: string, { reading, wrappers }: Pick<Place, 'reading' | 'wrappers'>): Piece[] {
  const found: Piece[] = []
  if (wrappers >= MAX_WRAPPERS) return found
  const keep = (piece: Piece): void => {
    if (piece.kind === 'report') piece.isLine = true
    if (piece.kind !== 'other') found.push(piece)
  }
  new JsonFinder(reading, keep, 1, wrappers + 1).push(withoutColour(text), true)
  return found
}
