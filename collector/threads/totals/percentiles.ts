import type { Percentiles } from './schemas.ts'

// A histogram of bfloat16 values: it has no upper bound, and gives the same answer in whatever order it is merged.
const LEVELS = '(0.5, 0.95, 0.99)'

export type PercentilesColumn = [samples: number, values: [p50: number, p95: number, p99: number]]

/** One percentile of live rows, equal to what the rollups would give for them. */
export function percentile(level: number, value: string): string {
  return `quantileBFloat16(${level})(${value})`
}

/** The two columns of a rollup that hold the known values of a nullable time. */
export function collectPercentiles(name: string, value: string): string {
  return `count(${value}) AS ${name}_samples,
    quantilesBFloat16StateIf${LEVELS}(assumeNotNull(${value}), ${value} IS NOT NULL) AS ${name}`
}

/** The same two columns, made from several rows that have them. */
export function combinePercentiles(name: string): string {
  return `sum(${name}_samples), quantilesBFloat16MergeState${LEVELS}(${name})`
}

/** Merges those columns into a `PercentilesColumn`. */
export function mergePercentiles(name: string): string {
  return `(sum(${name}_samples), quantilesBFloat16Merge${LEVELS}(${name}))`
}

export function readPercentiles(column: PercentilesColumn | undefined): Percentiles | null {
  if (!column?.[0]) return null
  const [samples, [p50Ms, p95Ms, p99Ms]] = column
  return { samples, p50Ms, p95Ms, p99Ms }
}
