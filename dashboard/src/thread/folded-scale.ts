import { bisectRight, pairs, sum } from 'd3-array'

/** A gap is folded when it is at least this long, and this many times as long as all shorter ones together. */
const SHORTEST_FOLD_MS = 250
const FOLD_RATIO = 2
const FOLD_SHARE = 0.09
const ALL_FOLDS_SHARE = 0.45

export interface Fold {
  from: number
  to: number
}

export interface FoldedScale {
  /** From 0 to 1. Times outside the scale go to its ends. */
  at(time: number): number
  start: number
  end: number
  folds: Fold[]
}

function shortestFold(gaps: number[], unfoldedMs: number): number {
  let shorter = unfoldedMs
  for (const gap of gaps.toSorted((a, b) => a - b)) {
    if (shorter > 0 && gap >= SHORTEST_FOLD_MS && gap > FOLD_RATIO * shorter) return gap
    shorter += gap
  }
  return Infinity
}

/** A time scale that is linear but for the long gaps between `times`, each of which gets one small width. No part of `unfolded` is such a gap. */
export function foldedScale(times: number[], unfolded: Fold[] = []): FoldedScale {
  const sorted = [...new Set(times)].sort((a, b) => a - b)
  const [start = 0, end = start] = [sorted[0], sorted.at(-1)]
  const gaps = pairs(sorted, (from, to) => ({ from, to }))
  const lengthOf = ({ from, to }: Fold): number => to - from
  const idle = gaps.filter((gap) => !unfolded.some(({ from, to }) => from <= gap.from && gap.to <= to))
  const shortest = shortestFold(idle.map(lengthOf), end - start - sum(idle, lengthOf))
  const folds = idle.filter((gap) => lengthOf(gap) >= shortest)

  const foldShare = Math.min(FOLD_SHARE, ALL_FOLDS_SHARE / folds.length)
  const sharePerMs = (1 - foldShare * folds.length) / (end - start - sum(folds, lengthOf))
  let total = 0
  const places = [0, ...gaps.map((gap) => (total += folds.includes(gap) ? foldShare : lengthOf(gap) * sharePerMs))]

  function at(time: number): number {
    if (time <= start) return 0
    if (time >= end) return 1
    const index = bisectRight(sorted, time) - 1
    const { from, to } = gaps[index] as Fold
    const [left = 0, right = 1] = [places[index], places[index + 1]]
    return left + ((right - left) * (time - from)) / (to - from)
  }
  return { at, start, end, folds }
}
