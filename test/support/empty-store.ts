import { execFileSync } from 'node:child_process'
import { cpSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

// Making the tables takes a quarter of a collector's start, so a test run does it once. A test that names its own data
// folder still starts from nothing.

const VARIABLE = 'EMPTY_TEST_STORE'

/** Returns a function that removes it. It takes a process of its own, since chDB binds a process to one folder. */
export function makeEmptyStore(): () => void {
  const data = mkdtempSync(join(tmpdir(), 'didtrace-empty-'))
  const script = `const { openStore } = await import('${new URL('../../collector/clickhouse/store.ts', import.meta.url)}')
    await (await openStore({ data: process.argv[1] })).close()`
  execFileSync(process.execPath, ['--import', 'tsx', '--input-type=module', '--eval', script, data])
  process.env[VARIABLE] = join(data, 'clickhouse')
  return () => rmSync(data, { recursive: true })
}

export function copyEmptyStore(data: string): void {
  const store = process.env[VARIABLE]
  if (store) cpSync(store, join(data, 'clickhouse'), { recursive: true, verbatimSymlinks: true })
}
