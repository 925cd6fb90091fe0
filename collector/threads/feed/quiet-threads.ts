import { isDeepStrictEqual } from 'node:util'
import type { StallAfter } from '../../base/config/durations.ts'
import type { FindingKind } from '../../reconstruct/model/thread.ts'
import type { Assembly } from '../assemble/assemble-tree.ts'
import { batchesByReports } from '../read/thread-reader.ts'
import { sqlFor } from '../table/scope.ts'
import type { ThreadFeed } from './feed.ts'

/** Which threads are worth reading once they are quiet. A thread must meet every test that is given. */
export interface ThreadSelection {
  isStalled?: true
  /** The thread has a finding of one of these kinds. */
  findingKinds?: FindingKind[]
  /** A recipient began to handle a message, and has not ended. */
  hasUnfinishedHandler?: true
  /** The thread is `ok` or `error`, and known from more than its forwards, which can only guess at its id. */
  isFinished?: boolean
  /** The thread is known from more than its forwards, and its reports have come over a longer time than this. */
  longerThanMs?: number
}

export interface QuietQuery {
  selection: ThreadSelection
  /** How long after it was last heard of a thread is quiet. */
  waits: StallAfter
  /** How long a thread's row must also have stood unchanged. An import brings threads last heard of long ago. */
  settleMs?: number
  /** Whether a thread that went quiet long ago comes again when a rebuild writes its row. */
  withRebuilt?: boolean
}

/**
 * Threads that fell due before `atMs` have been handed out, and so have those at that moment up to `id`. Its time is
 * counted as row versions are, so it need not go back with the clock.
 */
export interface QuietPosition {
  atMs: number
  id: string
  /** The waits that were in force when this position was reached. */
  waits?: StallAfter
  /** How far versions were then ahead of the clock. */
  aheadMs?: number
}

export interface QuietBatch {
  threads: Assembly[]
  /** When the batch's first thread fell due, by the clock. */
  dueAtMs: number
  /** False for a thread that has changed since it fell due. It will come again. */
  isCurrent(id: string): boolean
}

const PAGE_ROWS = 10_000
const ONLY_FORWARDS = "(notEmpty(hop_kind) AND arrayAll(kind -> kind = 'forward', hop_kind))"
const SELECTION_SQL: Record<keyof ThreadSelection, string> = {
  isStalled: "quiet_status = 'stalled'",
  findingKinds: 'hasAny(finding_kinds, {findingKinds: Array(String)})',
  hasUnfinishedHandler: "arrayExists((hop, outcome) -> hop = 'receive' AND outcome = 'PEND', hop_kind, hop_outcome)",
  isFinished: `(quiet_status IN ('ok', 'error') AND NOT ${ONLY_FORWARDS}) = {isFinished: Bool}`,
  longerThanMs: `dateDiff('millisecond', first_heard_at, last_received_at) > {longerThanMs: Int64} AND NOT ${ONLY_FORWARDS}`,
}

/** Each length of time that some protocol waits. */
export function waitsIn({ defaultMs, byProtocolMs }: StallAfter): number[] {
  return [...new Set([defaultMs, ...Object.values(byProtocolMs)])]
}

/**
 * Hands out threads in the order in which they fall due: once they are quiet by the feed's time, or when their row is
 * written if the position has passed that. The store is its queue. Getting a thread again must do its follower no harm.
 */
export class QuietThreads {
  /** How far the threads have been handed out. The follower saves it. */
  position: QuietPosition
  readonly #feed: ThreadFeed
  readonly #query: Required<QuietQuery>

  constructor(feed: ThreadFeed, query: QuietQuery, position: QuietPosition) {
    const { store } = feed.threads.scope
    // The position may have been reached under a clock that was fast.
    store.keepVersionsAbove(position.atMs - 1)
    const { atMs, id, waits = query.waits, aheadMs = store.versionsAheadMs() } = position
    this.#feed = feed
    this.#query = { settleMs: 0, withRebuilt: false, ...query }
    // Under a shorter wait, threads that were not due yet would now lie behind the position.
    const rewindMs = isDeepStrictEqual(waits, query.waits) ? 0 : Math.max(...waitsIn(waits))
    this.position = { atMs: Math.max(0, atMs - rewindMs), id, waits: query.waits, aheadMs }
  }

  /** Nothing will fall due until a thread changes. */
  get isIdle(): boolean {
    const { waits, settleMs } = this.#query
    return this.position.atMs > this.#feed.lastChangeMs + Math.max(settleMs, ...waitsIn(waits))
  }

