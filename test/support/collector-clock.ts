import { renameSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { temporaryFolder } from './collector.ts'

const PRELOAD = fileURLToPath(new URL('stepping-clock.cjs', import.meta.url))

export interface CollectorClock {
  /** The variables that put a collector on this clock. */
  env: Record<string, string>
  /** Sets it this far ahead of the machine's clock, for collectors that run and those that start later. */
  set(offsetMs: number): void
  remove(): void
}

/** A time of day for collectors in other processes. The machine's own clock, and ClickHouse's, stay as they are. */
export function createCollectorClock(): CollectorClock {
  const folder = temporaryFolder()
  const file = join(folder, 'offset')
  function set(offsetMs: number): void {
    writeFileSync(`${file}.new`, String(offsetMs))
    renameSync(`${file}.new`, file)
  }
  set(0)
  return {
    env: { NODE_OPTIONS: `--require ${JSON.stringify(PRELOAD)}`, CLOCK_OFFSET_FILE: file },
    set,
    remove: () => rmSync(folder, { recursive: true }),
  }
}
