import { originOf } from '../../../protocol/origin.ts'
import { keyOf } from '../../clickhouse/key.ts'
import type { Parameters } from '../../clickhouse/pool.ts'
import type { AgentNames } from '../table/agent-names.ts'
import type { Episode } from '../table/problem-lives.ts'
import { inProblemSql } from '../table/problem-sql.ts'
import { groupSql, type ScopeSql, type ThreadScope } from '../table/scope.ts'
import { LAST_STEP_AT } from '../table/thread-table.ts'
import { MATCHES_EXACTLY, MATCHES_IN_PART, matchParameters } from './matches.ts'
import type { ThreadFilter } from './schemas.ts'

/** A condition on rows of `threads`. */
export interface Condition {
  where: string
  parameters: Parameters
}

/** Whether a row is of the protocol that is bound, as a name or as a name and version. */
export const IS_PROTOCOL =
  "(protocol = {protocol: String} OR concat(protocol, '/', protocol_version) = {protocol: String})"
const ROUTINE = `protocol IN ('messagepickup', 'coordinate-mediation')
  AND NOT hasAny(finding_kinds, ['controller-unreachable', 'unexpected-message', 'version-mismatch'])`
/** Whether a row has all the tags that were asked for. */
export const HAS_TAGS = 'hasAll(tag_pairs, {tag: Array(String)})'
// Another value of the same tag is another person or another ticket, even on the same connection.
const IS_LINKED = `hasAny(connection_keys, {linkedKeys: Array(UInt64)})
  AND NOT arrayExists(pair -> has({tagNames: Array(String)}, splitByChar('=', pair)[1]), tag_pairs)`

export function timeColumn({ by }: ThreadFilter): string {
  return by === 'started' ? 'started_at' : 'first_heard_at'
}

/** What a filter's values were found to mean. */
export interface LookedUp {
  /** The thread that has `q` as a message id or hop id. */
  matchedId: string | undefined
  names: AgentNames
  episodes: Episode[]
  /** The connections whose untagged threads are wanted too. */
  linkedConnections: string[]
}

export function filterCondition(
  filter: ThreadFilter,
  scope: ThreadScope,
  sql: ScopeSql,
  { matchedId, names, episodes, linkedConnections }: LookedUp,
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
    tag,
    importedSince,
  } = filter
  // Forwards that cannot be joined would bury the conversations, so they show only when something points at them.
  const isPointed = (id ?? handler ?? q ?? connection ?? endpoint ?? problem ?? tag ?? importedSince) !== undefined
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
    protocol && (protocol.includes('/') ? IS_PROTOCOL : 'protocol = {protocol: String}'),
    filter.stoppedAt && `step_name[${LAST_STEP_AT}] = {stoppedAt: String}`,
    tag && (linkedConnections.length ? `(${HAS_TAGS} OR ${IS_LINKED})` : HAS_TAGS),
    importedSince !== undefined && 'last_imported_ms >= greatest(1, {importedSince: Int64})',
    minDurationMs !== undefined && 'duration_ms >= {minDurationMs: Float64}',
    connection && 'has(connection_keys, {connectionKey: UInt64})',
    endpoint && 'has(endpoint_origin, {origin: String})',
    problem && inProblemSql(problem, episodes, scope, sql),
    filter.routine === 'hidden' && `(NOT (${ROUTINE}) OR ${isTroubled})`,
    filter.imported !== undefined && 'imported = {imported: Bool}',
    q && `(${MATCHES_EXACTLY} OR ${MATCHES_IN_PART})`,
  ]
  const values = {
    ...filter,
    kinds,
    ...(q && matchParameters(q, matchedId)),
    ...(tag && { linkedKeys: linkedConnections.map(keyOf), tagNames: tag.map((one) => one.split('=', 1).join()) }),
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
