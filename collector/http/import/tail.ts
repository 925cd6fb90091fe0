import { open, stat, type FileHandle } from 'node:fs/promises'

const CHUNK_BYTES = 256 * 1024
const REMEMBERED_BYTES = 512

/** An open file that may grow, be emptied and written again, or lose its name to a new one. */
export class Tail {
  readonly #file: FileHandle
  #position = 0
  /** The bytes before the position. A file that was emptied may have outgrown its old size by the next look. */
  #lastRead: Buffer = Buffer.alloc(0)

  private constructor(file: FileHandle) {
    this.#file = file
  }

  static async open(path: string): Promise<Tail> {
    return new Tail(await open(path))
  }

  /** Reads what has been added since the last call, up to the size that the file has now. */
  async *read(): AsyncGenerator<Buffer> {
    const { size } = await this.#file.stat()
    // A reader that waits for its collector can be a long time between two chunks.
    while (this.#position < size && !(await this.#isRewritten())) {
      const chunk = await this.#readAt(this.#position, Math.min(size - this.#position, CHUNK_BYTES))
      if (chunk.length === 0) return
      this.#position += chunk.length
      this.#lastRead = Buffer.concat([this.#lastRead, chunk.subarray(-REMEMBERED_BYTES)]).subarray(-REMEMBERED_BYTES)
      yield chunk
    }
  }

  /** Goes back to the start if the file no longer holds what was read from it, and says whether it did. */
  async rewindIfRewritten(): Promise<boolean> {
    if (!(await this.#isRewritten())) return false
    this.#position = 0
    this.#lastRead = Buffer.alloc(0)
    return true
  }

  /** Whether this path now leads to another file. It is false while the path leads to none. */
  async isReplacedAt(path: string): Promise<boolean> {
    const named = await stat(path, { bigint: true }).catch(() => undefined)
    const own = await this.#file.stat({ bigint: true })
    return named !== undefined && (named.ino !== own.ino || named.dev !== own.dev)
  }

  close(): Promise<void> {
    return this.#file.close()
  }

  async #isRewritten(): Promise<boolean> {
    const { length } = this.#lastRead
    return length > 0 && !this.#lastRead.equals(await this.#readAt(this.#position - length, length))
  }

  async #readAt(position: number, length: number): Promise<Buffer> {
    const { buffer, bytesRead } = await this.#file.read(Buffer.allocUnsafe(length), 0, length, position)
    return buffer.subarray(0, bytesRead)
  }
}
