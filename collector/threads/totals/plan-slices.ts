import { HOUR_MS, MINUTE_MS, SECOND_MS } from '../../base/clock.ts'
import type { Pool } from '../../clickhouse/pool.ts'
import { HEARD_MS } from './rollups.ts'
import { rowsIn, type Slice } from './slices.ts'
import { inRanges, ROUND_LENGTHS_MS, runsOf, type TimeRange } from './time-ranges.ts'

/** The rows of one hour, minute or second. */
interface Cell {
  firstMs: number
  lastMs: number
  rows: number
  /** Not while its threads still change, or it has yet to be counted more finely. */
  isReady: boolean
}

export type PlannedSlice = Omit<Slice, 'id'>

export interface PlanOptions {
  /** A slice holds at most this many rows, unless a single second has more. */
  sliceRows: number
  /** Rows above this version are too new to roll up. */
  version: number
}

const MAX_CELLS_TO_REFINE = 32

async function countCells(pool: Pool, ranges: TimeRange[], lengthsMs: number[], options: PlanOptions): Promise<Cell[]> {
  const [lengthMs, ...finerMs] = lengthsMs
  const { where, parameters } = inRanges(ranges)
  const cells = await pool.rows<Cell>(
    `SELECT min(${HEARD_MS}) AS firstMs, max(${HEARD_MS}) AS lastMs, count() AS rows,
       toBool(max(version) <= {version: UInt64}) AS isReady
     FROM threads WHERE ${where}
     GROUP BY roundDown(${HEARD_MS}, {starts: Array(Int64)}), intDiv(${HEARD_MS}, {lengthMs: Int64}) ORDER BY firstMs`,
    { ...parameters, lengthMs, version: options.version, starts: ranges.map(({ fromMs }) => fromMs) },
  )
  const crowded = finerMs.length ? cells.filter(({ rows }) => rows > options.sliceRows) : []
  if (!crowded.length) return cells

  for (const cell of crowded) cell.isReady = false
  const refined = crowded.slice(-MAX_CELLS_TO_REFINE)
  const inside = refined.map(({ firstMs, lastMs }) => ({ fromMs: firstMs, toMs: lastMs + 1 }))
  return [
    ...cells.filter((cell) => !refined.includes(cell)),
    ...(await countCells(pool, inside, finerMs, options)),
  ].sort((a, b) => a.firstMs - b.firstMs)
}

/** Joins cells into the longest round lengths that are ready and not too full. */
function join(cells: Cell[], lengthsMs: number[], sliceRows: number): Cell[] {
  const lengthMs = lengthsMs.at(-1)
  if (!lengthMs) return cells
  const place = ({ firstMs }: Cell): number => Math.floor(firstMs / lengthMs)
  return runsOf(cells, (a, b) => place(a) === place(b)).flatMap((run) => {
    const rows = rowsIn(run)
    if (rows > sliceRows || run.some(({ isReady }) => !isReady)) return join(run, lengthsMs.slice(0, -1), sliceRows)
    return run.reduce((first, { lastMs }) => ({ ...first, lastMs, rows }))
  })
}

/**
 * Cuts the gaps between slices into new ones. A slice is cut by how full it is, from a second to a day long, so that
 * reading one live is cheap and there are few of them, whether threads came in a burst or over a month.
 */
export async function planSlices(
  pool: Pool,
  gaps: TimeRange[],
  options: PlanOptions,
): Promise<{ ready: PlannedSlice[]; unrolledRows: number }> {
  const cells = await countCells(pool, gaps, [HOUR_MS, MINUTE_MS, SECOND_MS], options)
  const ready = gaps.flatMap((gap, gapIndex) => {
    const inside = cells.filter(({ firstMs }) => firstMs >= gap.fromMs && firstMs < gap.toMs)
    const joined = join(inside, ROUND_LENGTHS_MS, options.sliceRows)
    return joined.flatMap(({ isReady, ...cell }, index) => {
      // The last gap stays open for the threads to come.
      const toMs = joined[index + 1]?.firstMs ?? (gapIndex === gaps.length - 1 ? cell.lastMs + 1 : gap.toMs)
      return isReady ? { ...cell, fromMs: index ? cell.firstMs : gap.fromMs, toMs } : []
    })
  })
  return { ready, unrolledRows: rowsIn(cells) }
}
