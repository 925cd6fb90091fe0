import type { StallAfter } from '../../base/config/durations.ts'
import { namePattern, type HandlerGroups } from '../../base/config/handler-groups.ts'
import type { Tenants } from '../../base/tenants.ts'
import type { Parameters, Pool, RowReader } from '../../clickhouse/pool.ts'
import type { Store } from '../../clickhouse/store.ts'
import { labelSql } from '../../reconstruct/model/agent-key.ts'
import type { Thread } from '../../reconstruct/model/thread.ts'
import { gated } from './gate.ts'
import { KEPT_THREAD } from './thread-table.ts'

/** Where threads are read from, and by which settings. */
export interface ThreadSource {
  store: Store
  /** The connections to read on. */
  pool: Pool
  stallAfter: StallAfter
  handlerGroups: HandlerGroups
  retention: { keptFromMs: number }
}

/** All that decides what a reader sees of `threads` at a given moment. */
export interface ThreadScope extends Omit<ThreadSource, 'pool'> {
  tenants: Tenants
  /** It shows only what those tenants may see. */
  pool: RowReader
}

export function scopeFor(source: ThreadSource, tenants: Tenants): ThreadScope {
  return {
    tenants,
    pool: gated(source.pool, tenants),
    store: source.store,
    retention: source.retention,
    // A reload changes these.
    get stallAfter() {
      return source.stallAfter
    },
    get handlerGroups() {
      return source.handlerGroups
    },
  }
}

// That a thread has gone quiet is the one part of its status that changes with no new report, so it is not stored.
// It is worked out here in code, for a page, and in SQL, for lists, totals and the feed.

/** Shows a thread that has not gone quiet yet as `pending` and `open`. */
export function bringToPresent(
  thread: Pick<Thread, 'status' | 'result' | 'protocol' | 'lastHeardAt'>,
  scope: ThreadScope,
  nowMs: number,
): void {
  const { status, protocol, lastHeardAt } = thread
  if (status !== 'stalled' && status !== 'unconfirmed') return
  if (Date.parse(lastHeardAt) + stallAfterMs(scope, protocol?.name ?? '') <= nowMs) return
  thread.status = 'pending'
  thread.result = 'open'
}

export function stallAfterMs({ stallAfter: { byProtocolMs, defaultMs } }: ThreadScope, protocol: string): number {
  return (Object.hasOwn(byProtocolMs, protocol) ? byProtocolMs[protocol] : undefined) ?? defaultMs
}

/** SQL over a row of `threads`, and the parameters that it binds. */
export interface ScopeSql {
  /** Whether the row is within retention. */
  kept: string
  /** When its thread goes quiet. */
  quietAtMs: string
  /** Its status at this moment. */
  status: string
  /** Its result at this moment. */
  result: string
  parameters: Parameters
}

export function sqlFor(scope: ThreadScope, nowMs = scope.store.clock.now()): ScopeSql {
  const { stallAfter, handlerGroups, retention } = scope
  const { byProtocolMs, defaultMs } = stallAfter
  const stallMs = Object.keys(byProtocolMs).length
    ? 'transform(protocol, {stallProtocols: Array(String)}, {stallOwnMs: Array(Int64)}, {stallMs: Int64})'
    : '{stallMs: Int64}'
  const quietAtMs = `toUnixTimestamp64Milli(last_heard_at) + ${stallMs}`
  const isPending = `quiet_status IN ('stalled', 'unconfirmed') AND ${quietAtMs} > {nowMs: Int64}`
  return {
    kept: KEPT_THREAD,
    quietAtMs,
    status: `CAST(if(${isPending},
      5, toInt8(quiet_status)), 'Enum8(\\'ok\\' = 1, \\'error\\' = 2, \\'stalled\\' = 3, \\'unconfirmed\\' = 4, \\'pending\\' = 5)')`,
    result: `if(${isPending}, 'open', toString(quiet_result))`,
    parameters: {
      stallProtocols: Object.keys(byProtocolMs),
      stallOwnMs: Object.values(byProtocolMs),
      stallMs: defaultMs,
      keptFromMs: retention.keptFromMs,
      nowMs,
      groupNames: Object.keys(handlerGroups),
      groupPatterns: Object.values(handlerGroups).map((patterns) => `(?s)${namePattern(patterns)}`),
    },
  }
}

/** SQL for the name of the group of the agent with this key, or else `name`. It binds the parameters of `sqlFor`. */
export function groupSql({ handlerGroups }: ThreadScope, key: string, name = labelSql(key)): string {
  const cases = Object.keys(handlerGroups).map(
    (_, index) =>
      `match(${labelSql(key)}, {groupPatterns: Array(String)}[${index + 1}]), {groupNames: Array(String)}[${index + 1}]`,
  )
  return cases.length ? `multiIf(${key} = '', '', ${cases.join(', ')}, ${name})` : name
}