  /** The threads that are due by now. The position passes a batch when the next is asked for. */
  async *batches(): AsyncGenerator<QuietBatch> {
    const { threads: reader, beingRead, nowMs } = this.#feed
    const aheadMs = this.#followClock()
    const untilMs = Math.min(nowMs + aheadMs, reader.scope.store.writtenVersion())
    while (!this.isIdle && this.position.atMs <= untilMs) {
      const rows = await this.#dueRows(untilMs, aheadMs)
      for (const batch of batchesByReports(rows)) {
        const reading = new Set(batch.map(({ id }) => id))
        beingRead.add(reading)
        try {
          const found = await reader.read([...reading])
          // Reports are stored before they are assembled, so a thread can be ahead of its row.
          for (const [index, { id, reports }] of batch.entries())
            if ((found[index]?.thread.reportCount ?? 0) > reports) reading.delete(id)
          const threads = [...new Set(found)].filter((one) => one !== null)
          yield { threads, dueAtMs: (batch[0]?.dueMs ?? 0) - aheadMs, isCurrent: (id) => reading.has(id) }
        } finally {
          beingRead.delete(reading)
        }
        const last = batch.at(-1)
        if (last) this.position = { ...this.position, atMs: last.dueMs, id: last.id }
      }
      if (rows.length < PAGE_ROWS) this.position = { ...this.position, atMs: untilMs + 1, id: '' }
    }
  }

  /** When the clock catches up with the versions, threads that were not due yet would come to lie behind the position. */
  #followClock(): number {
    const aheadMs = this.#feed.threads.scope.store.versionsAheadMs()
    const rewindMs = this.isIdle ? 0 : Math.max(0, (this.position.aheadMs ?? 0) - aheadMs)
    this.position = { ...this.position, atMs: Math.max(0, this.position.atMs - rewindMs), aheadMs }
    return aheadMs
  }

  async #dueRows(untilMs: number, aheadMs: number): Promise<{ id: string; dueMs: number; reports: number }[]> {
    const { selection, waits, settleMs, withRebuilt } = this.#query
    const { scope } = this.#feed.threads
    const { kept, parameters, ...byClock } = sqlFor({ ...scope, stallAfter: waits })
    // A thread that was heard of before the clock went back has waited since its row was written.
    const shiftMs = 'least({aheadMs: Int64}, toInt64(version) - toUnixTimestamp64Milli(last_heard_at))'
    const quietAtMs = aheadMs ? `${byClock.quietAtMs} + ${shiftMs}` : byClock.quietAtMs
    const { atMs, id } = this.position
    // A row that repeats keep rewriting is always newer than the feed's time, so its version counts only where it must.
    const goesByVersion = `(is_news OR {withRebuilt: Bool}) AND ({settleMs: Int64} > 0 OR ${quietAtMs} < {atMs: Int64})`
    const due = `greatest(${quietAtMs}, if(${goesByVersion}, toInt64(version) + {settleMs: Int64}, 0))`
    const tests = Object.keys(selection).map((test) => SELECTION_SQL[test as keyof ThreadSelection])
    const selected = ["kind = 'thread'", ...tests].join(' AND ')
    const where = `${due} <= {untilMs: Int64} AND (${due}, id) > ({atMs: Int64}, {afterId: String}) AND ${kept} AND ${selected}`
    // Each of these ranges is served by an index, so that FINAL has few rows to merge.
    const ranges = [
      'version BETWEEN {firstVersion: UInt64} AND {untilMs: Int64}',
      ...waitsIn(waits).flatMap((ms) => [
        `last_heard_at BETWEEN fromUnixTimestamp64Milli({atMs: Int64} - ${ms + aheadMs}) AND fromUnixTimestamp64Milli({untilMs: Int64} - ${ms + aheadMs})`,
        ...(aheadMs ? [`version BETWEEN ${Math.max(0, atMs - ms)} AND ${Math.max(0, untilMs - ms)}`] : []),
      ]),
    ]
    const firstVersion = Math.max(0, atMs - settleMs)
    const values = {
      ...parameters,
      ...selection,
      atMs,
      afterId: id,
      untilMs,
      aheadMs,
      firstVersion,
      settleMs,
      withRebuilt,
    }

    // Most looks find nothing, and this takes a quarter of the time that the whole query takes to plan.
    const samples = ranges.map((range) => `SELECT 1 FROM threads WHERE ${range} AND ${selected} LIMIT 1`)
    if (!(await scope.pool.rows(samples.join(' UNION ALL '), values)).length) return []

    const keys = ranges.map((range) => `SELECT first_heard_at, id FROM threads WHERE ${range} AND ${where}`)
    return scope.pool.rows(
      `SELECT id, ${due} AS dueMs, report_count AS reports FROM threads FINAL
       WHERE (first_heard_at, id) GLOBAL IN (${keys.join(' UNION ALL ')}) AND ${where} ORDER BY dueMs, id LIMIT ${PAGE_ROWS}`,
      values,
    )
  }
}
