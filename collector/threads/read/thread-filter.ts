import { originOf } from '../../../protocol/origin.ts'
import { keyOf } from '../../clickhouse/key.ts'
import type { Parameters } from '../../clickhouse/pool.ts'
import type { AgentNames } from '../table/agent-names.ts'
import type { Episode } from '../table/problem-lives.ts'
import { inProblemSql } from '../table/problem-sql.ts'
import { groupSql, type ScopeSql, type ThreadScope } from '../table/scope.ts'
import type { ThreadFilter } from './schemas.ts'

/** A condition on rows of `threads`. */
export interface Condition {
  where: string
  parameters: Parameters
}

const ROUTINE = `protocol IN ('messagepickup', 'coordinate-mediation')
  AND NOT hasAny(finding_kinds, ['controller-unreachable', 'unexpected-message', 'version-mismatch'])`
// An invitation is no thread, so its id stands for the proof request or the offer that it carried.
const CARRIED_BY_INVITATION =
  "(parent_id != '' AND parent_id = {invitationId: String} AND protocol IN ('present-proof', 'issue-credential'))"
const MATCHES_Q = `(position(search_text, {text: String}) > 0 OR positionCaseInsensitive(id, {q: String}) > 0
  OR id = {matchedId: String} OR ${CARRIED_BY_INVITATION}
  OR hasAny(connection_keys, {qKeys: Array(UInt64)}) OR hasAny(other_keys, {qKeys: Array(UInt64)})
  OR arrayExists(origin -> position(origin, {text: String}) > 0 OR origin = {qOrigin: String}, endpoint_origin))`

export function timeColumn({ by }: ThreadFilter): string {
  return by === 'started' ? 'started_at' : 'first_heard_at'
}

/** What a filter's values were found to mean. */
export interface LookedUp {
  /** The thread that has `q` as a message id or hop id. */
  matchedId: string | undefined
  names: AgentNames
  episodes: Episode[]
}

export function filterCondition(
  filter: ThreadFilter,
  scope: ThreadScope,
  sql: ScopeSql,
  { matchedId, names, episodes }: LookedUp,
): Condition {
  const {
    id,
    status,
    handler,
    fromHandler,
    protocol,
    q,
    from,
    to,
    minDurationMs,
    kind,
    connection,
    endpoint,
    problem,
  } = filter
  // Forwards that cannot be joined would bury the conversations, so they show only when something points at them.
  const isPointed = (id ?? handler ?? q ?? connection ?? endpoint ?? problem) !== undefined
  const kinds = kind ? [kind] : ['thread', ...(isPointed ? ['forward'] : []), ...(problem ? ['loose'] : [])]
  const isGroup = (name: string): boolean => Object.hasOwn(scope.handlerGroups, name)
  /** Whether a key is that of the agent or the group which a parameter names. */
  const is = (key: string, parameter: 'handler' | 'fromHandler'): string =>
    isGroup(filter[parameter] ?? '')
      ? `${groupSql(scope, key)} = {${parameter}: String}`
      : `has({${parameter}Keys: Array(String)}, ${key})`
  const holds = (keys: string, parameter: 'handler' | 'fromHandler'): string =>
    isGroup(filter[parameter] ?? '')
      ? `arrayExists(one -> ${is('one', parameter)}, ${keys})`
      : `hasAny(${keys}, {${parameter}Keys: Array(String)})`
  const isTroubled = `${sql.status} IN ('error', 'stalled')`
  const conditions = [
    sql.kept,
    'kind IN {kinds: Array(String)}',
    from !== undefined && `${timeColumn(filter)} >= fromUnixTimestamp64Milli({from: Int64})`,
    to !== undefined && `${timeColumn(filter)} <= fromUnixTimestamp64Milli({to: Int64})`,
    id && 'id = {id: String}',
    status && `${sql.status} IN {status: Array(String)}`,
    filter.result && `${sql.result} IN {result: Array(String)}`,
    filter.tenant && 'has(tenants, {tenant: String})',
    filter.release && 'has(releases, {release: String})',
    handler && holds('handlers', 'handler'),
    fromHandler && holds('hop_from', 'fromHandler'),
    fromHandler &&
      handler &&
      `arrayExists((a, b) -> ${is('a', 'fromHandler')} AND ${is('b', 'handler')}, hop_from, hop_handler)`,
    protocol &&
      (/\/\d[\d.]*$/.test(protocol)
        ? "concat(protocol, '/', protocol_version) = {protocol: String}"
        : 'protocol = {protocol: String}'),
    minDurationMs !== undefined && 'duration_ms >= {minDurationMs: Float64}',
    connection && 'has(connection_keys, {connectionKey: UInt64})',
    endpoint && 'has(endpoint_origin, {origin: String})',
    problem && inProblemSql(problem, episodes, scope, sql),
    filter.routine === 'hidden' && `(NOT (${ROUTINE}) OR ${isTroubled})`,
    filter.imported !== undefined && 'imported = {imported: Bool}',
    q && MATCHES_Q,
  ]
  const values = {
    ...filter,
    kinds,
    // People paste ids with space around them, and a trace id in capitals or within its traceparent.
    ...(q && {
      text: q.toLowerCase(),
      matchedId: matchedId ?? q,
      invitationId: matchedId === undefined ? q.trim() : '',
      qKeys: [
        q.trim(),
        q
          .trim()
          .toLowerCase()
          .replace(/^\w\w-(\w{32})-\w{16}-\w\w$/, '$1'),
      ].map(keyOf),
      qOrigin: originOf(q.trim()) ?? '',
    }),
    handlerKeys: handler && names.keysOf(handler),
    fromHandlerKeys: fromHandler && names.keysOf(fromHandler),
    connectionKey: connection && keyOf(connection.trim()),
    origin: endpoint && (originOf(endpoint) ?? endpoint),
  }
  return {
    where: conditions.filter(Boolean).join(' AND '),
    parameters: {
      ...sql.parameters,
      ...Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined)),
    },
  }
}
