import { expect, it } from 'vitest'
import { HeldBatches, type HeldBatch } from './held-batches.ts'

const batch = (lines: number): HeldBatch => ({ lines, next: { segment: 0, offset: lines }, lastReceivedAtMs: 0 })
const small = (...ids: string[]) => ids.map((id) => ({ id, size: 400 }))
const MIB = 2 ** 20

/** Takes what is due, as the pipeline does. */
function turn(held: HeldBatches, nowMs: number, isBehind = false): { ids: string[]; released: number } {
  const due = held.due(nowMs, isBehind)
  held.noteAssembled(due.ids)
  due.batches.forEach(() => held.shift())
  return { ids: [...new Set(due.ids)], released: due.batches.length }
}

it('holds nothing while batches are small', () => {
  const held = new HeldBatches()
  held.add(batch(499), { anchors: small('a', 'b'), failed: [], ready: [] }, 0)
  expect(turn(held, 0)).toEqual({ ids: ['a', 'b'], released: 1 })
  expect(held.isEmpty).toBe(true)
})

it('assembles an open thread once in five busy seconds, and one that has failed at once', () => {
  const held = new HeldBatches()
  held.add(batch(500), { anchors: small('open', 'failed'), failed: ['failed'], ready: [] }, 0)
  expect(turn(held, 0)).toEqual({ ids: ['failed'], released: 0 })
  held.add(batch(500), { anchors: small('open'), failed: [], ready: [] }, 4999)
  expect(turn(held, 4999)).toEqual({ ids: [], released: 0 })
  held.add(batch(500), { anchors: small('open', 'new'), failed: [], ready: [] }, 5000)
  expect(turn(held, 5000)).toEqual({ ids: ['open'], released: 2 })
})

it('keeps a batch in the journal whose thread was assembled before it came', () => {
  const held = new HeldBatches()
  held.add(batch(500), { anchors: small('a'), failed: ['a'], ready: [] }, 0)
  turn(held, 0)
  held.add(batch(500), { anchors: small('a'), failed: [], ready: [] }, 1)
  expect(turn(held, 1).ids).toEqual([])
  expect(held.isEmpty).toBe(false)
  held.add(batch(0), { anchors: small(), failed: [], ready: [] }, 2)
  expect(turn(held, 2).ids).toEqual(['a'])
  expect(held.isEmpty).toBe(true)
})

it('waits longer while the collector catches up, unless too many bytes wait', () => {
  const held = new HeldBatches()
  held.add(batch(500), { anchors: [{ id: 'a', size: 50 * MIB }], failed: [], ready: [] }, 0)
  expect(turn(held, 14_999, true).released).toBe(0)
  held.add(
    batch(500),
    {
      anchors: [
        { id: 'a', size: MIB },
        { id: 'b', size: 5 * MIB + 1 },
      ],
      failed: [],
      ready: [],
    },
    1,
  )
  expect(turn(held, 1, true)).toEqual({ ids: ['a'], released: 1 })
  expect(turn(held, 15_001, true).released).toBe(1)
})

it('offers a ready thread at each turn until it is assembled, and insists once its batch is due', () => {
  const held = new HeldBatches()
  held.add(batch(500), { anchors: small('open', 'done', 'late'), failed: [], ready: ['done', 'late'] }, 0)
  expect(held.due(0, false)).toEqual({ ids: [], optional: ['done', 'late'], batches: [] })
  held.noteAssembled(['done'])
  expect(held.due(4999, false)).toEqual({ ids: [], optional: ['late'], batches: [] })
  expect(turn(held, 5000)).toEqual({ ids: ['open', 'late'], released: 1 })
  expect(held.due(5000, false).optional).toEqual([])
})
