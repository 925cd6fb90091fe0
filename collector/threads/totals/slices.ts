import type { Pool } from '../../clickhouse/pool.ts'
import type { Store } from '../../clickhouse/store.ts'
import { HEARD_MS, rollups } from './rollups.ts'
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
const TABLES = rollups.map(({ table }) => table).join()

export async function loadSliceIndex(store: Store, pool: Pool): Promise<SliceIndex> {
  const saved = await store.loadState<SliceIndex & { tables?: string }>(pool, NAME)
  // Slices from before an upgrade have no rows in a newer table, so they are made again.
  return saved?.tables === TABLES ? saved : { version: 0, slices: [], blocks: [] }
}

export function saveSliceIndex(store: Store, sliceIndex: SliceIndex): Promise<void> {
  return store.saveState(NAME, { ...sliceIndex, tables: TABLES })
}

/** The slices in which no thread has been added, replaced or removed since they were rolled up. */
export async function currentSlices(pool: Pool, { version, slices }: SliceIndex): Promise<Slice[]> {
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
