import { expect, it } from 'vitest'
import { BatchPace } from './batch-pace.ts'

/** The waits between batches under steady traffic, with the HTTP thread this busy. */
function waitsMs(busyShare: number, batches = 12): number[] {
  let nowMs = 0
  const pace = new BatchPace({ nowMs: () => nowMs, busyMs: () => nowMs * busyShare })
  return Array.from({ length: batches }, () => {
    const { waitMs } = pace
    nowMs += waitMs
    pace.noteBatch()
    return Math.round(waitMs)
  })
}

it('lets the first few batches after a lull go at once', () => {
  expect(waitsMs(0, 6)).toEqual([0, 0, 0, 0, 250, 250])
})

it.each([
  [0.1, 250],
  [0.9, 250],
  [0.95, 500],
  [1, 1000],
  [1.5, 1000],
])('with a busy share of %s, settles on a batch every %i ms', (busyShare, intervalMs) => {
  expect(waitsMs(busyShare).at(-1)).toBe(intervalMs)
})
