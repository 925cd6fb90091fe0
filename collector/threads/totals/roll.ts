import { END_OF_TIME_MS } from '../../base/end-of-time.ts'
import type { Store } from '../../clickhouse/store.ts'
import { blocksOf, nextRun, writeBlock } from './blocks.ts'
import { planSlices, type PlannedSlice } from './plan-slices.ts'
import { handlerRollup, HEARD_MS, rollups, selectRollup } from './rollups.ts'
import { currentSlices, loadSliceIndex, rowsIn, saveSliceIndex, type SliceIndex } from './slices.ts'
import { gapsBetween, inRanges, MAX_RANGES } from './time-ranges.ts'

export interface RollSizes {
  /** Fewer rows than this are cheaper to read live than to roll up. */
  minRows: number
  sliceRows: number
  /** The most that one turn takes on. */
  turnRows: number
  /** Past this many, the emptiest are joined: their ids must fit in one query parameter. */
  maxSlices: number
  /** How many slices make a block. */
  blockSlices: number
  /** Rows newer than this are left alone, since more reports on their threads are likely. */
  settleMs: number
}

export const ROLL_SIZES: RollSizes = {
  minRows: 2048,
  sliceRows: 16_384,
  turnRows: 32_768,
  maxSlices: 3000,
  blockSlices: 32,
  settleMs: 3000,
}

const JOINED_SLICES = 4

export interface RollOptions {
  store: Store
  sizes: RollSizes
  keptFromMs: number
}

/**
 * Rolls up some of the threads that no current slice holds, newest first, or else adds up a block. It says what is left:
 * nothing worth rolling up, only threads that are too new, or perhaps more.
 */
export async function rollOnce(options: RollOptions): Promise<'done' | 'waiting' | 'more'> {
  const { store, sizes, keptFromMs } = options
  const sliceIndex = await loadSliceIndex(store, store.background)
  const version = await settledVersion(store, sliceIndex.version, sizes.settleMs)
  const current = await currentSlices(store.background, sliceIndex)
  const index = { version, slices: current, blocks: blocksOf(current, sliceIndex.blocks) }
  if (current.length > sizes.maxSlices) {
    await joinEmptiestRun(store, index)
    return 'more'
  }

  const gaps = gapsBetween(current, { fromMs: keptFromMs, toMs: END_OF_TIME_MS })
  const planning = { sliceRows: sizes.sliceRows, version }
  const { ready, unrolledRows } = await planSlices(store.background, gaps.slice(-MAX_RANGES), planning)
  const isWorthIt = rowsIn(ready) >= sizes.minRows || (ready.length > 0 && gaps.length > MAX_RANGES)
  if (!isWorthIt) {
    const run = nextRun(current, index.blocks, sizes.blockSlices)
    if (!run) return unrolledRows >= sizes.minRows ? 'waiting' : 'done'
    await saveSliceIndex(store, { ...index, blocks: [...index.blocks, await writeBlock(store, nextId(store), run)] })
    return 'more'
  }

  const turn: PlannedSlice[] = []
  for (const slice of ready.slice(-MAX_RANGES).reverse()) if (rowsIn(turn) < sizes.turnRows) turn.unshift(slice)
  await addSlices(store, index, turn)
  return 'more'
}

/** Also no higher than a row that has been seen: a server may finish an insert that its client gave up on. */
async function settledVersion(store: Store, last: number, settleMs: number): Promise<number> {
  const [seen] = await store.background.rows<{ newest: number }>(
    'SELECT max(version) AS newest FROM threads WHERE version > {last: UInt64}',
    { last },
  )
  return Math.max(last, Math.min(seen?.newest ?? 0, store.writtenVersion() - settleMs))
}

async function joinEmptiestRun(store: Store, sliceIndex: SliceIndex): Promise<void> {
  const { slices } = sliceIndex
  const rows = slices.map((_, start) => rowsIn(slices.slice(start, start + JOINED_SLICES))).slice(0, 1 - JOINED_SLICES)
  const start = rows.indexOf(Math.min(...rows))
  const run = slices.slice(start, start + JOINED_SLICES)
  const joined = run.reduce((first, { toMs, lastMs }) => ({ ...first, toMs, lastMs, rows: rowsIn(run) }))
  // The new rows replace those of the run's first slice, so readers must have stopped counting on them.
  const others = { ...sliceIndex, slices: slices.toSpliced(start, JOINED_SLICES) }
  await saveSliceIndex(store, others)
  await addSlices(store, others, [joined])
}

/** An id above all earlier ones, with room after it for a turn's slices. */
function nextId(store: Store): number {
  return store.nextVersion() * MAX_RANGES
}

async function addSlices(store: Store, sliceIndex: SliceIndex, planned: PlannedSlice[]): Promise<void> {
  const firstId = nextId(store)
  const slices = planned.map((slice, index) => ({ ...slice, id: firstId + index }))
  const { where, parameters } = inRanges(slices)
  const slice = {
    ms: `roundDown(${HEARD_MS}, {starts: Array(Int64)})`,
    id: '{ids: Array(UInt64)}[indexOf({starts: Array(Int64)}, slice_ms)]',
  }
  for (const rollup of rollups) {
    await store.background.commandOnce(
      `INSERT INTO ${rollup.table} ${selectRollup(rollup, slice, where)} SETTINGS max_threads = 1, max_block_size = 4096`,
      {
        ...parameters,
        starts: slices.map(({ fromMs }) => fromMs),
        ids: slices.map(({ id }) => id),
      },
    )
  }
  await saveSliceIndex(store, {
    ...sliceIndex,
    slices: [...sliceIndex.slices, ...slices].sort((a, b) => a.fromMs - b.fromMs),
  })
}

/** Removes the slices whose threads were all first heard of before this time. */
export async function expireSlices(store: Store, beforeMs: number): Promise<void> {
  const sliceIndex = await loadSliceIndex(store, store.background)
  const kept = sliceIndex.slices.filter(({ lastMs }) => lastMs >= beforeMs)
  if (kept.length < sliceIndex.slices.length) await saveSliceIndex(store, { ...sliceIndex, slices: kept })

  const where = 'slice_ms >= -{beforeMs: Int64} AND slice_ms < {beforeMs: Int64}'
  const parameters = { beforeMs: Math.min(beforeMs, kept[0]?.fromMs ?? Infinity) }
  // This table is written first and cleared last, so it has rows for any slice that another has.
  const found = await store.background.rows(`SELECT 1 FROM ${handlerRollup.table} WHERE ${where} LIMIT 1`, parameters)
  if (found.length) for (const { table } of rollups.toReversed()) await store.deleteRows(table, where, parameters)
}

/** Removes the rows of slices that are out of date, which may name handlers and endpoints that no thread has any more. */
export async function dropStaleSlices(store: Store): Promise<void> {
  const sliceIndex = await loadSliceIndex(store, store.background)
  const slices = await currentSlices(store.background, sliceIndex)
  await saveSliceIndex(store, { ...sliceIndex, slices })
  const ids = [...slices, ...blocksOf(slices, sliceIndex.blocks)].map(({ id }) => id)
  for (const { table } of rollups.toReversed())
    await store.deleteRows(table, 'slice_id NOT IN {ids: Array(UInt64)}', { ids })
}
