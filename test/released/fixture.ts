import assert from 'node:assert/strict'
import { execFileSync } from 'node:child_process'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { brotliCompressSync, brotliDecompressSync } from 'node:zlib'
import type { Outcome, Reopening } from './reopen.ts'

export const REPOSITORY = fileURLToPath(new URL('../..', import.meta.url))
export const FIXTURES = fileURLToPath(new URL('fixtures', import.meta.url))

/** What a release promised, a line each. A later version may add lines, and must keep these. */
export type Surface = Record<
  'routes' | 'metrics' | 'commands' | 'config' | 'packages' | 'migrations' | 'nodePlugin' | 'acapyPlugin',
  string[]
>

export interface Fixture {
  release: string
  archive: Buffer
  reopening: Reopening
  /** What the release itself did when it reopened the folder. */
  outcome: Outcome
  surface: Surface
}

export function readFixtures(): Fixture[] {
  const folders = readdirSync(FIXTURES, { withFileTypes: true }).filter((entry) => entry.isDirectory())
  assert(folders.length > 0, 'There is no fixture to test against.')
  return folders.map(({ name: release }) => {
    const read = (name: string): Buffer => readFileSync(join(FIXTURES, release, name))
    return {
      release,
      archive: read('data.tar.br'),
      reopening: JSON.parse(read('reopening.json').toString()),
      outcome: JSON.parse(read('outcome.json').toString()),
      surface: JSON.parse(read('surface.json').toString()),
    }
  })
}

export function pack(folder: string): Buffer {
  const flags = ['--owner=0', '--group=0', '--numeric-owner']
  return brotliCompressSync(execFileSync('tar', ['-cf', '-', ...flags, '-C', folder, '.'], { maxBuffer: 2 ** 28 }))
}

export function unpack(archive: Buffer, folder: string): void {
  execFileSync('tar', ['-xf', '-', '-C', folder], { input: brotliDecompressSync(archive) })
}
