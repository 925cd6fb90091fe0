import type { IncomingMessage } from 'node:http'
import type { Readable } from 'node:stream'
import { promisify } from 'node:util'
import { gunzip } from 'node:zlib'
import { limits } from '../../base/limits.ts'
import { Mutex } from '../../base/mutex.ts'

/** A whole request is refused. The message is for the client. */
export class Refusal extends Error {
  override name = 'Refusal'
  readonly status: 400 | 413 | 503

  constructor(status: Refusal['status'], message: string) {
    super(message)
    this.status = status
  }
}

const LIMIT = `the limit of ${limits.bodyBytes / 2 ** 20} MiB. Send smaller batches.`
// Small bodies are always let in, so that clients that hold large ones open cannot shut agents out.
const SMALL_BODY_BYTES = 64 * 1024

type Request = Pick<IncomingMessage, 'headers'> & Readable

/** `hold` hears of each chunk, and may throw to refuse the body. The rest is then read and dropped. */
function receive(request: Request, hold: (bytes: number) => void): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const tooLarge = (): Refusal => new Refusal(413, `The body is over ${LIMIT}`)
    if (Number(request.headers['content-length']) > limits.bodyBytes) return reject(tooLarge())
    let chunks: Buffer[] | undefined = []
    let size = 0
    const refuse = (refusal: unknown): void => {
      chunks = undefined
      reject(refusal)
    }
    request.on('data', (chunk: Buffer) => {
      if (!chunks) return
      try {
        if ((size += chunk.length) > limits.bodyBytes) throw tooLarge()
        hold(chunk.length)
        chunks.push(chunk)
      } catch (refusal) {
        refuse(refusal)
      }
    })
    request.on('error', () => refuse(new Refusal(400, 'The body was cut off.')))
    request.on('end', () => {
      if (chunks) resolve(chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks))
      chunks = undefined
    })
  })
}

/** Reads request bodies within the limits for one of them and for all that are held. */
export class BodyReader {
  #heldBytes = 0
  readonly #gunzipLock = new Mutex()
  readonly #maxHeldBytes: number

  constructor(maxHeldBytes = limits.allBodiesBytes) {
    this.#maxHeldBytes = maxHeldBytes
  }

  /** Gives the body to `use`. It counts as held until that is done. */
  async read<Result>(request: Request, use: (body: Buffer) => Promise<Result>): Promise<Result> {
    let ownBytes = 0
    const hold = (bytes: number): void => {
      if (ownBytes + bytes > SMALL_BODY_BYTES && this.#heldBytes + bytes > this.#maxHeldBytes) {
        throw new Refusal(503, 'Too many large bodies are arriving at once.')
      }
      ownBytes += bytes
      this.#heldBytes += bytes
    }
    try {
      let body = await receive(request, hold)
      if (body[0] === 0x1f && body[1] === 0x8b) {
        body = await this.#gunzip(body)
        hold(body.length)
      }
      return await use(body)
    } finally {
      this.#heldBytes -= ownBytes
    }
  }

  // Bodies are gunzipped one at a time, since a small one can grow to the limit.
  #gunzip(body: Buffer): Promise<Buffer> {
    const result = this.#gunzipLock.run(() =>
      promisify(gunzip)(body, { maxOutputLength: limits.bodyBytes, chunkSize: 256 * 1024 }),
    )
    return result.catch((error: NodeJS.ErrnoException) => {
      if (error.code === 'ERR_BUFFER_TOO_LARGE') throw new Refusal(413, `After gunzip, the body is over ${LIMIT}`)
      throw new Refusal(400, `The body is not whole gzip data (${error.message}).`)
    })
  }
}
