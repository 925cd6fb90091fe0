import { randomBytes } from 'node:crypto'
import { formatTime } from '../../../protocol/time.ts'
import type { AuditEntry, NewAuditEntry } from '../../base/engine/audit-entry.ts'
import { Mutex } from '../../base/mutex.ts'
import { idChunks } from '../../clickhouse/chunks.ts'
import type { RowReader } from '../../clickhouse/pool.ts'
import type { Store } from '../../clickhouse/store.ts'

const TABLE = 'audit_log'
const FORGOTTEN = '(forgotten)'
/** So many entries wait in memory while the store is down. */
const MAX_WAITING = 10_000

type Row = NewAuditEntry & { at_ms: number; key: string }

export interface AuditQuery {
  user?: string | undefined
  action?: string | undefined
  from?: number | undefined
  to?: number | undefined
  limit: number
  cursor?: string | undefined
}

export class AuditLog {
  /** The entries that there was no room for. */
  dropped = 0
  readonly #store: Store
  readonly #lock = new Mutex()
  #waiting: Row[] = []
  #count = 0

  constructor(store: Store) {
    this.#store = store
  }

  get waiting(): number {
    return this.#waiting.length
  }

  /** Resolves once the entry is on disk. If that fails, it waits for the next `flush`. */
  add(entry: NewAuditEntry): Promise<void> {
    // The count keeps this collector's entries of one millisecond in order.
    const key = `${(this.#count++).toString(16).padStart(10, '0')}${randomBytes(4).toString('hex')}`
    if (this.#waiting.length < MAX_WAITING) this.#waiting.push({ ...entry, at_ms: this.#store.clock.now(), key })
    else this.dropped++
    return this.flush()
  }

  flush(): Promise<void> {
    return this.#lock.run(async () => {
      const rows = [...this.#waiting]
      if (!rows.length) return
      await this.#store.writes.insert(TABLE, rows)
      this.#waiting = this.#waiting.slice(rows.length)
    })
  }

  /** The latest first. */
  async list(
    pool: RowReader,
    query: AuditQuery,
    keptFromMs: number,
  ): Promise<{ entries: AuditEntry[]; next: string | null }> {
    const { user, action, from = 0, to, limit, cursor } = query
    const [afterMs = '0', afterKey = ''] = cursor?.split('-') ?? []
    const conditions = [
      'at_ms >= {fromMs: Int64}',
      to !== undefined && 'at_ms <= {toMs: Int64}',
      user && 'user = {user: String}',
      action && 'action = {action: String}',
      cursor && '(at_ms, key) < ({afterMs: Int64}, {afterKey: String})',
    ]
    const rows = await pool.rows<Omit<Row, 'ids'>>(
      `SELECT at_ms, key, user, action, target FROM ${TABLE} FINAL WHERE ${conditions.filter(Boolean).join(' AND ')}
       ORDER BY at_ms DESC, key DESC LIMIT ${limit + 1}`,
      { fromMs: Math.max(from, keptFromMs), toMs: to ?? 0, user: user ?? '', action: action ?? '', afterMs, afterKey },
    )
    const last = rows.length > limit ? rows[limit - 1] : undefined
    return {
      entries: rows.slice(0, limit).map(({ at_ms: ms, key: _key, ...entry }) => ({ at: formatTime(ms), ...entry })),
      next: last ? `${last.at_ms}-${last.key}` : null,
    }
  }

  /** Keeps who did what and when, without the target. The copy comes first, so that a crash loses no entry. */
  async erase(ids: string[]): Promise<void> {
    await this.flush()
    const { background } = this.#store
    const where = 'hasAny(ids, {some: Array(String)})'
    for (const some of idChunks(ids)) {
      const rows = await background.rows<Row>(`SELECT at_ms, key, user, action FROM ${TABLE} WHERE ${where}`, { some })
      if (!rows.length) continue
      await background.insert(
        TABLE,
        rows.map((row) => ({ ...row, key: `${row.key}f`, target: FORGOTTEN })),
      )
      await this.#store.deleteRows(TABLE, where, { some })
    }
  }

  expire(beforeMs: number): Promise<void> {
    return this.#store.dropDaysBefore(TABLE, beforeMs)
  }
}
