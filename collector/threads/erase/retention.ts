import type { Logger } from 'pino'
import { MINUTE_MS, stepBetween } from '../../base/clock.ts'
import type { Config } from '../../base/config/config.ts'
import { DEFAULT_RETENTION_MS } from '../../base/config/settings.ts'
import { durationText, roughDurationText } from '../../base/duration-text.ts'
import { END_OF_TIME_MS } from '../../base/end-of-time.ts'
import { Mutex } from '../../base/mutex.ts'
import { chunks } from '../../clickhouse/chunks.ts'
import type { Store } from '../../clickhouse/store.ts'
import { raiseVersions } from '../../clickhouse/versions.ts'
import { lastReceiptMs } from '../table/report-table.ts'
import { freezeResults, thawAfter } from '../table/result-history.ts'
import { findExpiring } from '../table/thread-table.ts'
import type { Assembler, Horizon } from '../assemble/assembler.ts'
import { MAX_SHORT_REPORTS } from '../assemble/long-threads.ts'
import { afterRunning, afterStep, describeHolds, extraMsOf, withinGrace, type Held } from './holds.ts'
import { membersOf } from '../graph/members.ts'

type Settings = Pick<Config, 'retention' | 'retention-grace' | 'stall-after'>

/** Saved as the state `settings`, with the `stallAfter` that the SQL views need. Format 1 had no `seenAtMs` or holds. */
interface State extends Held {
  /** Every thread's row agrees with this time. */
  keptFromMs: number
  /** Hidden reports have come back, and their threads are still to be assembled again. */
  isRebuildOwed: boolean
}

const SAVE_INTERVAL_MS = MINUTE_MS / 2

/**
 * Reports received before `keptFromMs` are gone for every reader at once, and leave the disk with their day's
 * partition. That time moves at the pace at which time passes: whatever would make it leap is held for a while first.
 * It goes back only with the clock.
 */
export class Retention implements Horizon {
  keptFromMs = 0
  upcoming: Horizon['upcoming']
  readonly #store: Store
  readonly #config: Settings
  readonly #log: Logger | undefined
  readonly #lock = new Mutex()
  #state: State
  /** By `elapsedMs`, when this collector last moved the state on and saved it. Unset until it has, as leader. */
  #movedAtMs: number | undefined
  #savedAtMs = -Infinity
  /** No thread has a report from before this time. In a quiet store it is well past `keptFromMs`. */
  #sweptToMs = 0

  constructor(store: Store, config: Settings, log?: Logger) {
    this.#store = store
    this.#config = config
    this.#log = log
    const retentionMs = config.retention ?? DEFAULT_RETENTION_MS
    this.#state = { retentionMs, keptFromMs: 0, seenAtMs: 0, holds: [], heldReports: 0, isRebuildOwed: false }
  }

  /** The retention in force, the holds on it, and the time of the last sweep. */
  get held(): Held {
    return this.#state
  }

