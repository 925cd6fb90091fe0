import type { Store } from '../../clickhouse/store.ts'
import { rollups } from './rollups.ts'
import type { Block, Slice } from './slices.ts'
import { runsOf } from './time-ranges.ts'

// Among thousands of handlers, each slice has a row for most of them. A block adds up a run of slices into about as few
// rows as one has. Slices never change, so a block is right for as long as all of its slices count.

/** A slice or a block, as the rollups' tables know it. */
export interface Stored {
  id: number
  fromMs: number
}

/** The blocks that are made of these slices alone. */
export function blocksOf(slices: Slice[], blocks: Block[]): Block[] {
  const ids = new Set(slices.map(({ id }) => id))
  return blocks.filter(({ sliceIds }) => sliceIds.every((id) => ids.has(id)))
}

function looseTest(blocks: Block[]): (slice: Slice) => boolean {
  const covered = new Set(blocks.flatMap(({ sliceIds }) => sliceIds))
  return ({ id }) => !covered.has(id)
}

/** These blocks, and the slices that are in none of them. */
export function withBlocks(slices: Slice[], blocks: Block[]): Stored[] {
  return [...blocks, ...slices.filter(looseTest(blocks))]
}

/** A condition on a rollup's table that its primary key can serve. */
export function inStored(stored: Stored[]): { where: string; parameters: Record<string, number[]> } {
  return {
    where: 'slice_ms IN {storedMs: Array(Int64)} AND slice_id IN {storedIds: Array(UInt64)}',
    parameters: { storedMs: stored.map(({ fromMs }) => fromMs), storedIds: stored.map(({ id }) => id) },
  }
}

/** The slices for a new block: a full run of them, or half a run that another block keeps from growing. */
export function nextRun(slices: Slice[], blocks: Block[], blockSlices: number): Slice[] | undefined {
  const isLoose = looseTest(blocks)
  const runs = runsOf(slices, (before, slice) => isLoose(before) === isLoose(slice))
  const isLongEnough = (run: Slice[]): boolean => run.length >= (run === runs.at(-1) ? blockSlices : blockSlices / 2)
  return runs.find((run) => run.every(isLoose) && isLongEnough(run))?.slice(0, blockSlices)
}

/** Stores a block's rows. They count once the block is in the index. */
export async function writeBlock(store: Store, id: number, run: Slice[]): Promise<Block> {
  const block = { id, fromMs: -1 - (run[0]?.fromMs ?? 0), sliceIds: run.map((slice) => slice.id) }
  const { where, parameters } = inStored(run)
  for (const { table, groupBy, merged } of rollups) {
    await store.background.commandOnce(
      `INSERT INTO ${table} SELECT {blockMs: Int64}, {blockId: UInt64}, ${groupBy}, ${merged} FROM ${table}
       WHERE ${where} GROUP BY ${groupBy} SETTINGS max_threads = 1, max_bytes_before_external_group_by = 134217728`,
      { ...parameters, blockMs: block.fromMs, blockId: id },
    )
  }
  return block
}
