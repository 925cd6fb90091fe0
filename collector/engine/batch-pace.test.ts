import { expect, it } from 'vitest'
import { BatchPace } from './batch-pace.ts'

/** The wait before each batch under steady traffic, and whether it was put off. */
function batches(busyMsBy: (nowMs: number) => number, count = 12): { waitMs: number; isStretched: boolean }[] {
  let nowMs = 0
  const pace = new BatchPace({ nowMs: () => nowMs, busyMs: () => busyMsBy(nowMs) })
  return Array.from({ length: count }, () => {
    const startMs = nowMs
    for (let waitMs; (waitMs = pace.waitMs());) nowMs += waitMs
    pace.noteBatch()
    return { waitMs: nowMs - startMs, isStretched: pace.isStretched }
  })
}

it('lets the first few batches after a lull go at once', () => {
  expect(batches(() => 0, 6).map(({ waitMs }) => waitMs)).toEqual([0, 0, 0, 0, 250, 250])
})

it.each([
  [0.1, 250, false],
  [0.69, 250, false],
  [0.71, 1000, true],
  [1.5, 1000, true],
])('with a busy share of %s, settles on a batch every %i ms', (share, waitMs, isStretched) => {
  expect(batches((nowMs) => nowMs * share).at(-1)).toEqual({ waitMs, isStretched })
})

it('stops putting a batch off as soon as the HTTP thread has had a quiet interval', () => {
  const waits = batches((nowMs) => Math.min(nowMs, 1250), 7).map(({ waitMs }) => waitMs)
  expect(waits.slice(4)).toEqual([1000, 500, 250])
})
