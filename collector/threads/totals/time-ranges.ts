import { HOUR_MS, MINUTE_MS, SECOND_MS } from '../../base/clock.ts'
import type { Parameters } from '../../clickhouse/pool.ts'

/** Threads first heard of at or after `fromMs` and before `toMs`. */
export interface TimeRange {
  fromMs: number
  toMs: number
}

/** The most ranges that one query names. */
export const MAX_RANGES = 100

/** Each divides the next. Slices and chart buckets are both cut at these, so that a slice seldom straddles buckets. */
export const ROUND_LENGTHS_MS = [
  ...[1, 5, 15].map((seconds) => seconds * SECOND_MS),
  ...[1, 5, 15].map((minutes) => minutes * MINUTE_MS),
  ...[1, 3, 6, 12, 24].map((hours) => hours * HOUR_MS),
]

/** Splits a list wherever two neighbours do not belong together. */
export function runsOf<Item>(items: Item[], together: (before: Item, item: Item) => boolean): Item[][] {
  const runs: Item[][] = []
  for (const item of items) {
    const run = runs.at(-1)
    if (run && together(run.at(-1) as Item, item)) run.push(item)
    else runs.push([item])
  }
  return runs
}

/** What is left of `whole` without `parts`, which are in order and do not overlap. */
export function gapsBetween(parts: TimeRange[], whole: TimeRange): TimeRange[] {
  return [...parts, { fromMs: whole.toMs }]
    .map(({ fromMs }, index) => ({
      fromMs: Math.max(parts[index - 1]?.toMs ?? 0, whole.fromMs),
      toMs: Math.min(fromMs, whole.toMs),
    }))
    .filter(({ fromMs, toMs }) => fromMs < toMs)
}

/** A condition on `threads` that its primary key can serve. */
export function inRanges(ranges: TimeRange[]): { where: string; parameters: Parameters } {
  const bounds = ranges.flatMap(({ fromMs, toMs }) => [fromMs, toMs])
  const at = (index: number): string => `fromUnixTimestamp64Milli({bound${index}: Int64})`
  const each = ranges.map((_, index) => `first_heard_at >= ${at(2 * index)} AND first_heard_at < ${at(2 * index + 1)}`)
  return {
    where: `(${each.join(' OR ') || 0})`,
    parameters: Object.fromEntries(bounds.map((ms, index) => [`bound${index}`, ms])),
  }
}
