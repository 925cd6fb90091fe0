import type { Catalogue } from '../../../protocol/catalogue/catalogue.ts'
import { statusSchema, type Status } from '../../reconstruct/model/thread.ts'
import { IS_PROTOCOL } from '../read/thread-filter.ts'
import { mergePercentiles, readPercentiles, type PercentilesColumn } from './percentiles.ts'
import { endingRollup, stepRollup } from './rollups.ts'
import type { ProtocolFunnel, Protocols } from './schemas.ts'
import type { Totals } from './totals.ts'

export const MAX_PROTOCOLS = 50
export const MAX_STEPS = 40

/** Counts in the order of `statusSchema.options`. */
type StatusCounts = number[]

interface ProtocolRow {
  hash: string
  name: string
  version: string
  counts: StatusCounts
  declines: number
  times: PercentilesColumn
}

interface StepRow {
  hash: string
  step: string
  threadCount: number
  place: number
  times: PercentilesColumn
}

const HASH = 'cityHash64(protocol, protocol_version)'

function countStatuses(statusNow: string): string {
  const pending = `arrayCount(last_heard_at -> ${statusNow} = 'pending', last_heard) AS pending`
  const counts = statusSchema.options.map((status) =>
    status === 'pending' ? `sum(${pending})` : `sumIf(threads - pending, quiet_status = '${status}')`,
  )
  return `[${counts.map((count) => `toUInt64(${count})`).join(', ')}]`
}

function byStatus(counts: StatusCounts = []): Record<Status, number> {
  return Object.fromEntries(statusSchema.options.map((status, index) => [status, counts[index] ?? 0])) as Record<
    Status,
    number
  >
}

/** The defined steps first, then the rest by where they usually come. */
function inOrder(steps: StepRow[], defined: readonly string[]): StepRow[] {
  const rank = ({ step, place }: StepRow): number =>
    defined.includes(step) ? defined.indexOf(step) : defined.length + place
  return steps.toSorted((a, b) => rank(a) - rank(b))
}

export async function protocolFunnels(
  totals: Totals,
  protocol: string | undefined,
  catalogue: Catalogue,
): Promise<Protocols> {
  const counts = `${countStatuses(totals.status)} AS counts, sum(declined) AS declines`
  const found = await totals.rows<ProtocolRow>({
    rollup: endingRollup,
    where: protocol && IS_PROTOCOL,
    select: `toString(${HASH}) AS hash, protocol AS name, protocol_version AS version, ${counts},
      ${mergePercentiles('duration')} AS times`,
    rest: `GROUP BY protocol, protocol_version ORDER BY sum(threads) DESC, name, version LIMIT ${MAX_PROTOCOLS + 1}`,
    parameters: { protocol: protocol ?? '' },
  })
  const rows = found.slice(0, MAX_PROTOCOLS)
  const among = {
    where: `${HASH} IN {hashes: Array(UInt64)}`,
    parameters: { hashes: rows.map(({ hash }) => BigInt(hash)) },
  }
  const busiestSteps = `GROUP BY hash, step ORDER BY sum(threads) DESC, step LIMIT ${MAX_STEPS + 1} BY hash`
  const [steps, endings] = await Promise.all([
    totals.rows<StepRow>({
      ...among,
      rollup: stepRollup,
      select: `toString(${HASH}) AS hash, step, sum(threads) AS threadCount, sum(places) / threadCount AS place,
        ${mergePercentiles('time')} AS times`,
      rest: busiestSteps,
    }),
    totals.rows<{ hash: string; step: string; counts: StatusCounts; declines: number }>({
      ...among,
      rollup: endingRollup,
      select: `toString(${HASH}) AS hash, step, ${counts}`,
      rest: busiestSteps,
    }),
  ])

  const endedAt = new Map(endings.map((ending) => [`${ending.hash} ${ending.step}`, ending]))
  let truncated = found.length > MAX_PROTOCOLS
  const protocols = rows.map(({ hash, name, version, counts, declines, times }): ProtocolFunnel => {
    const own = steps.filter((step) => step.hash === hash)
    const defined = catalogue.stepsOf(name, version) ?? []
    truncated ||= own.length > MAX_STEPS
    const unreached = defined
      .filter(({ name, optional }) => !optional && !own.some(({ step }) => step === name))
      .map(({ name }): StepRow => ({ hash, step: name, threadCount: 0, place: 0, times: [0, [0, 0, 0]] }))
    const threads = counts.reduce((sum, count) => sum + count)
    return {
      name,
      version,
      threads,
      statuses: byStatus(counts),
      declined: declines,
      duration: readPercentiles(times),
      steps: inOrder(
        [...own, ...unreached].slice(0, MAX_STEPS),
        defined.map((step) => step.name),
      ).map((row) => ({
        name: row.step,
        optional: defined.find((step) => step.name === row.step)?.optional ?? true,
        // The steps are counted a moment after the threads, and may have seen more.
        threads: Math.min(row.threadCount, threads),
        last: byStatus(endedAt.get(`${hash} ${row.step}`)?.counts),
        declined: endedAt.get(`${hash} ${row.step}`)?.declines ?? 0,
        time: readPercentiles(row.times),
      })),
    }
  })
  return { protocols, truncated }
}
