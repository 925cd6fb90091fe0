import { constants, createReadStream } from 'node:fs'
import { access, open, readdir, stat } from 'node:fs/promises'
import { join } from 'node:path'
import { getSystemErrorMap } from 'node:util'
import { readReport } from '../../protocol/read-report.ts'
import { UserError } from '../base/errors.ts'
import { printable } from '../base/text.ts'
import { followFile } from '../http/import/follow.ts'
import { readInto } from '../http/import/import-stream.ts'
import type { Importer, Sink } from '../http/import/importer.ts'
import { isPacked } from '../http/import/unpack.ts'
import type { IngestAnswer } from '../http/schemas.ts'
import { warn } from './terminal.ts'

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

/** The files at these paths and in these folders, each once. One that can't be read stops the import before it starts. */
export async function findInputs(paths: string[]): Promise<Input[]> {
  const inputs: Input[] = []
  const seen = new Set<string>()

  async function add(path: string, isInFolder: boolean): Promise<void> {
    try {
      const stats = await stat(path, { bigint: true })
      const inode = `${stats.dev} ${stats.ino || path}`
      if (seen.has(inode) || (isInFolder && !stats.isFile() && !stats.isDirectory())) return
      seen.add(inode)
      if (stats.isDirectory()) {
        const names = (await readdir(path)).filter((name) => !name.startsWith('.'))
        for (const name of names.sort()) await add(join(path, name), true)
        return
      }
      await access(path, constants.R_OK)
      inputs.push({ path, name: path, size: stats.isFile() ? Number(stats.size) : undefined })
    } catch (error) {
      // A folder of logs has links to files that were rotated away.
      if (isInFolder && (error as NodeJS.ErrnoException).code === 'ENOENT')
        return warn(`${printable(path)} is gone, and was skipped.`)
      throw explained(path, error)
    }
  }

  for (const path of new Set(paths)) {
    if (path === '-') inputs.push({ path, name: 'stdin', size: undefined })
    else await add(path, false)
  }
  if (inputs.length === 0) throw new UserError(`There is no file in ${printable(paths.join(', '))}.`)
  return inputs
}

async function isPackedFile(path: string): Promise<boolean> {
  const file = await open(path)
  const { buffer } = await file.read(Buffer.alloc(4)).finally(() => file.close())
  return isPacked(buffer)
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
    if (signal && !followsPipe && !(await isPackedFile(path))) {
      return await followFile({ path, signal, createImporter, onCaughtUp: goLive })
    }
    const source = path === '-' ? process.stdin : createReadStream(path, { highWaterMark: 256 * 1024 })
    const importer = createImporter()
    const onQuiet = (): void => {
      if (followsPipe && importer.bytesRead > 0) goLive()
    }
    await readInto(importer, source, { signal, onQuiet, path: size === undefined ? undefined : path }).finally(() =>
      source.destroy(),
    )
  } catch (error) {
    throw explained(name, error)
  }
}
