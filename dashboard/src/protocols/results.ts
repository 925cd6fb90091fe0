import { sum } from 'd3-array'
import type { Result, Status } from '../../../collector/reconstruct/model/thread.ts'
import type { ResultTotal } from '../../../collector/threads/totals/results.ts'
import type { ProtocolFunnel } from '../../../collector/threads/totals/schemas.ts'
import { formatCount, formatDuration, formatShare } from '../format/quantity.ts'

/** From the bottom of a stacked bar up. Each borrows a status's colour. */
export const results: { result: Result; label: string; tone: Status }[] = [
  { result: 'failed', label: 'Failed', tone: 'error' },
  { result: 'unanswered', label: 'Unanswered', tone: 'stalled' },
  { result: 'declined', label: 'Declined', tone: 'unconfirmed' },
  { result: 'open', label: 'Open', tone: 'pending' },
  { result: 'completed', label: 'Completed', tone: 'ok' },
]

export function countOf(totals: ResultTotal[], wanted?: Result): number {
  return sum(totals, (total) => sum(results, ({ result }) => (result === (wanted ?? result) ? total[result] : 0)))
}

/** The time before a release, or after it. */
export interface Side {
  totals: ResultTotal[]
  funnels: ProtocolFunnel[]
}

/** Each row's figure on one side. Shares leave out open threads, of which the later side has more. */
export function figuresOf(protocol: string, side: Side): Map<string, string> {
  const totals = side.totals.filter((total) => total.protocol === protocol)
  const settled = countOf(totals) - countOf(totals, 'open')
  const figures = new Map([['Threads with a result', formatCount(settled)]])
  for (const { result, label } of results.toReversed())
    if (result !== 'open' && settled) figures.set(label, formatShare(countOf(totals, result), settled))
  for (const { name, time } of side.funnels.find((funnel) => funnel.name === protocol)?.steps ?? [])
    if (time) figures.set(`${name}, p50 and p95`, `${formatDuration(time.p50Ms)}, ${formatDuration(time.p95Ms)}`)
  return figures
}
