import { DAY_MS } from '../../../protocol/time.ts'
import { HOUR_MS, MINUTE_MS, SECOND_MS } from '../../base/clock.ts'
import { idChunks } from '../../clickhouse/chunks.ts'
import type { Pool, RowReader } from '../../clickhouse/pool.ts'
import type { Store } from '../../clickhouse/store.ts'
import { shortPseudonymOf } from '../../reconstruct/model/pseudonym.ts'

// Results outlive retention. Just before the first thread of a stretch of time expires, the whole stretch is added up
// into `result_history`, and from then on readers take its results from there.

/** Saved after the rows that it covers, so a freeze that was cut short is made again under the same keys. */
interface Frozen {
  /** `result_history` answers for the threads first heard of before this time, and `threads` for the rest. */
  toMs: number
  /** The length of the next stretches. */
  stepMs: number
}

const STATE = 'result-history'
/** Thirteen months, and the month that a partition spans. */
const KEPT_MS = 430 * DAY_MS
const STEPS_MS = [DAY_MS, 12 * HOUR_MS, 3 * HOUR_MS, HOUR_MS, 5 * MINUTE_MS, 15 * SECOND_MS]
/** A report that comes in this last share of its thread's retention no longer changes the totals. */
const EARLY_SHARE = 1 / 7

/** The rows of `threads` that results count. */
export const COUNTED_IN_RESULTS = "kind = 'thread' AND cityHash64(id) GLOBAL NOT IN (SELECT key FROM counted_threads)"

export async function frozenToMs(store: Store, pool: RowReader): Promise<number> {
  return (await store.loadState<Frozen>(pool, STATE))?.toMs ?? 0
}

/** Makes sure that the history has the threads that are about to expire. */
export async function freezeResults(
  store: Store,
  expiring: { fromMs: number; toMs: number },
  retentionMs: number,
): Promise<void> {
  const saved = await store.loadState<Frozen>(store.background, STATE)
  const nextStepMs = STEPS_MS.find((ms) => ms <= retentionMs * EARLY_SHARE) ?? SECOND_MS
  const { toMs: fromMs, stepMs } = saved ?? { toMs: expiring.fromMs, stepMs: nextStepMs }
  if (fromMs >= expiring.toMs) return
  // After retention was cut, a stretch of the old length might reach threads that are still new.
  if (!saved || stepMs > nextStepMs) {
    await store.saveState(STATE, { toMs: fromMs, stepMs: nextStepMs } satisfies Frozen)
    return freezeResults(store, expiring, retentionMs)
  }

  const toMs = Math.ceil(expiring.toMs / stepMs) * stepMs
  await addUp(store.background, { fromMs, toMs, stepMs })
  await store.saveState(STATE, { toMs, stepMs: nextStepMs } satisfies Frozen)
}

async function addUp(pool: Pool, parameters: { fromMs: number; toMs: number; stepMs: number }): Promise<void> {
  const threads = `threads FINAL WHERE first_heard_at >= fromUnixTimestamp64Milli({fromMs: Int64})
    AND first_heard_at < fromUnixTimestamp64Milli({toMs: Int64})`
  const stepStart = 'intDiv(toUnixTimestamp64Milli(first_heard_at), {stepMs: Int64}) * {stepMs: Int64}'
  await pool.command(
    `INSERT INTO result_history
     SELECT greatest(${stepStart}, {fromMs: Int64}) AS from_ms, ${stepStart} + {stepMs: Int64} AS to_ms,
       protocol, tenants, quiet_result, count()
     FROM ${threads} AND ${COUNTED_IN_RESULTS} GROUP BY from_ms, to_ms, protocol, tenants, quiet_result`,
    parameters,
  )
  await pool.command(
    `INSERT INTO counted_threads SELECT cityHash64(id), toDate(last_received_at)
     FROM ${threads} AND kind = 'thread' AND last_received_at >= fromUnixTimestamp64Milli({toMs: Int64})`,
    parameters,
  )
}

/** After the clock has gone back, new threads would otherwise fall into time that counts as frozen. */
export async function thawAfter(store: Store, nowMs: number): Promise<void> {
  const saved = await store.loadState<Frozen>(store.background, STATE)
  if (saved && saved.toMs > nowMs) await store.saveState(STATE, { ...saved, toMs: nowMs } satisfies Frozen)
}

/** Gives the function that drops what has expired. Both tables go by whole days, so it asks the store once a day. */
export function resultHistoryExpirer(store: Store): (keptFromMs: number) => Promise<void> {
  let doneOnDay: number | undefined
  return async (keptFromMs) => {
    const day = Math.floor(keptFromMs / DAY_MS)
    if (day === doneOnDay) return
    await store.dropDaysBefore('counted_threads', keptFromMs)
    await store.dropDaysBefore('result_history', Math.max(0, Math.min(keptFromMs, store.clock.now() - KEPT_MS)))
    doneOnDay = day
  }
}

export async function eraseCountedThreads(store: Store, threadIds: string[]): Promise<void> {
  const where = 'has(arrayMap(id -> cityHash64(id), {ids: Array(String)}), key)'
  for (const ids of idChunks(threadIds)) await store.deleteRows('counted_threads', where, { ids })
}

/** Gives a tenant's totals a pseudonym, so that the platform's stay whole. The copy comes first, and may be made twice. */
export async function renameInHistory(store: Store, tenant: string): Promise<void> {
  const where = 'has(tenants, {tenant: String})'
  await store.background.command(
    `INSERT INTO result_history
     SELECT from_ms, to_ms, protocol, arrayMap(one -> if(one = {tenant: String}, {pseudonym: String}, one), tenants), result, threads
     FROM result_history FINAL WHERE ${where}`,
    { tenant, pseudonym: shortPseudonymOf(tenant) },
  )
  await store.deleteRows('result_history', where, { tenant })
}
