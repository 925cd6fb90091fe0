import { expect, it } from 'vitest'
import { BatchPace } from './batch-pace.ts'

it('lets the first few batches after a lull go at once, and then one every 250 ms', () => {
  let nowMs = 0
  const pace = new BatchPace({ elapsedMs: () => nowMs })
  const waits = Array.from({ length: 7 }, () => {
    const waitMs = pace.waitMs()
    nowMs += waitMs
    pace.noteBatch()
    return waitMs
  })
  expect(waits).toEqual([0, 0, 0, 0, 250, 250, 250])
})
