import type { Parameters } from '../../clickhouse/pool.ts'
import type { Store } from '../../clickhouse/store.ts'
import type { AssembledThread } from '../../threads/assemble/assemble-tree.ts'

/** A thread that is assembled longer than this after its last report is late. */
export const LATE_MS = 10_000
// How long the journal is given to yield its first batch.
const AFTER_START_MS = 2000
const AFTER_OUTAGE_MS = 5000

/** How far assembly has come. A report that waits in the journal must not be taken for one that was never sent. */
export class AssemblyClock {
  readonly startedAtMs = Date.now()
  /** Every row of `threads` up to this version can be read. */
  version: number
  lastBatchAtMs = this.startedAtMs
  /** If the last batch held late threads, none of them was last heard of before this time. */
  lateFromMs: number | undefined
  readonly #store: Store
  #behindUntilMs = this.startedAtMs + AFTER_START_MS
  #isStoreDown = false

  constructor(store: Store) {
    this.#store = store
    this.version = store.nextVersion()
  }

  get isBehind(): boolean {
    return Date.now() < this.#behindUntilMs
  }

  /** Reads in the background, and so learns of outages, during which reports pile up. */
  async read<Row>(query: string, parameters?: Parameters): Promise<Row[]> {
    const rows = await this.#store.background.rows<Row>(query, parameters).catch((error: unknown) => {
      this.#isStoreDown = true
      throw error
    })
    if (this.#isStoreDown) this.#behindUntilMs = Date.now() + AFTER_OUTAGE_MS
    this.#isStoreDown = false
    return rows
  }

  note(threads: AssembledThread[]): void {
    this.version = this.#store.nextVersion()
    this.lastBatchAtMs = Date.now()
    const timelyFromMs = this.lastBatchAtMs - LATE_MS
    const late = threads.filter(({ reports }) => !reports.some(({ receivedAtMs }) => receivedAtMs >= timelyFromMs))
    const oldestMs = late.reduce((ms, { reports }) => Math.min(ms, reports[0]?.receivedAtMs ?? ms), Infinity)
    this.lateFromMs = late.length ? oldestMs : undefined
    if (threads.length) this.#behindUntilMs = late.length === threads.length ? this.lastBatchAtMs + AFTER_OUTAGE_MS : 0
  }
}

/** How often to check something that takes this long to become true. */
export function checkIntervalMs(spanMs: number): number {
  return Math.min(Math.max(spanMs / 4, 200), 15_000)
}
