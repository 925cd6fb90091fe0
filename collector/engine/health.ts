import { setTimeout as sleep } from 'node:timers/promises'
import { describeError } from '../base/errors.ts'
import type { Pool } from '../clickhouse/pool.ts'

/** Reports accepted but not yet stored and assembled, and how long the oldest has waited. */
export interface Backlog {
  reports: number
  lagMs: number
}

const TIMEOUT_MS = 2000
const LAG_WARNING_MS = 10_000

/** A probe or a scrape has to be answered while the database hangs. */
export async function withTimeout<Result>(work: Promise<Result>): Promise<Result> {
  const timer = new AbortController()
  const late = sleep(TIMEOUT_MS, undefined, { signal: timer.signal }).then(() =>
    Promise.reject(new Error(`no answer in ${TIMEOUT_MS / 1000} s`)),
  )
  return Promise.race([work, late]).finally(() => timer.abort())
}

export function probe(pool: Pool): Promise<string | undefined> {
  return withTimeout(pool.rows('SELECT 1')).then(
    () => undefined,
    (error: unknown) => `ClickHouse does not answer: ${describeError(error)}`,
  )
}

/** `all` is given by a collector that leaves assembly to another. */
export function lagWarnings(journal: Backlog, all: Backlog | undefined): string[] {
  if (journal.lagMs > LAG_WARNING_MS)
    return [`Reports are ${Math.round(journal.lagMs / 1000)} s behind. They are safe in the journal.`]
  const isStuck = all !== undefined && all.lagMs > LAG_WARNING_MS
  return isStuck ? ['Stored reports are not being assembled. Is a collector with the role "all" running?'] : []
}
