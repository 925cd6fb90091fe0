import { STEP_TOLERANCE_MS } from '../../base/clock.ts'
import { labelSql } from '../../reconstruct/model/agent-key.ts'
import { ThreadReader } from '../read/thread-reader.ts'
import { sqlFor } from '../table/scope.ts'
import { percentile } from './percentiles.ts'

/** A figure for each handler, or for `duration-p95` each protocol, over the threads last heard of since `fromMs`. */
export interface WindowQuery {
  statistic: keyof typeof STATISTICS
  fromMs: number
  /** Regular expressions, for a handler's name and for a protocol's `name/version`. */
  handlers: string
  protocols: string
  /** Only figures above `above`, from at least `minCount` hops or threads, and no more than `limit` of them. */
  above: number
  minCount: number
  limit: number
}

export interface WindowReading {
  /** An agent's key, or a protocol. */
  name: string
  value: number
  total: number
  /** Up to three threads that show it. */
  threadIds: string[]
}

const OF_HOPS = {
  name: 'handler',
  join: 'ARRAY JOIN hop_handler AS handler, hop_outcome AS outcome, hop_handling_ms AS handling_ms',
  where: `outcome IN ('OK', 'ERR') AND match(${labelSql('handler')}, {handlers: String})`,
}

function p95Of(ms: string): { value: string; threadIds: string } {
  const slowest = `groupArraySorted(3)((-assumeNotNull(${ms}), id))`
  return { value: percentile(0.95, ms), threadIds: `arrayDistinct(arrayMap(pair -> pair.2, ${slowest}))` }
}

const STATISTICS = {
  'error-percent': {
    ...OF_HOPS,
    value: "100 * countIf(outcome = 'ERR') / count()",
    threadIds: "groupUniqArrayIf(3)(id, outcome = 'ERR')",
  },
  'handling-p95': { ...OF_HOPS, ...p95Of('handling_ms'), where: `handling_ms IS NOT NULL AND ${OF_HOPS.where}` },
  'duration-p95': {
    ...p95Of('duration_ms'),
    name: 'protocol',
    join: '',
    where: `duration_ms IS NOT NULL AND quiet_status IN ('ok', 'error') AND kind = 'thread'
      AND arrayExists(one -> match(${labelSql('one')}, {handlers: String}), handlers)`,
  },
}

/** Leaves out every thread that has an imported report, or that a fast clock put in the future. */
export function readWindow({ scope }: ThreadReader, { statistic, ...query }: WindowQuery): Promise<WindowReading[]> {
  const { name, value, threadIds, join, where } = STATISTICS[statistic]
  const { kept, parameters } = sqlFor(scope)
  // Before ClickHouse 25.6, FINAL uses no index unless told to, and then may miss a row's newest version. The index on
  // versions cannot.
  return scope.pool.rows(
    `SELECT ${name} AS name, ${value} AS value, count() AS total, ${threadIds} AS threadIds FROM threads FINAL ${join}
     WHERE version >= {fromMs: UInt64} AND NOT imported
       AND toUnixTimestamp64Milli(last_heard_at) BETWEEN {fromMs: Int64} AND {nowMs: Int64} + ${STEP_TOLERANCE_MS}
       AND ${kept} AND match(concat(protocol, '/', protocol_version), {protocols: String}) AND ${where}
     GROUP BY name HAVING total >= {minCount: UInt64} AND value > {above: Float64} ORDER BY total DESC LIMIT {limit: UInt32}
     SETTINGS use_skip_indexes_if_final = 1, ignore_data_skipping_indices = 'by_last_heard, by_handler'`,
    { ...parameters, ...query },
  )
}
