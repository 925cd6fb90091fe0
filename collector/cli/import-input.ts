import { constants, createReadStream } from 'node:fs'
import { access, open, stat } from 'node:fs/promises'
import { getSystemErrorMap } from 'node:util'
import { readReport } from '../../protocol/read-report.ts'
import { UserError } from '../base/errors.ts'
import { printable } from '../base/text.ts'
import { followFile } from '../http/import/follow.ts'
import { readInto } from '../http/import/import-stream.ts'
import type { Importer, Sink } from '../http/import/importer.ts'
import { isGzip } from '../http/import/unpack.ts'
import type { IngestAnswer } from '../http/schemas.ts'

export interface Input {
  path: string
  name: string
  /** The size in bytes; `undefined` for a pipe. */
  size: number | undefined
}

export interface InputOptions {
  /** Ends the following. Only `--follow` has a signal. */
  signal: AbortSignal | undefined
  post(reports: string[], isHistory: boolean): Promise<IngestAnswer['rejected']>
  createImporter(sink: Sink): Importer
}

/** Turns an error of the file system into a `UserError`. Any other stays as it is. */
function explained(name: string, cause: unknown): unknown {
  const [, problem] = getSystemErrorMap().get((cause as NodeJS.ErrnoException).errno ?? 0) ?? []
  return problem ? new UserError(`Cannot read ${printable(name)}: ${problem}.`, { cause }) : cause
}

/** Checks that a path can be read, so that a mistyped one stops the import before anything is sent. */
export async function findInput(path: string): Promise<Input> {
  if (path === '-') return { path, name: 'stdin', size: undefined }
  try {
    const stats = await stat(path)
    if (stats.isDirectory()) throw new UserError(`${printable(path)} is a folder. Name the files in it.`)
    await access(path, constants.R_OK)
    return { path, name: path, size: stats.isFile() ? stats.size : undefined }
  } catch (error) {
    throw explained(path, error)
  }
}

async function isGzipFile(path: string): Promise<boolean> {
  const file = await open(path)
  const { buffer } = await file.read(Buffer.alloc(2)).finally(() => file.close())
  return isGzip(buffer)
}

function isFromAfter(json: string, ms: number): boolean {
  const read = readReport(JSON.parse(json))
  return 'report' in read && (read.report.atMs ?? 0) >= ms
}

/** Imports one file or pipe to its end, or follows it. */
export async function importInput({ path, name, size }: Input, options: InputOptions): Promise<void> {
  const { signal, post } = options
  let isHistory = true
  const goLive = (): void => void (isHistory = false)
  // A pipe has no size to show where its history ends. The first lull does, or a report newer than this command.
  const followsPipe = signal !== undefined && size === undefined
  const createImporter = (): Importer =>
    options.createImporter((reports) => {
      if (followsPipe && isHistory && isFromAfter(reports[0] as string, performance.timeOrigin)) goLive()
      return post(reports, isHistory)
    })

  try {
    if (signal && !followsPipe && !(await isGzipFile(path))) {
      return await followFile({ path, signal, createImporter, onCaughtUp: goLive })
    }
    const source = path === '-' ? process.stdin : createReadStream(path, { highWaterMark: 256 * 1024 })
    const importer = createImporter()
    const onQuiet = (): void => {
      if (followsPipe && importer.bytesRead > 0) goLive()
    }
    await readInto(importer, source, { signal, onQuiet }).finally(() => source.destroy())
  } catch (error) {
    throw explained(name, error)
  }
}
