import { expect, it } from 'vitest'
import { HeldBatches, type HeldBatch } from './held-batches.ts'

const batch = (lines: number): HeldBatch => ({ lines, next: { segment: 0, offset: lines }, lastReceivedAtMs: 0 })
const small = (...ids: string[]) => ids.map((id) => ({ id, size: 400 }))
const MIB = 2 ** 20
const unread = new Set<string>()

/** Takes what is due, as the pipeline does. */
function turn(held: HeldBatches, nowMs: number, isBehind = false): { ids: string[]; released: number } {
  const due = held.due(nowMs, isBehind)
  held.noteAssembled(due.ids)
  due.batches.forEach(() => held.shift())
  return { ids: [...new Set(due.ids)], released: due.batches.length }
}

it('holds nothing while batches are small', () => {
  const held = new HeldBatches()
  held.add(batch(499), { anchors: small('a', 'b'), ended: [], unread }, 0)
  expect(turn(held, 0)).toEqual({ ids: ['a', 'b'], released: 1 })
  expect(held.isEmpty).toBe(true)
})

it('assembles an open thread once in five busy seconds, and one that has ended at once', () => {
  const held = new HeldBatches()
  held.add(batch(500), { anchors: small('open', 'failed'), ended: ['failed'], unread }, 0)
  expect(turn(held, 0)).toEqual({ ids: ['failed'], released: 0 })
  held.add(batch(500), { anchors: small('open'), ended: [], unread }, 4999)
  expect(turn(held, 4999)).toEqual({ ids: [], released: 0 })
  held.add(batch(500), { anchors: small('open', 'new'), ended: [], unread }, 5000)
  expect(turn(held, 5000)).toEqual({ ids: ['open'], released: 2 })
})

it('keeps a batch in the journal whose thread was assembled before it came', () => {
  const held = new HeldBatches()
  held.add(batch(500), { anchors: small('a'), ended: ['a'], unread }, 0)
  turn(held, 0)
  held.add(batch(500), { anchors: small('a'), ended: [], unread }, 1)
  expect(turn(held, 1).ids).toEqual([])
  expect(held.isEmpty).toBe(false)
  held.add(batch(0), { anchors: small(), ended: [], unread }, 2)
  expect(turn(held, 2).ids).toEqual(['a'])
  expect(held.isEmpty).toBe(true)
})

it('waits longer while the collector catches up, unless too many bytes wait', () => {
  const held = new HeldBatches()
  held.add(batch(500), { anchors: [{ id: 'a', size: 50 * MIB }], ended: [], unread }, 0)
  expect(turn(held, 14_999, true).released).toBe(0)
  held.add(
    batch(500),
    {
      anchors: [
        { id: 'a', size: MIB },
        { id: 'b', size: 5 * MIB + 1 },
      ],
      ended: [],
      unread,
    },
    1,
  )
  expect(turn(held, 1, true)).toEqual({ ids: ['a'], released: 1 })
  expect(turn(held, 15_001, true).released).toBe(1)
})

it('looks up the ids that are not in memory together, once the first is due', () => {
  const held = new HeldBatches()
  held.add(batch(500), { anchors: small('open', 'late'), ended: [], unread: new Set(['late']) }, 0)
  held.add(batch(500), { anchors: small('new', 'done', 'later'), ended: ['done'], unread: new Set(['later']) }, 1000)
  expect(turn(held, 1000).ids).toEqual(['done'])
  expect(turn(held, 5000)).toEqual({ ids: ['open', 'late', 'later'], released: 1 })
  expect(turn(held, 6000)).toEqual({ ids: ['new'], released: 1 })
})
