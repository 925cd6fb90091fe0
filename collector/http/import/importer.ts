import { readReport } from '../../../protocol/read-report.ts'
import type { Report } from '../../../protocol/report.ts'
import { formatTime } from '../../../protocol/time.ts'
import { Decoder } from '../decode/decoder.ts'
import type { Piece } from '../decode/piece.ts'
import type { ImportSummary } from '../schemas.ts'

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

/** Sends the reports in one input to a sink in batches, and keeps count of its lines. */
export class Importer {
  readonly summary: ImportSummary = { reports: 0, otherLines: 0, unreadableCount: 0, unreadable: [] }
  /** The bytes read so far, counted after gunzip. */
  bytesRead = 0
  readonly #sink: Sink
  readonly #decoder: Decoder
  #reports: string[] = []
  #lines: number[] = []
  #length = 0
  #timeNote: string | undefined
  #firstMs = Infinity
  #lastMs = -Infinity
  /** The last line on which anything was found, and whether it stands counted as holding no report. */
  #lastLine = 0
  #isLastLineOther = false

  constructor(sink: Sink, encoding?: string) {
    this.#sink = sink
    this.#decoder = new Decoder((piece, firstLine, lastLine) => this.#add(piece, firstLine, lastLine), { encoding })
  }

  /** What the user should know although the reports were read. */
  get notes(): string[] {
    return [...this.#decoder.guesses, ...(this.#timeNote ? [this.#timeNote] : [])]
  }

  async write(chunk: Uint8Array): Promise<void> {
    const bytes = Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length)
    this.bytesRead += bytes.length
    for (let start = 0; start < bytes.length; start += SLICE_BYTES) {
      this.#decoder.push(bytes.subarray(start, start + SLICE_BYTES))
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
      for (const { index, reason } of refused) this.noteUnreadable(reason, lines[start + index])
    }
  }

  async end(): Promise<void> {
    this.#decoder.push(Buffer.alloc(0), true)
    await this.flush()
  }

  noteUnreadable(reason: string, line = Math.max(this.#lastLine, 1)): void {
    if (this.summary.unreadableCount++ < LISTED_UNREADABLE) this.summary.unreadable.push({ line, reason })
  }

  #add(piece: Piece, firstLine: number, lastLine: number): void {
    const sharesLine = firstLine === this.#lastLine
    if (piece.kind === 'other') {
      this.summary.otherLines += lastLine - firstLine + (sharesLine ? 0 : 1)
      if (lastLine > this.#lastLine) this.#isLastLineOther = true
    } else {
      if (sharesLine && this.#isLastLineOther) this.summary.otherLines--
      this.#isLastLineOther = false
    }
    this.#lastLine = lastLine
    if (piece.kind === 'broken') this.noteUnreadable(piece.reason, firstLine)
    if (piece.kind !== 'report') return
    const read = readReport(piece.value)
    if ('reason' in read) return this.noteUnreadable(read.reason, firstLine)
    this.#timeNote ??= unreadTimeNote(read.report, firstLine)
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
