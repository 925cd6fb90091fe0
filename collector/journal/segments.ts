import { existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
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
