import { pipeline, Readable } from 'node:stream'
import { createGunzip } from 'node:zlib'

const SIGNATURE_BYTES = 6
const GZIP = '\x1f\x8b'
const OTHER_PACKINGS: [signature: string, advice: string][] = [
  ['PK\x03\x04', 'This is a zip archive or a workbook. Unpack it, or save it as CSV.'],
  ['\xd0\xcf\x11\xe0', 'This is an Excel workbook. Save it as CSV.'],
  ['BZh91A', 'This is bzip2 data. Pipe it through bzcat.'],
  ['\xfd7zXZ', 'This is xz data. Pipe it through xzcat.'],
  ['\x28\xb5\x2f\xfd', 'This is zstd data. Pipe it through zstdcat.'],
]

/** The input's packing is damaged, or is one that can't be read. What came before the fault is sound. */
export class PackingError extends Error {
  override name = 'PackingError'
}

export function isGzip(start: Buffer): boolean {
  return start.toString('latin1', 0, GZIP.length) === GZIP
}

/** The bytes of an input, gunzipped if they are gzip data. */
export async function* unpacked(source: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const chunks = source[Symbol.asyncIterator]()
  try {
    let start = Buffer.alloc(0)
    for (let next; start.length < SIGNATURE_BYTES && !(next = await chunks.next()).done;) {
      start = Buffer.concat([start, next.value])
    }
    const whole = (async function* (): AsyncGenerator<Uint8Array> {
      yield start
      for (let next; !(next = await chunks.next()).done;) yield next.value
    })()
    const signature = start.toString('latin1', 0, SIGNATURE_BYTES)
    const advice = OTHER_PACKINGS.find(([known]) => signature.startsWith(known))?.[1]
    if (advice) throw new PackingError(advice)
    yield* isGzip(start) ? gunzipped(whole) : whole
  } finally {
    chunks.return?.().catch(() => {})
  }
}

async function* gunzipped(source: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  try {
    yield* pipeline(Readable.from(source), createGunzip({ chunkSize: 64 * 1024 }), () => {})
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException
    if (!code?.startsWith('Z_')) throw error
    throw new PackingError(`The gzip data is cut off or damaged after this line (${message}).`, { cause: error })
  }
}
