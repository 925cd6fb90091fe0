import { closeSync, openSync, readSync, statSync } from 'node:fs'
import { rm, stat } from 'node:fs/promises'
import type { JournalProgress, Position } from './progress.ts'
import { countLines, NEWLINE } from './record.ts'
import { listSegments, segmentPath } from './segments.ts'

export interface JournalBatch {
  /** Input for `decodeRecords`. Each chunk is whole lines, unless it is damaged. */
  chunks: Buffer[]
  lines: number
  /** Where the next batch starts. */
  next: Position
}

// A chunk is larger than the longest record, so that a full read always holds a whole line.
const CHUNK_BYTES = 2 ** 20

function unlessMissing(error: NodeJS.ErrnoException): undefined {
  if (error.code !== 'ENOENT') throw error
}

/** Reads into a buffer, and returns the number of bytes. A segment whose file could not be made has none. */
function readAt(path: string, offset: number, into: Buffer): number {
  const length = Math.min(into.length, (statSync(path, { throwIfNoEntry: false })?.size ?? 0) - offset)
  if (length <= 0) return 0
  const file = openSync(path, 'r')
  try {
    return readSync(file, into, 0, length, offset)
  } finally {
    closeSync(file)
  }
}

/** Follows the journal from its oldest segment, and drops each segment once everything in it is dealt with. */
export class JournalReader {
  readonly #folder: string
  readonly #progress: JournalProgress
  #position: Position
  #oldestSegment: number
  #readBytesOnDisk = 0

  constructor(folder: string, progress: JournalProgress) {
    this.#folder = folder
    this.#progress = progress
    this.#oldestSegment = listSegments(folder)[0] ?? progress.end.segment
    this.#position = { segment: this.#oldestSegment, offset: 0 }
  }

  get isAtEnd(): boolean {
    const { segment, offset } = this.#progress.end
    return this.#position.segment === segment && this.#position.offset === offset
  }

  /** Whether about this many bytes wait to be read. */
  hasBytes(bytes: number): boolean {
    return this.#progress.bytes - this.#readBytesOnDisk >= bytes
  }

  /** Whether everything written up to this position has left the disk. */
  hasDropped({ segment, offset }: Position): boolean {
    return this.#oldestSegment > (offset ? segment : segment - 1)
  }

  async waitForMore(): Promise<void> {
    await this.#progress.movedFrom(this.#position)
  }

  /**
   * Reads as much as fits into `room`, which must be 1 MiB or more. It is synchronous, since the bytes are nearly always
   * cached and each `await` would wait for the assembler to pause.
   */
  read(room: Buffer): JournalBatch {
    const end = this.#progress.end
    let { segment, offset } = this.#position
    const chunks: Buffer[] = []
    let lines = 0
    while (room.length >= CHUNK_BYTES && (segment < end.segment || offset < end.offset)) {
      const isSealed = segment < end.segment
      const wanted = isSealed ? CHUNK_BYTES : Math.min(CHUNK_BYTES, end.offset - offset)
      const buffer = room.subarray(0, readAt(segmentPath(this.#folder, segment), offset, room.subarray(0, wanted)))
      const isLast = buffer.length < CHUNK_BYTES
      const chunk = isLast ? buffer : buffer.subarray(0, buffer.lastIndexOf(NEWLINE) + 1 || buffer.length)
      if (chunk.length) chunks.push(chunk)
      lines += countLines(chunk)
      room = room.subarray(chunk.length)
      this.#readBytesOnDisk += chunk.length
      if (!isLast) offset += chunk.length
      else if (isSealed) [segment, offset] = [segment + 1, 0]
      else offset = end.offset
    }
    this.#position = { segment, offset }
    return { chunks, lines, next: this.#position }
  }

  /** Marks a batch as dealt with. Batches are released in the order they were read. */
  async release({ lines, next }: Omit<JournalBatch, 'chunks'>): Promise<void> {
    for (; this.#oldestSegment < next.segment; this.#oldestSegment++) {
      const path = segmentPath(this.#folder, this.#oldestSegment)
      const size = (await stat(path).catch(unlessMissing))?.size ?? 0
      await rm(path, { force: true })
      this.#progress.add(0, -size)
      this.#readBytesOnDisk -= size
    }
    this.#progress.add(-lines, 0)
  }
}
