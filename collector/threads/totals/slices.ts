import type { RowReader } from '../../clickhouse/pool.ts'
import type { Store } from '../../clickhouse/store.ts'
import { HEARD_MS } from './rollups.ts'
import type { TimeRange } from './time-ranges.ts'

/** A range whose totals are stored. It may reach past its first and last thread, to meet its neighbours. */
export interface Slice extends TimeRange {
  id: number
  firstMs: number
  lastMs: number
  /** Rows of `threads`, replaced ones too. */
  rows: number
}

/** The totals of a run of slices. */
export interface Block {
  id: number
  /** Minus one, less its first slice's, so that blocks' rows lie apart from slices' in a table. */
  fromMs: number
  sliceIds: number[]
}

/** Saved in one write after the rows that it names, so a roll-up that was cut short changes nothing. */
export interface SliceIndex {
  /** The slices take in every row of `threads` up to this version. */
  version: number
  /** In order, with no overlap. */
  slices: Slice[]
  blocks: Block[]
}

const NAME = 'rollups'

/**
 * What the rollups hold, given the rows of `threads`. Raise it with any change to that, a new table included, and older
 * slices are made again. `test/golden/` fails until you have.
 */
export const ROLLUPS_VERSION = 5

export async function loadSliceIndex(store: Store, pool: RowReader): Promise<SliceIndex> {
  const saved = await store.loadState<SliceIndex & { rollupsVersion?: number }>(pool, NAME)
  return saved?.rollupsVersion === ROLLUPS_VERSION ? saved : { version: 0, slices: [], blocks: [] }
}

export function saveSliceIndex(store: Store, sliceIndex: SliceIndex): Promise<void> {
  return store.saveState(NAME, { ...sliceIndex, rollupsVersion: ROLLUPS_VERSION })
}

/** The slices in which no thread has been added, replaced or removed since they were rolled up. */
export async function currentSlices(pool: RowReader, { version, slices }: SliceIndex): Promise<Slice[]> {
  if (!slices.length) return []
  const changes = await pool.rows<{ fromMs: number; earliestMs: number }>(
    `SELECT roundDown(${HEARD_MS}, {starts: Array(Int64)}) AS fromMs, min(${HEARD_MS}) AS earliestMs
     FROM threads WHERE version > {version: UInt64} GROUP BY fromMs`,
    { version, starts: [-1, ...slices.map(({ fromMs }) => fromMs)] },
  )
  const earliest = new Map(changes.map(({ fromMs, earliestMs }) => [fromMs, earliestMs]))
  return slices.filter(({ fromMs, toMs }) => (earliest.get(fromMs) ?? Infinity) >= toMs)
}

export function rowsIn(parts: { rows: number }[]): number {
  return parts.reduce((sum, { rows }) => sum + rows, 0)
}
