import { limits } from '../base/limits.ts'
import { cellsOf, mayNameField, readHeader, type CsvHeader } from './csv-header.ts'
import { rowReader } from './csv-row.ts'
import { searchText } from './json-finder.ts'
import { CHARACTERS_PER_STEP, isReportPiece, type OnPiece, type Piece, type Reading } from './piece.ts'

const MAX_ROW_LENGTH = 2 * limits.reportLength
const PARSE_STEPS = 10
const FAILED_PARSE_STEPS = 100

function hasOpenQuote(text: string): boolean {
  let isOpen = false
  for (let at = text.indexOf('"'); at >= 0; at = text.indexOf('"', at + 1)) isOpen = !isOpen
  return isOpen
}

/** Reads the rows under a header. It finds the end of each itself, so that a quote left open spoils one line only. */
export class CsvReader {
  readonly #reading: Reading
  readonly #onPiece: OnPiece
  #header: CsvHeader
  #readRow: (cells: string[]) => Piece[]
  #line: number
  #unfinished = ''
  /** The lines of a row with a line break in a cell, or else with a quote that is never closed. */
  #held: string[] = []
  #heldLength = 0

  constructor(header: CsvHeader, reading: Reading, onPiece: OnPiece, firstLine: number) {
    this.#header = header
    this.#readRow = rowReader(header, reading)
    this.#reading = reading
    this.#onPiece = onPiece
    this.#line = firstLine
  }

  push(more: string, isLast: boolean): void {
    const text = this.#unfinished + more
    const lineBreak = isLast ? /\r\n|\r|\n/g : /\r\n|\r(?!$)|\n/g
    lineBreak.lastIndex = Math.max(this.#unfinished.length - 1, 0)
    let start = 0
    for (let found = lineBreak.exec(text); found; found = lineBreak.exec(text)) {
      this.#addLine(text.slice(start, found.index))
      start = lineBreak.lastIndex
    }
    // All that matters of the rest of an overlong line is whether it has ended.
    this.#unfinished =
      text.length - start > MAX_ROW_LENGTH ? text.slice(start, start + MAX_ROW_LENGTH) + text.at(-1) : text.slice(start)
    if (!isLast) return
    if (this.#unfinished) this.#addLine(this.#unfinished)
    this.#releaseHeld()
  }

  #addLine(line: string): void {
    this.#reading.step()
    if (this.#heldLength + line.length > MAX_ROW_LENGTH) this.#releaseHeld()
    const flipsQuote = hasOpenQuote(line)
    if (this.#held.length === 0 && !flipsQuote) return this.#readLine(line)
    this.#heldLength += line.length + 1
    if (this.#held.push(line) === 1 || !flipsQuote) return

    const row = this.#held.join('\n')
    const cells = this.#cellsOf(row)
    if (cells?.length === this.#header.columns.length && this.#isQuotedProperly(row)) {
      this.#emit(this.#readRow(cells), this.#held.length)
      this.#held = []
      this.#heldLength = 0
    } else {
      this.#held.pop()
      this.#releaseHeld()
      this.#addLine(line)
    }
  }

  /** Two rows with a stray quote each can pass for one, but their quotes are not at the edges of cells. */
  #isQuotedProperly(row: string): boolean {
    const { delimiter } = this.#header
    return row.split('"').every((between, index, all) => {
      if (index % 2 === 1 || between === '') return true
      const text = between.replace(/^ +/, '')
      return (
        (index === 0 || text[0] === delimiter) &&
        (index === all.length - 1 || text.trimEnd().endsWith(delimiter) || text.endsWith(delimiter))
      )
    })
  }

  #cellsOf(row: string): string[] | undefined {
    const cells = cellsOf(row, this.#header.delimiter)
    const parserSteps = !cells ? FAILED_PARSE_STEPS : row.includes('"') ? PARSE_STEPS : 0
    this.#reading.step(parserSteps + (cells?.length ?? 0) / 4 + row.length / CHARACTERS_PER_STEP)
    return cells
  }

  #releaseHeld(): void {
    for (const line of this.#held.splice(0)) this.#readLine(line)
    this.#heldLength = 0
  }

  #readLine(line: string): void {
    if (line.length > MAX_ROW_LENGTH)
      return this.#readNonRow(line, `The row is over the limit of ${MAX_ROW_LENGTH} characters.`)
    const cells = this.#cellsOf(line)
    if (!cells) return this.#readNonRow(line, 'The row is cut off, or a quote in it is never closed.')
    const { length } = this.#header.columns
    const filledCount = cells.filter((cell) => cell.trim() !== '').length
    if (filledCount === 0 || this.#takeHeader(line, cells)) return this.#emit([])
    if (filledCount === 1 && length > 2 && !line.includes('{')) {
      return this.#emit([{ kind: 'other', reason: 'This row holds a title or a note, not a report.', excerpt: line }])
    }
    const fits = cells.length >= length && cells.slice(length).every((cell) => cell.trim() === '')
    if (fits) this.#emit(this.#readRow(cells))
    else this.#readNonRow(line, `The row has ${cells.length} cells, and the header has ${length}.`)
  }

  /** Takes a line that does not fit the header. It may be a line of a log, below one that passed for a header. */
  #readNonRow(line: string, reason: string): void {
    const pieces = line.includes('{') ? searchText(line, { reading: this.#reading, wrappers: 0 }) : []
    this.#emit(pieces.some(isReportPiece) ? pieces : [{ kind: 'broken', reason, excerpt: line }])
  }

  /** Exports that were joined end to end repeat the header, perhaps with other columns. */
  #takeHeader(line: string, cells: string[]): boolean {
    if (!cells.some(mayNameField) || cells.some((cell) => /\{[^}]|\d:\d/.test(cell))) return false
    this.#reading.step(FAILED_PARSE_STEPS + line.length)
    const header = readHeader(line)
    if (!header) return false
    this.#header = header
    this.#readRow = rowReader(header, this.#reading)
    return true
  }

  #emit(pieces: Piece[], lineCount = 1): void {
    for (const piece of pieces) this.#onPiece(piece, this.#line, this.#line + lineCount - 1)
    this.#line += lineCount
  }
}
