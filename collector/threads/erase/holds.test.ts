import fc from 'fast-check'
import { expect, it } from 'vitest'
import { afterRunning, afterStep, extraMsOf, withinGrace, type Hold } from './holds.ts'

const GRACE_MS = 1000
const steps = fc.array(fc.tuple(fc.constantFrom('clock', 'shortened'), fc.integer({ min: -5000, max: 5000 })))

it('lets no run of steps expire anything at once, and ends every hold within the grace', () => {
  fc.assert(
    fc.property(steps, (all) => {
      let holds: Hold[] = []
      let horizonMs = 0
      for (const [cause, stepMs] of all) {
        const earlierMs = horizonMs - extraMsOf(holds)
        horizonMs += stepMs
        holds = withinGrace(afterStep(holds, cause, stepMs), GRACE_MS)
        expect(horizonMs - extraMsOf(holds)).toBeLessThanOrEqual(earlierMs)
      }
      expect(afterRunning(holds, GRACE_MS)).toEqual([])
    }),
  )
})

it('gives a later step its own time, and undoes the latest first', () => {
  const holds = afterStep(afterRunning(afterStep([], 'clock', 500), 400), 'clock', 300)
  expect(extraMsOf(afterRunning(holds, 100))).toBe(300)
  expect(afterStep(holds, 'clock', -300)).toEqual([{ cause: 'clock', extraMs: 500, leftMs: 100 }])
})
