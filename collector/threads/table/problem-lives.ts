import { appendTo } from '../../../protocol/append-to.ts'
import { audiencesOf, PLATFORM } from '../../base/tenants.ts'
import type { Store } from '../../clickhouse/store.ts'
import { isAgentOf, type Reporter } from '../../reconstruct/model/agent-key.ts'
import type { ThreadScope } from './scope.ts'
import { parseSeries } from './trials.ts'

/** A thread's place in time: when it was first heard of and, among those of one batch, when it started. */
export type Mark = [heardMs: number, startedMs: number]

/** A time in which a series' rate was far below its own past. */
export interface Episode {
  /** Its problem's id, a dot, and a number that counts the problem's episodes. */
  key: string
  /** A cause's id if most of its threads failed by that cause, and otherwise the series' own. */
  problemId: string
  series: string
  /** Its first thread. */
  from: Mark
  /** The first thread after it, once it is over. */
  to: Mark | null
  /** The last thread that was known to be in it when it was found. */
  foundAt: Mark
  /** The share that succeeded before it, if that is known, and the share that does in it. */
  usualRate: number | null
  rate: number
  /** The most threads that it has had. Late answers can lower its count. */
  hit: number
  /** For `handling`: the median before and in it, and the time above which a thread is slow. */
  handling?: { usualMs: number; nowMs: number; slowMs: number }
  /** A handler that was in the series' threads until it began. */
  vanished?: string
}

/** The latest time that a cause's trouble was followed by enough successes. */
export interface Recovery {
  /** The cause's id. */
  key: string
  fromMs: number
  toMs: number
  hit: number
}

/** A person's word that a problem is dealt with. */
export interface Resolution {
  /** The problem's id. */
  key: string
  atMs: number
  author?: string | null
}

export interface Lives {
  /** Oldest first. */
  episodes: Episode[]
  recoveries: Map<string, Recovery>
  resolutions: Map<string, Resolution>
}

interface Records {
  episode: Episode
  recovery: Recovery
  resolution: Resolution
}
type Kind = keyof Records

const TABLE = 'problem_lives'
/** Queries list each episode and each recovery. Beyond these, the oldest go. */
export const MAX_EPISODES = 300
const MAX_RECOVERIES = 2000

export function compareMarks(a: Mark, b: Mark): number {
  return a[0] - b[0] || a[1] - b[1]
}

/** Each tenant's problems have lives of their own. A reader with several gets the latest record of any under each key. */
export async function loadLives({ pool, tenants }: Pick<ThreadScope, 'pool' | 'tenants'>): Promise<Lives> {
  const rows = await pool.rows<{ kind: Kind; record: string }>(
    `SELECT kind, record FROM ${TABLE} FINAL WHERE record != '' ORDER BY version DESC, key`,
  )
  const all = <Of extends Kind>(wanted: Of): Records[Of][] => {
    const byKey = new Map<string, Records[Of][]>()
    for (const row of rows.filter(({ kind }) => kind === wanted)) {
      const record = JSON.parse(row.record) as Records[Of]
      appendTo(byKey, record.key, record)
    }
    // A problem is resolved for several tenants once it is for each.
    const needed = wanted === 'resolution' ? audiencesOf(tenants).length : 1
    return [...byKey.values()].flatMap((records) => (records.length >= needed ? records.slice(0, 1) : []))
  }
  return {
    episodes: all('episode')
      .sort((a, b) => Number(a.to !== null) - Number(b.to !== null))
      .slice(0, MAX_EPISODES)
      .sort((a, b) => compareMarks(a.from, b.from)),
    recoveries: byKey(all('recovery').slice(0, MAX_RECOVERIES)),
    resolutions: byKey(all('resolution')),
  }
}

function byKey<Item extends { key: string }>(items: Item[]): Map<string, Item> {
  return new Map(items.map((item) => [item.key, item]))
}

/** With `null`, takes the record back. */
export async function saveLife<Of extends Kind>(
  { store, tenants }: Pick<ThreadScope, 'store' | 'tenants'>,
  kind: Of,
  key: string,
  record: Records[Of] | null,
): Promise<void> {
  for (const audience of audiencesOf(tenants)) {
    // The record may have come from a collector whose clock is ahead.
    await store.background.command(
      `INSERT INTO ${TABLE}
       SELECT {kind: String}, {key: String}, greatest({version: UInt64}, max(version) + 1), {record: String}, {audience: String}
       FROM ${TABLE} AS earlier WHERE earlier.kind = {kind: String} AND earlier.key = {key: String}`,
      {
        kind,
        key: audience === PLATFORM ? key : `${key} ${audience}`,
        audience,
        version: store.nextVersion(),
        record: record ? JSON.stringify(record) : '',
      },
    )
  }
}

/** Removes the episodes that name a handler or a tenant's agent, and all that is kept for that tenant. */
export async function eraseLives(store: Store, reporter: Reporter): Promise<void> {
  const rows = await store.background.rows<{ key: string; record: string }>(
    `SELECT key, record FROM ${TABLE} WHERE kind = 'episode' AND record != ''`,
  )
  const namesIt = ({ series, vanished }: Episode): boolean =>
    isAgentOf(reporter, parseSeries(series).name) || (vanished !== undefined && isAgentOf(reporter, vanished))
  const keys = rows.filter(({ record }) => namesIt(JSON.parse(record) as Episode)).map(({ key }) => key)
  if (keys.length) await store.deleteRows(TABLE, 'has({keys: Array(String)}, key)', { keys: [...new Set(keys)] })
  if ('tenant' in reporter) await store.deleteRows(TABLE, 'audience = {tenant: String}', reporter)
}

/**
 * Removes what has had no thread since this time. A resolution stays, since it names nothing, and makes the problem a
 * regression whenever it comes back.
 */
export async function expireLives(store: Store, beforeMs: number): Promise<void> {
  const keys = await store.background.rows<{ key: string }>(
    `SELECT key FROM ${TABLE} FINAL
     WHERE (kind = 'episode' AND record = '') OR (kind = 'recovery' AND JSONExtractInt(record, 'toMs') < {beforeMs: Int64})
       OR (kind = 'episode' AND JSONExtractInt(record, 'to', 1) BETWEEN 1 AND {beforeMs: Int64} - 1)
     LIMIT 1000`,
    { beforeMs },
  )
  if (!keys.length) return
  const where = "kind != 'resolution' AND has({keys: Array(String)}, key)"
  await store.deleteRows(TABLE, where, { keys: keys.map(({ key }) => key) })
}
