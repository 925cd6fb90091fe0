export function percentile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))] ?? NaN
}

export async function timeMs(work: () => Promise<unknown>): Promise<number> {
  const startMs = performance.now()
  await work()
  return performance.now() - startMs
}

export function round(value: number): string {
  return value.toLocaleString('en-US', { maximumSignificantDigits: 3 })
}

export type Goal = { atLeast: number } | { atMost: number }

/** Prints a figure beside its goal. A miss is reported, and does not fail the run. */
export function printFigure(label: string, value: number, unit: string, goal?: Goal): void {
  const [words, bound, isMet] = !goal
    ? []
    : 'atLeast' in goal
      ? ['at least', goal.atLeast, value >= goal.atLeast]
      : ['at most', goal.atMost, value <= goal.atMost]
  const verdict = words ? `${isMet ? 'met   ' : 'MISSED'} (${words} ${bound})` : ''
  console.log(`  ${label.padEnd(62)} ${round(value).padStart(9)} ${unit.padEnd(9)} ${verdict}`.trimEnd())
}

/** Prints the median of each round's ratio to a baseline, if that was run. */
export function printRatio(name: string, own: number[], theirs: number[], unit: string, goal: Goal): void {
  if (!theirs.length) return
  const ratios = theirs.map((value, index) => (own[index] ?? NaN) / value)
  const range = `${round(Math.min(...ratios))} to ${round(Math.max(...ratios))}`
  const label = `  against ${name} (${round(percentile(theirs, 0.5))} ${unit}; ${range})`
  printFigure(label, percentile(ratios, 0.5), 'times', goal)
}

/** Prints our median rate, and its ratio to each baseline. */
export function printRates(own: number[], baselines: Record<string, [rates: number[], atLeast: number]>): void {
  printFigure('Stored, assembled and readable', percentile(own, 0.5), 'a second')
  for (const [name, [rates, atLeast]] of Object.entries(baselines))
    printRatio(name, own, rates, 'a second', { atLeast })
}
