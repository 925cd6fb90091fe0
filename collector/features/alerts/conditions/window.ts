import type { RuleOf } from '../../../base/config/alert-rules.ts'
import type { FeatureContext } from '../../feature.ts'
import type { AssemblyClock } from '../assembly-clock.ts'
import { alertLimits } from '../model/limits.ts'
import { clipName, durationText } from '../model/text.ts'
import type { Breach, Measure } from './condition.ts'
import { namePattern, protocolPattern } from './filter.ts'

type WindowRule = RuleOf<'error-share' | 'p95'>

export interface WindowOptions extends Pick<FeatureContext, 'threads'> {
  clock: AssemblyClock
}

interface Reading {
  name: string
  value: number
  total: number
  threadIds: string[]
}

interface Statistic {
  /** SQL: what is measured apart, what is measured, in which rows, and which threads show it. */
  sql: { name: string; value: string; join: string; where: string; threadIds: string }
  describe(reading: Reading): Omit<Breach, 'threadIds'>
}

const EACH_HOP = 'ARRAY JOIN hop_handler AS handler, hop_outcome AS outcome, hop_handling_ms AS handling_ms'
const FINISHED_HOP = "outcome IN ('OK', 'ERR') AND match(handler, {handlers: String})"

function slowest(ms: string): string {
  return `arrayDistinct(arrayMap(pair -> pair.2, groupArraySorted(3)((-assumeNotNull(${ms}), id))))`
}

function statisticOf(rule: WindowRule): Statistic {
  const window = durationText(rule.window)
  if (rule.when === 'error-share') {
    const threadIds = "groupUniqArrayIf(3)(id, outcome = 'ERR')"
    return {
      sql: {
        name: 'handler',
        value: "100 * countIf(outcome = 'ERR') / count()",
        join: EACH_HOP,
        where: FINISHED_HOP,
        threadIds,
      },
      describe: ({ name, value, total }) => ({
        handler: name,
        cause: `error share above ${rule.above}% over ${window}`,
        text: `${Number(value.toFixed(1))}% of its ${total} hops in the last ${window} ended in ERR.`,
      }),
    }
  }
  const limit = `above ${durationText(rule.above)} over ${window}`
  const column = rule.of === 'handling' ? 'handling_ms' : 'duration_ms'
  const p95 = { value: `quantileTDigest(0.95)(${column})`, threadIds: slowest(column) }
  if (rule.of === 'handling') {
    return {
      sql: { ...p95, name: 'handler', join: EACH_HOP, where: `handling_ms IS NOT NULL AND ${FINISHED_HOP}` },
      describe: ({ name, value, total }) => ({
        handler: name,
        cause: `p95 of handling time ${limit}`,
        text: `The p95 of its ${total} hops in the last ${window} is ${Math.round(value)} ms.`,
      }),
    }
  }
  const where = `duration_ms IS NOT NULL AND quiet_status IN ('ok', 'error') AND kind = 'thread'
    AND arrayExists(one -> match(one, {handlers: String}), handlers)`
  return {
    sql: { ...p95, name: 'protocol', join: '', where },
    describe: ({ name, value, total }) => ({
      handler: null,
      cause: `p95 of ${name || 'untyped'} threads ${limit}`,
      text: `The p95 of ${total} threads that ended in the last ${window} is ${Math.round(value)} ms.`,
    }),
  }
}

/** An error share or a p95, over the threads last heard of within the window. */
export function windowMeasure(rule: WindowRule, { threads, clock }: WindowOptions): Measure {
  const { sql, describe } = statisticOf(rule)
  return {
    spanMs: rule.window,
    async breaches() {
      const fromMs = Date.now() - rule.window
      if (clock.lastBatchAtMs < fromMs) return []
      const { kept, parameters } = threads.sql()
      const readings = await clock.read<Reading>(
        `SELECT ${sql.name} AS name, ${sql.value} AS value, count() AS total, ${sql.threadIds} AS threadIds
         FROM threads FINAL ${sql.join}
         WHERE version >= {fromMs: UInt64} AND toUnixTimestamp64Milli(last_heard_at) >= {fromMs: Int64} AND NOT imported
           AND ${kept} AND match(concat(protocol, '/', protocol_version), {protocols: String}) AND ${sql.where}
         GROUP BY name HAVING total >= {minCount: UInt64} AND value > {above: Float64}
         ORDER BY total DESC LIMIT ${alertLimits.groupsPerRule}`,
        {
          ...parameters,
          fromMs,
          handlers: namePattern(rule.handler),
          protocols: protocolPattern(rule.protocol),
          minCount: rule['min-count'],
          above: rule.above,
        },
      )
      return readings.map((reading) => ({
        ...describe({ ...reading, name: clipName(reading.name) }),
        threadIds: reading.threadIds,
      }))
    },
  }
}
