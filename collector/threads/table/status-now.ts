import type { StallAfter } from '../../base/config/durations.ts'
import type { Parameters } from '../../clickhouse/pool.ts'
import type { Status, Thread } from '../../reconstruct/model/thread.ts'

// The one part of a status that changes with no new report, so the one part that is not stored. A list has to filter on
// it, hence the two forms.

export function statusNow(
  thread: Pick<Thread, 'status' | 'protocol' | 'lastHeardAt'>,
  stallAfter: StallAfter,
  nowMs: number,
): Status {
  const { status, protocol, lastHeardAt } = thread
  if (status !== 'stalled' && status !== 'unconfirmed') return status
  const { byProtocolMs, defaultMs } = stallAfter
  const ownMs = protocol && Object.hasOwn(byProtocolMs, protocol.name) ? byProtocolMs[protocol.name] : undefined
  return Date.parse(lastHeardAt) + (ownMs ?? defaultMs) > nowMs ? 'pending' : status
}

export function statusNowSql(
  { byProtocolMs, defaultMs }: StallAfter,
  nowMs: number,
): { sql: string; parameters: Parameters } {
  const stallMs = Object.keys(byProtocolMs).length
    ? 'transform(protocol, {stallProtocols: Array(String)}, {stallOwnMs: Array(Int64)}, {stallMs: Int64})'
    : '{stallMs: Int64}'
  return {
    sql: `CAST(if(quiet_status IN ('stalled', 'unconfirmed') AND toUnixTimestamp64Milli(last_heard_at) + ${stallMs} > {nowMs: Int64},
      5, toInt8(quiet_status)), 'Enum8(\\'ok\\' = 1, \\'error\\' = 2, \\'stalled\\' = 3, \\'unconfirmed\\' = 4, \\'pending\\' = 5)')`,
    parameters: {
      stallProtocols: Object.keys(byProtocolMs),
      stallOwnMs: Object.values(byProtocolMs),
      stallMs: defaultMs,
      nowMs,
    },
  }
}
