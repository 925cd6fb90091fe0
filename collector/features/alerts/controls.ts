import { randomBytes } from 'node:crypto'
import { formatTime } from '../../../protocol/time.ts'
import type { Clock } from '../../base/clock.ts'
import type { Pool } from '../../clickhouse/pool.ts'
import type { Store } from '../../clickhouse/store.ts'
import { audienceOf } from './model/alert-record.ts'
import type { Alert, Silence } from './model/schemas.ts'
import { silencedUntil, type Subject } from './silence-match.ts'

export type Attention = Pick<Alert, 'acknowledgedAt' | 'silencedUntil'>

export interface Controls {
  silences: Silence[]
  attentionTo(alert: Subject): Attention
}

type Row = Omit<Silence, 'problemId' | 'startsAt' | 'endsAt'> & {
  kind: string
  problem_id: string | null
  starts_ms: number
  ends_ms: number
}

/** The acknowledgements and silences in force. */
export async function readControls(pool: Pool, clock: Clock): Promise<Controls> {
  const rows = await pool.rows<Row>(
    'SELECT * EXCEPT version FROM alert_controls FINAL WHERE ends_ms = 0 OR ends_ms > {nowMs: Int64} ORDER BY ends_ms DESC, id',
    { nowMs: clock.now() },
  )
  const acknowledged = new Map<string, string>()
  const silences: Silence[] = []
  for (const { kind, starts_ms: startsMs, ends_ms: endsMs, problem_id: problemId, ...row } of rows) {
    if (kind === 'silence')
      silences.push({ ...row, problemId, startsAt: formatTime(startsMs), endsAt: formatTime(endsMs) })
    else acknowledged.set(row.id, formatTime(startsMs))
  }
  return {
    silences,
    attentionTo(alert) {
      const applying = silences.filter(({ tenants }) => !tenants.length || tenants.includes(audienceOf(alert)))
      const at = acknowledged.get(alert.id)
      return {
        acknowledgedAt: at && at >= (alert.reopenedAt ?? '') ? at : null,
        silencedUntil: silencedUntil(applying, alert),
      }
    },
  }
}

async function write(store: Store, row: Pick<Row, 'kind' | 'id'> & Partial<Row>): Promise<void> {
  // The row that this one replaces may have been written under a clock that was ahead.
  const [last] = await store.writes.rows<{ newest: number }>('SELECT max(version) AS newest FROM alert_controls')
  const version = Math.max(store.nextVersion(), (last?.newest ?? 0) + 1)
  await store.writes.insert('alert_controls', [{ ...row, version }])
}

export function acknowledge(store: Store, alertId: string): Promise<void> {
  return write(store, { kind: 'acknowledgement', id: alertId, starts_ms: store.clock.now() })
}

/** Ends an acknowledgement or a silence, for every collector whatever its clock says. */
export function withdraw(store: Store, kind: 'acknowledgement' | 'silence', id: string): Promise<void> {
  return write(store, { kind, id, ends_ms: 1 })
}

export async function addSilence(
  store: Store,
  fields: Omit<Silence, 'id' | 'startsAt' | 'endsAt'>,
  durationMs: number,
): Promise<Silence> {
  const id = randomBytes(10).toString('hex')
  const nowMs = store.clock.now()
  const { problemId, ...columns } = fields
  await write(store, {
    kind: 'silence',
    id,
    ...columns,
    problem_id: problemId,
    starts_ms: nowMs,
    ends_ms: nowMs + durationMs,
  })
  return { id, ...fields, startsAt: formatTime(nowMs), endsAt: formatTime(nowMs + durationMs) }
}

/** Removes ended silences, and the acknowledgements of alerts that are gone. */
export async function expireControls(store: Store, beforeMs: number): Promise<void> {
  const rows = await store.background.rows<{ id: string }>(
    `SELECT id FROM alert_controls FINAL WHERE greatest(starts_ms, ends_ms) < {beforeMs: Int64}
       AND id GLOBAL NOT IN (SELECT key FROM alert_log WHERE shard = 0 AND kind = 'alert') LIMIT 2000`,
    { beforeMs },
  )
  if (rows.length)
    await store.deleteRows('alert_controls', 'id IN {ids: Array(String)}', { ids: rows.map(({ id }) => id) })
}
