import { readReport } from '../../../protocol/read-report.ts'
import type { Report } from '../../../protocol/report.ts'
import { formatTime } from '../../../protocol/time.ts'
import { asBuffer } from '../../base/as-buffer.ts'
import { Decoder, type DecoderOptions } from '../../decode/decoder.ts'
import type { OnPiece, Piece } from '../../decode/piece.ts'
import type { ImportSummary } from '../schemas.ts'
import { describeStart } from './describe-start.ts'

const LISTED_UNREADABLE = 100
/** A batch's length in characters. It keeps a batch under the 1 MB that nginx allows by default. */
const BATCH_LENGTH = 768 * 1024
const BATCH_REPORTS = 5000
/** The most that is decoded in one turn of the event loop. */
const SLICE_BYTES = 64 * 1024

/** Takes the JSON texts of readable reports. It may answer with those that it refused. */
export type Sink = (reports: string[]) => Promise<{ index: number; reason: string }[]> | Promise<void>

/** A spreadsheet rewrites times in forms such as `01/03/2026 10:00`, which could mean either of two days. */
function unreadTimeNote({ atMs, extra }: Report, line: number): string | undefined {
  const field = atMs === null && extra && ['str_time', 'report_time', 'timestamp'].find((name) => name in extra)
  if (!field) return undefined
  const value = JSON.stringify(extra[field]).slice(0, 60)
  return `From line ${line}, reports were kept without a time, since ${field} is not ISO 8601 or an epoch count: ${value}`
}

/** A sentence for the user. `file` names a file inside a zip. */
export interface Note {
  text: string
  file: string | undefined
}

interface Summary extends Omit<ImportSummary, 'unreadable' | 'notes'> {
  unreadable: { line: number; reason: string; file?: string }[]
}

interface OpenFile {
  name: string | undefined
  decoder: Decoder
  hasEnded: boolean
  hasReport: boolean
  timeNote?: string
  /** The last line on which anything was found, and whether it stands counted as holding no report. */
  lastLine: number
  isLastLineOther: boolean
}

/** Sends the reports in one input to a sink in batches, and keeps count of its lines. */
export class Importer {
  readonly summary: Summary = { reports: 0, otherLines: 0, unreadableCount: 0, unreadable: [] }
  /** What the user should know although the reports were read. */
  readonly notes: Note[] = []
  /** What was seen in each file that gave no report. */
  readonly fruitless: Note[] = []
  /** The bytes read so far, counted after unpacking. */
  bytesRead = 0
  readonly #sink: Sink
  readonly #options: DecoderOptions
  #reports: string[] = []
  #lines: number[] = []
  #length = 0
  #firstMs = Infinity
  #lastMs = -Infinity
  #file: OpenFile

  constructor(sink: Sink, options: DecoderOptions = {}) {
    this.#sink = sink
    this.#options = options
    this.#file = this.#open(undefined)
  }

  /** Goes on to the next file of a zip, which has its own encoding, format and line numbers. */
  async startFile(name: string): Promise<void> {
    if (this.#file.name !== undefined) await this.end()
    this.#file = this.#open(name)
  }

  async write(chunk: Uint8Array): Promise<void> {
    const bytes = asBuffer(chunk)
    this.bytesRead += bytes.length
    for (let start = 0; start < bytes.length; start += SLICE_BYTES) {
      this.#file.decoder.push(bytes.subarray(start, start + SLICE_BYTES))
      if (this.#length >= BATCH_LENGTH || this.#reports.length >= BATCH_REPORTS) await this.flush()
    }
  }

  /** Sends what has been read so far. */
  async flush(): Promise<void> {
    const [reports, lines] = [this.#reports, this.#lines]
    this.#reports = []
    this.#lines = []
    this.#length = 0
    if (this.#firstMs <= this.#lastMs) {
      this.summary.firstAt = formatTime(this.#firstMs)
      this.summary.lastAt = formatTime(this.#lastMs)
    }
    for (let start = 0; start < reports.length; start += BATCH_REPORTS) {
      const batch = reports.slice(start, start + BATCH_REPORTS)
      const refused = (await this.#sink(batch)) ?? []
      this.summary.reports += batch.length - refused.length
      for (const { index, reason } of refused) this.#noteUnreadable(reason, lines[start + index] ?? 1)
    }
  }

  /** Reads the rest of the current file. `fault` says why it ended early. */
  async end(fault?: string): Promise<void> {
    const { decoder, name: file, hasEnded } = this.#file
    if (hasEnded) return
    this.#file.hasEnded = true
    decoder.push(Buffer.alloc(0), true)
    await this.flush()
    const { hasReport, timeNote, lastLine } = this.#file
    if (fault) this.#noteUnreadable(fault, Math.max(lastLine, 1))
    for (const text of [...decoder.guesses, ...(timeNote ? [timeNote] : [])]) this.notes.push({ text, file })
    if (!hasReport && !fault)
      this.fruitless.push({ text: `No report. It holds ${describeStart(decoder.start)}.`, file })
  }

  #open(name: string | undefined): OpenFile {
    const onPiece: OnPiece = (piece, firstLine, lastLine) => this.#add(piece, firstLine, lastLine)
    const decoder = new Decoder(onPiece, this.#options)
    return { name, decoder, hasEnded: false, hasReport: false, lastLine: 0, isLastLineOther: false }
  }

  #noteUnreadable(reason: string, line: number): void {
    if (this.summary.unreadableCount++ < LISTED_UNREADABLE)
      this.summary.unreadable.push({ line, reason, file: this.#file.name })
  }

  #add(piece: Piece, firstLine: number, lastLine: number): void {
    const file = this.#file
    const sharesLine = firstLine === file.lastLine
    if (piece.kind === 'other') {
      this.summary.otherLines += lastLine - firstLine + (sharesLine ? 0 : 1)
      if (lastLine > file.lastLine) file.isLastLineOther = true
    } else {
      if (sharesLine && file.isLastLineOther) this.summary.otherLines--
      file.isLastLineOther = false
    }
    file.lastLine = lastLine
    if (piece.kind === 'broken') this.#noteUnreadable(piece.reason, firstLine)
    if (piece.kind !== 'report') return
    const read = readReport(piece.value)
    if ('reason' in read) return this.#noteUnreadable(read.reason, firstLine)
    file.hasReport = true
    file.timeNote ??= unreadTimeNote(read.report, firstLine)
    const { atMs, elapsedMs } = read.report
    if (atMs !== null) {
      this.#firstMs = Math.min(this.#firstMs, Math.max(0, atMs - (elapsedMs ?? 0)))
      this.#lastMs = Math.max(this.#lastMs, atMs)
    }
    this.#reports.push(piece.json)
    this.#lines.push(firstLine)
    this.#length += piece.json.length
  }
}
