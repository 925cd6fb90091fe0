import { sum } from 'd3-array'
import type { Result, Status } from '../../../collector/reconstruct/model/thread.ts'
import type { ResultTotal } from '../../../collector/threads/totals/results.ts'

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
