import { appendTo } from '../../../protocol/append-to.ts'
import { Mutex } from '../../base/mutex.ts'
import { chunks } from '../../clickhouse/chunks.ts'
import { dateTime, type Parameters, type Pool, type RowReader } from '../../clickhouse/pool.ts'
import type { Store } from '../../clickhouse/store.ts'
import { audienceOf, isSettled, type AlertRecord, type OccurrenceRecord, type Postings } from './model/alert-record.ts'
import { alertLimits } from './model/limits.ts'

export const ALERTS = "alert_log FINAL WHERE shard = 0 AND kind = 'alert'"
export const OCCURRENCES = "alert_log FINAL WHERE shard = 0 AND kind = 'occurrence'"
/** Whether an alert lists the parameter `handler` among those that it spans. */
export const LISTS_HANDLER = "has(JSONExtract(body, 'handlers', 'Array(String)'), {handler: String})"

export async function readAlerts(pool: RowReader, clauses: string, parameters?: Parameters): Promise<AlertRecord[]> {
  const rows = await pool.rows<{ body: string }>(`SELECT body FROM ${ALERTS} AND ${clauses}`, parameters)
  return rows.map(({ body }) => JSON.parse(body) as AlertRecord)
}

export async function readOccurrences(
  pool: Pool,
  clauses: string,
  parameters: Parameters,
): Promise<OccurrenceRecord[]> {
  const rows = await pool.rows<OccurrenceRecord & { body: string; writtenMs: number }>(
    `SELECT key, alert_id AS alertId, thread_id AS threadId, handler, audience, tenant, is_open AS isOpen, body,
       toUnixTimestamp64Milli(written_at) AS writtenMs FROM ${OCCURRENCES} AND ${clauses}`,
    parameters,
  )
  // Format 1 kept no postings, and had seen those that came before it wrote the row.
  return rows.map(({ body, writtenMs, ...record }) => ({
    ...record,
    postings: body ? (JSON.parse(body) as Postings) : { count: Infinity, lastMs: writtenMs },
  }))
}

export async function findOccurrences(pool: Pool, keys: string[]): Promise<OccurrenceRecord[]> {
  const found = []
  for (const some of chunks(keys))
    found.push(...(await readOccurrences(pool, 'key IN {some: Array(String)}', { some })))
  return found
}

/** The handlers that each of these alerts has occurrences at. */
export async function readHandlers(pool: Pool, alerts: AlertRecord[]): Promise<Map<string, string[]>> {
  const found = new Map<string, string[]>()
  for (const ids of chunks(alerts.filter(({ group }) => group !== undefined).map(({ id }) => id))) {
    const rows = await pool.rows<{ id: string; handler: string }>(
      `SELECT DISTINCT alert_id AS id, handler FROM ${OCCURRENCES} AND alert_id IN {ids: Array(String)} AND handler != ''
       LIMIT ${alertLimits.countedHandlers}`,
      { ids },
    )
    for (const { id, handler } of rows) appendTo(found, id, handler)
  }
  return found
}

export async function readCursors<Cursor>(pool: Pool): Promise<Map<string, Cursor>> {
  const rows = await pool.rows<{ key: string; body: string }>(
    "SELECT key, body FROM alert_log FINAL WHERE shard = 0 AND kind = 'cursor'",
  )
  return new Map(rows.map(({ key, body }) => [key, JSON.parse(body) as Cursor]))
}

// Finer than the store's own versions, which a storm's records would drive ahead of the clock.
const VERSIONS_PER_MS = 1000

interface Change {
  kind: string
  key: string
  /** The version is taken when the change is made, so that a former leader's late write loses to its successor's. */
  version: number
  columns(): object
}

/** Gathers changes to `alert_log`, and keeps them until one insert has stored them all. */
export class AlertLog {
  readonly #store: Store
  readonly #changes = new Map<string, Change>()
  readonly #lock = new Mutex()
  #version = 0

  constructor(store: Store) {
    this.#store = store
  }

  /** The version of the latest change. */
  get version(): number {
    return this.#version
  }

  /** No change was made, nor any recorded occurrence received, after this time. */
  get latestMs(): number {
    return this.#version / VERSIONS_PER_MS
  }

  /** Takes in a time of receipt, which may be later than the present if the clock has gone back. */
  keepAbove(ms: number): void {
    this.#version = Math.max(this.#version, ms * VERSIONS_PER_MS)
  }

  /** Numbers later changes above the stored ones. */
  async open(): Promise<void> {
    const [last] = await this.#store.writes.rows<{ version: number }>('SELECT max(version) AS version FROM alert_log')
    this.#version = last?.version ?? 0
  }

  putAlert(alert: AlertRecord): void {
    this.#put('alert', alert.id, () => ({
      is_open: alert.state === 'firing',
      handler: alert.handler ?? '',
      audience: audienceOf(alert),
      tenant: alert.tenant ?? '',
      rule: alert.rule,
      cause: alert.cause,
      opened_ms: Date.parse(alert.openedAt),
      last_seen_ms: Date.parse(alert.lastSeenAt),
      is_settled: isSettled(alert),
      body: JSON.stringify(alert),
    }))
  }

  putOccurrence({ key, alertId, threadId, isOpen, postings, ...whose }: OccurrenceRecord): void {
    const body = postings && postings.count < Infinity ? JSON.stringify(postings) : ''
    this.#put('occurrence', key, () => ({ ...whose, is_open: isOpen, alert_id: alertId, thread_id: threadId, body }))
  }

  putCursor(key: string, cursor: object): void {
    this.#put('cursor', key, () => ({ body: JSON.stringify(cursor) }))
  }

  /** Resolves once every change made so far is stored. */
  async flush(): Promise<void> {
    if (!this.#changes.size) return
    await this.#lock.run(async () => {
      const changes = [...this.#changes]
      const now = dateTime(this.#store.clock.now())
      const rows = changes.map(([, { columns, ...change }]) => ({ ...change, written_at: now, ...columns() }))
      await this.#store.writes.insert('alert_log', rows)
      for (const [name, change] of changes) if (this.#changes.get(name) === change) this.#changes.delete(name)
    })
  }

  #put(kind: string, key: string, columns: () => object): void {
    this.#version = Math.max(this.#store.clock.now() * VERSIONS_PER_MS, this.#version + 1)
    this.#changes.set(`${kind} ${key}`, { kind, key, version: this.#version, columns })
  }
}