  /** What is older than this has expired. `keptFromMs` follows it whenever that expires a thread. */
  get expiredMs(): number {
    return Math.max(this.keptFromMs, horizonOf(this.#state))
  }

  get intervalMs(): number {
    return Math.min(Math.max(this.#state.retentionMs / 10, 250), MINUTE_MS)
  }

  warnings(): string[] {
    return this.#state.heldReports ? [describeHolds(this.#state)] : []
  }

  /** Takes up what the leading collector last saved. */
  load(): Promise<void> {
    return this.#lock.run(async () => {
      const saved = await this.#store.loadState<Partial<State>>(this.#store.background, 'settings')
      this.#state = { ...this.#state, ...saved }
      this.keptFromMs = this.#state.keptFromMs
      this.#movedAtMs = undefined
    })
  }

  /** Moves `keptFromMs` on. A thread that loses only its first reports is assembled again from the rest. */
  sweep(assembler: Assembler): Promise<void> {
    return this.#lock.run(async () => {
      if (this.#movedAtMs === undefined) await raiseVersions(this.#store)
      this.#sweptToMs = 0
      await this.#moveOn()
      await this.#expire(assembler)
      if (this.#store.clock.elapsedMs() - this.#savedAtMs >= SAVE_INTERVAL_MS) await this.#save()
      this.#sweptToMs = this.expiredMs
    })
  }

  /** Sweeps at once if the clock has stepped, so that what is dated by the new time is not taken for expired. */
  async followClock(assembler: Assembler): Promise<void> {
    const { clock } = this.#store
    if (this.#movedAtMs === undefined) return
    if (stepBetween(clock.now() - this.#state.seenAtMs, clock.elapsedMs() - this.#movedAtMs))
      await this.sweep(assembler)
  }

  /** Runs `rebuild` if reports have come back since the last time. */
  async reassemble(rebuild: () => Promise<void>): Promise<void> {
    if (!this.#state.isRebuildOwed) return
    await rebuild()
    this.#state.isRebuildOwed = false
    await this.#save()
  }

  /** No thread has a report from before this time, so whatever is older may leave the disk. */
  erasableBeforeMs(): Promise<number> {
    return this.#lock.run(async () => Math.max(this.keptFromMs, this.#sweptToMs))
  }

  /** Brings the state up to the clock and the settings. If it fails, nothing has changed. */
  async #moveOn(): Promise<void> {
    const { clock } = this.#store
    const earlier = this.#state
    const isFirst = this.#movedAtMs === undefined
    const lastSeenMs = earlier.seenAtMs || (await lastReceiptMs(this.#store.background))
    const [seenAtMs, elapsedMs] = [clock.now(), clock.elapsedMs()]
    const ranMs = elapsedMs - (this.#movedAtMs ?? elapsedMs)
    const stepMs = lastSeenMs && stepBetween(seenAtMs - lastSeenMs, ranMs)
    // A shortening that is still held is undone by taking the setting away.
    const retentionMs = this.#config.retention ?? earlier.retentionMs + extraMsOf(earlier.holds, 'shortened')

    let holds = afterStep(afterRunning(earlier.holds, ranMs), 'clock', stepMs)
    holds = afterStep(holds, 'shortened', earlier.retentionMs - retentionMs)
    holds = withinGrace(holds, this.#config['retention-grace'])
    const state = { ...earlier, seenAtMs, retentionMs, holds, heldReports: 0 }
    const isChanged = isFirst || stepMs !== 0
    if (holds.length && isChanged && !(await this.#countReports(earlier.keptFromMs))) state.holds = []
    if (state.holds.length)
      state.heldReports = await this.#countReports(Math.max(this.keptFromMs, horizonOf(state)), seenAtMs - retentionMs)

    // Raising retention brings nothing back, so `keptFromMs` goes back no further than the clock did.
    const backMs = this.keptFromMs > seenAtMs ? Infinity : Math.max(0, -stepMs)
    const keptFromMs = Math.max(0, horizonOf(state), this.keptFromMs - backMs)
    if (keptFromMs < this.keptFromMs) {
      state.isRebuildOwed ||= (await this.#countReports(keptFromMs, this.keptFromMs)) > 0
      state.keptFromMs = Math.min(keptFromMs, earlier.keptFromMs)
    }

    if (stepMs < 0) await thawAfter(this.#store, seenAtMs)
    // Saved first, since reports that are stored under the new state might count as expired under the old.
    if (isChanged || keptFromMs < this.keptFromMs) await this.#save(state)
    this.keptFromMs = Math.min(this.keptFromMs, keptFromMs)
    this.#state = state
    this.#movedAtMs = elapsedMs
    if (isFirst && retentionMs !== (this.#config.retention ?? DEFAULT_RETENTION_MS))
      this.#log?.info(`Reports are kept for ${durationText(retentionMs)}, which this store was last given`)
    if (stepMs < 0) this.#log?.warn(`The clock has gone back by ${roughDurationText(-stepMs)}`)
    const isNews = retentionMs < earlier.retentionMs || (state.heldReports > 0 && (isChanged || !earlier.heldReports))
    if (state.holds.length && isNews) this.#log?.warn(describeHolds(state))
    if (earlier.heldReports && !state.holds.length) this.#log?.info('No reports are held past retention any more')
  }

  /**
   * Long threads take long to assemble again, so they get their new rows before `keptFromMs` moves and with no lock that
   * short threads need. Their old rows stay in the list until then.
   */
  async #expire(assembler: Assembler): Promise<void> {
    const [fromMs, toMs] = [this.#state.keptFromMs, this.expiredMs]
    const { background, writes } = this.#store
    const { count, survivors } = await findExpiring(background, fromMs, toMs)
    if (!count) return
    await freezeResults(this.#store, { fromMs, toMs }, this.#state.retentionMs)

    try {
      const long = survivors.filter(({ reports }) => reports > MAX_SHORT_REPORTS)
      if (long.length) {
        const ids = await membersOf(background, idsOf(long), fromMs)
        this.upcoming = { keptFromMs: toMs, rowTimesMs: long.map(({ firstHeardAtMs }) => firstHeardAtMs) }
        await assembler.refreshLong(ids)
      }
      await assembler.withLock(async () => {
        const ids = await membersOf(writes, idsOf((await findExpiring(writes, fromMs, toMs)).survivors), fromMs)
        this.keptFromMs = toMs
        if (ids.length) assembler.clearCache()
        for (const some of chunks(ids)) await assembler.refreshShort(some)
      })
    } finally {
      this.upcoming = undefined
    }
    this.#state.keptFromMs = toMs
    this.#savedAtMs = -Infinity
  }

  async #save(state = this.#state): Promise<void> {
    await this.#store.saveState('settings', { ...state, stallAfter: this.#config['stall-after'] })
    this.#savedAtMs = this.#store.clock.elapsedMs()
  }

  async #countReports(fromMs: number, toMs = END_OF_TIME_MS): Promise<number> {
    const [row] = await this.#store.background.rows<{ count: number }>(
      `SELECT count() AS count FROM reports
       WHERE received_at >= fromUnixTimestamp64Milli({fromMs: Int64}) AND received_at < fromUnixTimestamp64Milli({toMs: Int64})`,
      { fromMs, toMs: Math.max(fromMs, toMs) },
    )
    return row?.count ?? 0
  }
}

function idsOf(rows: { id: string }[]): string[] {
  return rows.map(({ id }) => id)
}

function horizonOf({ seenAtMs, retentionMs, holds }: Held): number {
  return seenAtMs - retentionMs - extraMsOf(holds)
}
