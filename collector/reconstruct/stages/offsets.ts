/** `offsets[later] - offsets[earlier]` must be at least `gapMs`. Clocks are numbered in order of appearance. */
export interface Bound {
  earlier: number
  later: number
  gapMs: number
}

/** Bounds come in causal order, so real ones settle in a pass or two; more means that they contradict each other. */
const MAX_PASSES = 24

/** Small offsets that meet every bound, or `null` if none do. It moves one stray clock rather than all the others. */
export function solveOffsets(clocks: number, bounds: Bound[]): number[] | null {
  const later = relax(clocks, bounds)
  const mirrored = bounds.map(({ earlier, later, gapMs }) => ({ earlier: later, later: earlier, gapMs })).reverse()
  const earlier = relax(clocks, mirrored)?.map((offset) => -offset)
  const solutions = [later, earlier].flatMap((offsets) =>
    offsets ? [offsets, shift(offsets, at(offsets, 0)), shift(offsets, median(offsets))] : [],
  )
  for (const offsets of solutions) shrink(offsets, bounds)
  // Between equals, trust the clock that the thread started on.
  const first = (offsets: number[]): number => Math.abs(at(offsets, 0))
  return solutions.sort((a, b) => total(a) - total(b) || movedIn(a) - movedIn(b) || first(a) - first(b))[0] ?? null
}

/** Bellman-Ford: the least offsets that only ever move a clock later. */
function relax(clocks: number, bounds: Bound[]): number[] | null {
  const offsets = new Array<number>(clocks).fill(0)
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    let moved = false
    for (const { earlier, later, gapMs } of bounds) {
      const least = at(offsets, earlier) + gapMs
      if (at(offsets, later) >= least) continue
      offsets[later] = least
      moved = true
    }
    if (!moved) return offsets
  }
  return null
}

function median(offsets: number[]): number {
  return at(
    offsets.toSorted((a, b) => a - b),
    (offsets.length - 1) >> 1,
  )
}

function shift(offsets: number[], zero: number): number[] {
  return offsets.map((offset) => offset - zero)
}

/** Moves each offset as near to zero as its neighbours allow. Offsets of one sign can all move at once. */
function shrink(offsets: number[], bounds: Bound[]): void {
  for (let pass = 0; pass < 4; pass++) {
    const least = offsets.map(() => 0)
    for (const { earlier, later, gapMs } of bounds)
      least[later] = Math.max(at(least, later), at(offsets, earlier) + gapMs)
    offsets.forEach((offset, clock) => (offsets[clock] = Math.min(offset, at(least, clock))))
    const most = offsets.map(() => 0)
    for (const { earlier, later, gapMs } of bounds)
      most[earlier] = Math.min(at(most, earlier), at(offsets, later) - gapMs)
    offsets.forEach((offset, clock) => (offsets[clock] = Math.max(offset, at(most, clock))))
  }
}

function total(offsets: number[]): number {
  return offsets.reduce((sum, offset) => sum + Math.abs(offset), 0)
}

function movedIn(offsets: number[]): number {
  return offsets.filter((offset) => offset !== 0).length
}

function at(values: number[], index: number): number {
  return values[index] ?? 0
}
