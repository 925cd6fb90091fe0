import { closeSync, existsSync, fdatasync, fstatSync, ftruncateSync, openSync, readdirSync, writeSync } from 'node:fs'
import { open } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { promisify } from 'node:util'
import { UserError } from '../base/errors.ts'

const FORMAT = 1
const SEGMENT_NAME = /^(\d+)\.v(\d+)$/

export function journalFolder(data: string): string {
  return join(data, 'journal')
}

export function segmentPath(folder: string, segment: number): string {
  return join(folder, `${String(segment).padStart(10, '0')}.v${FORMAT}`)
}

/** The numbers of the segments in a folder, oldest first. */
export function listSegments(folder: string): number[] {
  const names = existsSync(folder) ? readdirSync(folder) : []
  return names
    .flatMap((name) => {
      const [, segment, format] = SEGMENT_NAME.exec(name) ?? []
      if (Number(format) > FORMAT) {
        throw new UserError(`The journal in ${folder} was written by a newer didtrace. Upgrade didtrace.`)
      }
      return segment ? [Number(segment)] : []
    })
    .sort((a, b) => a - b)
}

const syncData = promisify(fdatasync)

async function syncFolder(folder: string): Promise<void> {
  if (process.platform === 'win32') return
  const handle = await open(folder, 'r')
  await handle.sync().finally(() => handle.close())
}

/** The segment being written. */
export class SegmentFile {
  bytes = 0
  readonly #path: string
  readonly #descriptor: number
  #syncedBytes = 0
  #syncing: Promise<void> | undefined

  constructor(path: string) {
    this.#path = path
    this.#descriptor = openSync(path, 'w', 0o600)
  }

  /** Writes all of the data or, on a full disk, none. */
  append(data: Buffer): void {
    try {
      for (let written = 0; written < data.length;) {
        written += writeSync(this.#descriptor, data, written, data.length - written, this.bytes + written)
      }
    } catch (error) {
      if (fstatSync(this.#descriptor).size > this.bytes) ftruncateSync(this.#descriptor, this.bytes)
      throw error
    }
    this.bytes += data.length
  }

  /** Resolves once all that was appended so far is on disk. Callers that come during a sync share the next one. */
  async sync(): Promise<void> {
    const wanted = this.bytes
    while (this.#syncedBytes < wanted)
      await (this.#syncing ??= this.#syncOnce().finally(() => (this.#syncing = undefined)))
  }

  async close(): Promise<void> {
    await this.sync().finally(() => closeSync(this.#descriptor))
  }

  async #syncOnce(): Promise<void> {
    const bytes = this.bytes
    await Promise.all([syncData(this.#descriptor), this.#syncedBytes === 0 && syncFolder(dirname(this.#path))])
    this.#syncedBytes = bytes
  }
}
