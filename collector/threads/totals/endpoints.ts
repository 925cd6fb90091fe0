import { formatTime } from '../../../protocol/time.ts'
import { mergePercentiles, readPercentiles, type PercentilesColumn } from './percentiles.ts'
import { endpointRollup } from './rollups.ts'
import type { Endpoint, Endpoints } from './schemas.ts'
import { Totals } from './totals.ts'

export const MAX_ENDPOINTS = 1000

interface EndpointRow {
  endpoint: string
  counts: [threads: number, replied: number, waiting: number, failed: number, traced: number]
  lastRepliedMs: number
  handlers: string[]
  times: PercentilesColumn
}

/** The busiest origins that messages were sent to. */
export async function listEndpoints(totals: Totals): Promise<Endpoints> {
  const reading = totals.rows<EndpointRow>({
    rollup: endpointRollup,
    select: `endpoint, [sum(threads), sum(replied), sum(waiting), sum(failed), sum(traced)] AS counts,
      max(last_replied_ms) AS lastRepliedMs, groupUniqArrayArray(2)(receivers) AS handlers,
      ${mergePercentiles('reply')} AS times`,
    rest: `GROUP BY endpoint ORDER BY counts[1] DESC, endpoint LIMIT ${MAX_ENDPOINTS + 1}`,
  })
  const [rows, names] = await Promise.all([reading, totals.names()])
  const endpoints = rows.slice(0, MAX_ENDPOINTS).map((row): Endpoint => {
    const { endpoint, counts, lastRepliedMs, times } = row
    const handlers = [...new Set(row.handlers.map((key) => names.nameOf(key)))]
    const [threads, replied, waiting, failed, traced] = counts
    const answered = threads - waiting - failed
    return {
      endpoint,
      threads,
      answered,
      replied,
      waiting,
      failed,
      // A few traced wallets behind an untraced mediator don't answer for it.
      traced: traced > 0 && 2 * traced >= answered,
      handler: handlers.length === 1 ? (handlers[0] as string) : null,
      reply: readPercentiles(times),
      lastRepliedAt: replied ? formatTime(lastRepliedMs) : null,
    }
  })
  return { endpoints, truncated: rows.length > MAX_ENDPOINTS }
}
