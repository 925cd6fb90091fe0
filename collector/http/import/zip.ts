import { crc32 } from 'node:zlib'
import yauzl, { type Entry, type ZipFile } from 'yauzl'

/** A zip has its index at its end, so one that is piped or uploaded is held in memory. */
export const MAX_HELD_ZIP_MIB = 64
/** Parts that mark an Excel or an OpenDocument workbook. */
const WORKBOOK_PART = /^(?:xl\/workbook\.(?:xml|bin)|META-INF\/manifest\.xml)$/
/** macOS puts each file's attributes beside it. */
const ATTRIBUTES = /^__MACOSX\/|(?:^|\/)\.DS_Store$/

/** A zip, or a file in it, can't be read. The message is for the user. */
export class ZipError extends Error {
  override name = 'ZipError'
}

function asZipError(cause: unknown): ZipError {
  if (cause instanceof ZipError) return cause
  const detail = (cause as Error).message.split('.', 1)[0]
  return new ZipError(`The zip is cut off, damaged or of a kind that can't be read (${detail}).`, { cause })
}

async function held(source: AsyncIterable<Uint8Array>): Promise<Buffer> {
  const chunks: Uint8Array[] = []
  let size = 0
  for await (const chunk of source) {
    size += chunk.length
    if (size > MAX_HELD_ZIP_MIB * 2 ** 20)
      throw new ZipError(`The zip is over ${MAX_HELD_ZIP_MIB} MiB. Give its path to didtrace import.`)
    chunks.push(chunk)
  }
  return Buffer.concat(chunks)
}

async function* bytesOf(zip: ZipFile, entry: Entry): AsyncGenerator<Uint8Array> {
  if (entry.isEncrypted()) throw new ZipError('This file has a password. Unpack the zip first.')
  let checksum = 0
  try {
    for await (const chunk of (await zip.openReadStreamPromise(entry)) as AsyncIterable<Buffer>) {
      checksum = crc32(chunk, checksum)
      yield chunk
    }
  } catch (error) {
    throw asZipError(error)
  }
  if (checksum !== entry.crc32) throw new ZipError('This file fails its checksum, so what was read of it may be wrong.')
}

/** The files in the zip at this path, or in these bytes. Read each before asking for the next. */
export async function* zipFiles(
  source: string | AsyncIterable<Uint8Array>,
): AsyncGenerator<{ name: string; bytes: AsyncIterable<Uint8Array> }> {
  const input = typeof source === 'string' ? source : await held(source)
  // yauzl refuses names such as `/var/log/agent.log` when it decodes them itself. Nothing is written under them here.
  const options = { autoClose: false, decodeStrings: false }
  let zip: ZipFile | undefined
  try {
    zip = await (typeof input === 'string'
      ? yauzl.openPromise(input, options)
      : yauzl.fromBufferPromise(input, options))
    const files: { name: string; entry: Entry }[] = []
    for await (const entry of zip.eachEntry()) {
      const name = yauzl.getFileNameLowLevel(entry.generalPurposeBitFlag, entry.fileNameRaw, entry.extraFields, false)
      if (WORKBOOK_PART.test(name)) throw new ZipError('This is a workbook. Save it as CSV.')
      if (!name.endsWith('/') && !ATTRIBUTES.test(name)) files.push({ name, entry })
    }
    if (files.length === 0) throw new ZipError('The zip holds no file.')
    for (const { name, entry } of files) yield { name, bytes: bytesOf(zip, entry) }
  } catch (error) {
    throw asZipError(error)
  } finally {
    zip?.close()
  }
}
