import { mkdirSync, readFileSync } from 'node:fs'
import { performance } from 'node:perf_hooks'
import type { Logger } from 'pino'
import type { Clock } from '../base/clock.ts'
import type { JournalProgress } from './progress.ts'
import { countLines, encodeRecords } from './record.ts'
import { listSegments, SegmentFile, segmentPath } from './segments.ts'

export interface JournalWriterOptions {
  folder: string
  progress: JournalProgress
  fsync: 'interval' | 'always'
  maxBytes: number
  log: Logger
  /** Gives each report its time of receipt. */
  clock?: Pick<Clock, 'now'>
}

/** The journal takes no more reports for now. The message says why. */
export class JournalUnavailableError extends Error {
  override name = 'JournalUnavailableError'
}

const SYNC_INTERVAL_MS = 100
// A segment is dropped only once sealed, and a crash replays whole segments, so they are kept short.
const SEGMENT_BYTES = 8 * 2 ** 20
const SEGMENT_AGE_MS = 2000
// A refusal counts against readiness for this long, as only the next write can show that the cause has gone.
const REFUSAL_LASTS_MS = 5000

/** Appends reports to segment files. All that arrives in one turn of the event loop goes in one write. */
export class JournalWriter {
  readonly #options: JournalWriterOptions
  #segment: number
  #file: SegmentFile | undefined
  #waiting: Buffer[] = []
  #waitingBytes = 0
  #records = 0
  #written: Promise<void> | undefined
  #syncTimer: NodeJS.Timeout | undefined
  #sealTimer: NodeJS.Timeout | undefined
  #closing: Promise<unknown> = Promise.resolve()
  #refusal: { message: string; atMs: number } | undefined

  constructor(options: JournalWriterOptions) {
    const { folder, progress } = options
    this.#options = options
    mkdirSync(folder, { recursive: true })
    const left = listSegments(folder)
    for (const segment of left) {
      const content = readFileSync(segmentPath(folder, segment))
      progress.add(countLines(content), content.length)
    }
    // A crash may have torn the last segment's last line, so it is never appended to.
    this.#segment = (left.at(-1) ?? 0) + 1
    progress.end = { segment: this.#segment, offset: 0 }
  }

  /** Why reports are being refused, if they are. */
  get trouble(): string | undefined {
    return this.#refusal && performance.now() - this.#refusal.atMs < REFUSAL_LASTS_MS
      ? this.#refusal.message
      : undefined
  }

  /** Resolves once the reports would survive the death of this process, and with `fsync: 'always'` of the machine. */
  append(bodies: readonly string[], imported: boolean): Promise<void> {
    const { progress, maxBytes, clock = Date } = this.#options
    const data = encodeRecords(bodies, clock.now(), imported)
    const held = progress.bytes + this.#waitingBytes
    if (held > 0 && held + data.length > maxBytes) {
      return Promise.reject(this.#refuse('The journal is full: reports arrive faster than ClickHouse takes them.'))
    }
    this.#waiting.push(data)
    this.#waitingBytes += data.length
    this.#records += bodies.length
    return (this.#written ??= new Promise<void>((resolve) => setImmediate(resolve)).then(() => this.#write()))
  }

  async close(): Promise<void> {
    await this.#written?.catch(() => {})
    clearTimeout(this.#syncTimer)
    this.#syncTimer = undefined
    this.#seal()
    await this.#closing
  }

  async #write(): Promise<void> {
    const { folder, progress, fsync } = this.#options
    const data = this.#waiting.length === 1 ? (this.#waiting[0] as Buffer) : Buffer.concat(this.#waiting)
    const records = this.#records
    this.#waiting = []
    this.#waitingBytes = 0
    this.#records = 0
    this.#written = undefined
    try {
      const file = (this.#file ??= new SegmentFile(segmentPath(folder, this.#segment)))
      this.#sealTimer ??= setTimeout(() => this.#seal(), SEGMENT_AGE_MS)
      file.append(data)
      progress.add(records, data.length)
      progress.end = { segment: this.#segment, offset: file.bytes }
      this.#refusal = undefined
      if (file.bytes >= SEGMENT_BYTES) this.#seal()
      if (fsync === 'always') await file.sync()
      else this.#syncTimer ??= setTimeout(() => this.#syncNow(), SYNC_INTERVAL_MS)
    } catch (cause) {
      this.#seal()
      throw this.#diskFault(cause)
    }
  }

  #syncNow(): void {
    this.#syncTimer = undefined
    this.#file?.sync().catch((cause: unknown) => this.#diskFault(cause))
  }

  #seal(): void {
    clearTimeout(this.#sealTimer)
    this.#sealTimer = undefined
    if (!this.#file) return
    const closed = this.#file.close().catch((cause: unknown) => this.#diskFault(cause))
    this.#closing = this.#closing.then(() => closed)
    this.#file = undefined
    this.#options.progress.end = { segment: ++this.#segment, offset: 0 }
  }

  #diskFault(cause: unknown): JournalUnavailableError {
    const { code } = cause as NodeJS.ErrnoException
    const why = code === 'ENOSPC' || code === 'EDQUOT' ? 'the disk is full' : (code ?? String(cause))
    return this.#refuse(`The journal cannot be written: ${why}.`, cause)
  }

  #refuse(message: string, cause?: unknown): JournalUnavailableError {
    if (this.trouble !== message) this.#options.log.error(message)
    this.#refusal = { message, atMs: performance.now() }
    return new JournalUnavailableError(message, { cause })
  }
}
