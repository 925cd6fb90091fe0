import { pipeline, Readable } from 'node:stream'
import { createGunzip } from 'node:zlib'
import { zipFiles, ZipError } from './zip.ts'

const SIGNATURE_BYTES = 6
const GZIP = '\x1f\x8b'
const ZIP = ['PK\x03\x04', 'PK\x05\x06']
const OTHER_PACKINGS: [signature: string, advice: string][] = [
  ['\xd0\xcf\x11\xe0', 'This is an Excel workbook. Save it as CSV.'],
  ['BZh91A', 'This is bzip2 data. Pipe it through bzcat.'],
  ['\xfd7zXZ', 'This is xz data. Pipe it through xzcat.'],
  ['\x28\xb5\x2f\xfd', 'This is zstd data. Pipe it through zstdcat.'],
  ['7z\xbc\xaf', 'This is a 7z archive. Unpack it.'],
  ['LPKSHH', 'This is a binary journal. Pipe it through journalctl --all --output json --file.'],
]

/** Bytes; the start of a file of an archive; or why no more of the current file can be read. */
export type Unpacked = Uint8Array | { file: string } | { fault: string }

export interface Origin {
  /** The regular file that the bytes come from, in which a zip of any size can be read. */
  path?: string
  isInZip?: boolean
}

function startsWith(start: Buffer, signatures: string[]): boolean {
  return signatures.some((signature) => start.toString('latin1', 0, signature.length) === signature)
}

/** Whether a file that starts with these four bytes is a gzip or a zip, which can't be followed as it grows. */
export function isPacked(start: Buffer): boolean {
  return startsWith(start, [GZIP, ...ZIP])
}

/** What an input holds, gunzipped or unzipped if need be. What comes before a fault is sound. */
export async function* unpacked(source: AsyncIterable<Uint8Array>, origin: Origin = {}): AsyncGenerator<Unpacked> {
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
    const advice = OTHER_PACKINGS.find(([signature]) => startsWith(start, [signature]))?.[1]
    if (advice) yield { fault: advice }
    else if (!startsWith(start, ZIP)) yield* startsWith(start, [GZIP]) ? gunzipped(whole) : whole
    else if (origin.isInZip) yield { fault: 'This is a zip or a workbook inside a zip. Unpack the outer one.' }
    else yield* unzipped(origin.path ?? whole)
  } catch (error) {
    if (!(error instanceof ZipError)) throw error
    yield { fault: error.message }
  } finally {
    chunks.return?.().catch(() => {})
  }
}

async function* unzipped(zip: string | AsyncIterable<Uint8Array>): AsyncGenerator<Unpacked> {
  for await (const { name, bytes } of zipFiles(zip)) {
    yield { file: name }
    yield* unpacked(bytes, { isInZip: true })
  }
}

async function* gunzipped(source: AsyncIterable<Uint8Array>): AsyncGenerator<Unpacked> {
  try {
    yield* pipeline(Readable.from(source), createGunzip({ chunkSize: 64 * 1024 }), () => {})
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException
    if (!code?.startsWith('Z_')) throw error
    yield { fault: `The gzip data is cut off or damaged after this line (${message}).` }
  }
}
