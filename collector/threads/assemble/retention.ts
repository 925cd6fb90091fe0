import type { Config } from '../../base/config/config.ts'
import { chunks } from '../../clickhouse/chunks.ts'
import type { Store } from '../../clickhouse/store.ts'
import type { Assembler } from './assembler.ts'
import { membersOf } from './long-threads.ts'

interface SavedSettings {
  stallAfter: Config['stall-after']
  retentionMs: number
  keptFromMs: number
}

/**
 * Reports received before `keptFromMs` are gone for every reader at once, and leave the disk with their day's
 * partition. That time only moves forward, and is saved with the settings that the SQL views need.
 */
export class Retention {
  keptFromMs = 0
  readonly intervalMs: number
  readonly #store: Store
  readonly #config: Pick<Config, 'retention' | 'stall-after'>
  #savedFromMs: number | undefined

  constructor(store: Store, config: Pick<Config, 'retention' | 'stall-after'>) {
    this.#store = store
    this.#config = config
    this.intervalMs = Math.min(Math.max(config.retention / 10, 250), 60_000)
  }

  /** Takes up the leading collector's position. */
  async load(): Promise<void> {
    const saved = await this.#store.loadState<SavedSettings>(this.#store.background, 'settings')
    this.keptFromMs = Math.max(this.keptFromMs, saved?.keptFromMs ?? 0)
  }

  /** Moves `keptFromMs` on. A thread that loses only its first reports is assembled again from the rest. */
  async sweep(assembler: Assembler): Promise<void> {
    const fromMs = this.#savedFromMs ?? this.keptFromMs
    const toMs = Math.max(fromMs, this.#store.clock.now() - this.#config.retention)
    await assembler.withLock(async () => {
      const expiring = `first_heard_at >= fromUnixTimestamp64Milli({fromMs: Int64}) AND first_heard_at < fromUnixTimestamp64Milli({toMs: Int64})`
      const [found] = await this.#store.writes.rows<{ count: number; ids: string[] }>(
        `SELECT count() AS count, groupArrayIf(id, last_received_at >= fromUnixTimestamp64Milli({toMs: Int64})) AS ids
         FROM threads FINAL WHERE ${expiring}`,
        { fromMs, toMs },
      )
      if (!found?.count && this.#savedFromMs !== undefined) return
      const survivors = await membersOf(this.#store.background, found?.ids ?? [], fromMs)
      this.#savedFromMs = fromMs
      if (found?.count) this.keptFromMs = toMs
      if (survivors.length) assembler.clearCache()
      for (const ids of chunks(survivors)) await assembler.refresh(ids)
      const settings = {
        stallAfter: this.#config['stall-after'],
        retentionMs: this.#config.retention,
        keptFromMs: this.keptFromMs,
      }
      await this.#store.saveState('settings', settings satisfies SavedSettings)
      this.#savedFromMs = this.keptFromMs
    })
  }

  async dropExpiredDays(): Promise<void> {
    for (const table of ['reports', 'links', 'threads']) await this.#store.dropDaysBefore(table, this.keptFromMs)
  }
}
