import { z } from 'zod'
import { DAY_MS, formatTime } from '../../../protocol/time.ts'
import { parameter } from '../../base/api.ts'
import { HOUR_MS } from '../../base/clock.ts'
import { END_OF_TIME_MS } from '../../base/end-of-time.ts'
import { resultSchema, type Result } from '../../reconstruct/model/thread.ts'
import type { ThreadReader } from '../read/thread-reader.ts'
import { frozenToMs } from '../table/result-history.ts'
import { resultRollup } from './rollups.ts'
import { windowSchema } from './schemas.ts'
import { Totals } from './totals.ts'

const count = z.number().int()

export const resultsQuerySchema = windowSchema.extend({
  step: parameter(z.enum(['1h', '1d', 'all'])).describe(
    '`1d`, the default, goes by UTC days. `1h` reaches back as far as retention. `all` adds up the whole window',
  ),
  protocol: parameter(z.string().regex(/^(?!.*\/\d+\.\d[^/]*$)/, 'expected a name, without a version')).describe(
    'A name, without a version',
  ),
  tenant: parameter(z.string()).describe('A tenant that reported on the threads'),
  by: parameter(z.enum(['tenant'])).describe('Gives each tenant its own rows. A thread counts for each of its tenants'),
  format: parameter(z.enum(['json', 'csv'])),
})

export const resultTotalSchema = z
  .object({
    at: z.iso.datetime().describe('The start of the step in which the threads were first heard of'),
    protocol: z.string().describe('Empty for threads whose reports name no type'),
    tenant: z.string().optional().describe('With `by=tenant`; empty for threads that have none'),
    completed: count,
    declined: count,
    unanswered: count,
    failed: count,
    open: count,
  })
  .meta({ id: 'ResultTotal' })

export const resultsSchema = z.object({
  results: z.array(resultTotalSchema).describe('Oldest first; only those that hold a thread'),
})

export type ResultsQuery = z.infer<typeof resultsQuerySchema>
export type ResultTotal = z.infer<typeof resultTotalSchema>
export type Results = z.infer<typeof resultsSchema>

type Row = Record<Result, number> & { atMs: number; protocol: string; tenant: string }

const SUMS = resultSchema.options.map((result) =>
  result === 'open' ? 'sum(pending) AS open' : `sumIf(settled, result = '${result}') AS ${result}`,
)

/** What threads came to, from `result_history` for the time that it covers and from the rollups for the rest. */
export async function listResults(threads: ThreadReader, query: ResultsQuery): Promise<ResultTotal[]> {
  const { from = 0, to = END_OF_TIME_MS, step = '1d', protocol, tenant, by } = query
  const frozenMs = await frozenToMs(threads.scope.store, threads.scope.pool)
  const totals = await Totals.over(threads, { from: Math.max(from, frozenMs), to: query.to })
  const stepMs = step === '1h' ? HOUR_MS : DAY_MS
  const where = [protocol && 'protocol = {protocol: String}', tenant && 'has(tenants, {tenant: String})']
    .map((condition) => condition || '1')
    .join(' AND ')
  const eachTenant = tenant ? '{tenant: String}' : "arrayJoin(if(empty(tenants), [''], tenants))"

  const rows = await totals.query<Row>(
    {
      rollup: resultRollup,
      where,
      bucketMs: step === '1h' ? stepMs : undefined,
      parameters: { from, to, frozenMs, stepMs, protocol: protocol ?? '', tenant: tenant ?? '' },
    },
    (rollup) => `
      SELECT ${step === 'all' ? '{from: Int64}' : 'intDiv(ms, {stepMs: Int64}) * {stepMs: Int64}'} AS atMs, protocol,
        ${by ? eachTenant : "''"} AS tenant, ${SUMS.join(', ')}
      FROM (
        SELECT first_ms AS ms, protocol, tenants, quiet_result AS result,
          toInt64(arrayCount(last_heard_at -> ${totals.status} = 'pending', last_heard)) AS pending,
          toInt64(threads) - pending AS settled
        FROM ${rollup}
        UNION ALL
        SELECT from_ms, protocol, tenants, result, toInt64(0), toInt64(threads) FROM result_history FINAL
        WHERE from_ms < {frozenMs: Int64} AND from_ms <= {to: Int64} AND to_ms > {from: Int64}
          AND to_ms - from_ms <= {stepMs: Int64} AND ${where})
      GROUP BY atMs, protocol, tenant ORDER BY atMs, protocol, tenant`,
  )
  return rows.map(({ atMs, protocol, tenant, ...counts }) => ({
    at: formatTime(atMs),
    protocol,
    ...(by && { tenant }),
    ...counts,
  }))
}
