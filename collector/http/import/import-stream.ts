import type { ImportSummary } from '../schemas.ts'
import { Importer, type Sink } from './importer.ts'
import { unpacked, type Origin, type Unpacked } from './unpack.ts'

/** The longest that a report waits for its batch to fill, while a pipe is slow. */
const FLUSH_MS = 500
const LISTED_NOTES = 20

export interface ReadOptions extends Pick<Origin, 'path'> {
  /** Ends the reading as if the input had ended. */
  signal?: AbortSignal
  /** Called while no bytes come, after all that came has been sent. */
  onQuiet?: () => void
}

/** The promise's value, or `undefined` if it is still pending after `FLUSH_MS`. */
function withFlushTimeout<Value>(promise: Promise<Value>): Promise<Value | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => resolve(undefined), FLUSH_MS)
    promise.then(resolve, reject).finally(() => clearTimeout(timer))
  })
}

function take(importer: Importer, next: Unpacked): Promise<void> {
  if (next instanceof Uint8Array) return importer.write(next)
  return 'file' in next ? importer.startFile(next.file) : importer.end(next.fault)
}

/** Reads an input of any size to its end, gzipped, zipped or plain. */
export async function readInto(
  importer: Importer,
  source: AsyncIterable<Uint8Array>,
  options: ReadOptions = {},
): Promise<void> {
  const chunks = unpacked(source, options)
  let flushAtMs: number | undefined
  try {
    for (let next = chunks.next(); !options.signal?.aborted;) {
      const result = await withFlushTimeout(next)
      if (result?.done) break
      if (result) await take(importer, result.value)
      flushAtMs ??= performance.now() + FLUSH_MS
      if (!result || performance.now() > flushAtMs) {
        await importer.flush()
        flushAtMs = undefined
      }
      if (result) next = chunks.next()
      else options.onQuiet?.()
    }
  } finally {
    // Not awaited: a pipe that is being read ends only when more comes down it.
    chunks.return(undefined).catch(() => {})
  }
  await importer.end()
}

/** Hands the JSON texts of the readable reports in a file to `sink`, in batches. */
export async function importStream(source: AsyncIterable<Uint8Array>, sink: Sink): Promise<ImportSummary> {
  const importer = new Importer(sink)
  await readInto(importer, source)
  const named = (text: string, file: string | undefined): string => (file ? `${file}: ${text}` : text)
  const { summary, notes, fruitless } = importer
  return {
    ...summary,
    unreadable: summary.unreadable.map(({ line, reason, file }) => ({ line, reason: named(reason, file) })),
    notes: [...notes, ...fruitless].slice(0, LISTED_NOTES).map(({ text, file }) => named(text, file)),
  }
}
