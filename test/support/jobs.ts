import { expect, vi } from 'vitest'
import { Jobs } from '../../collector/base/jobs.ts'
import type { TestClock } from './engine.ts'

/** Moves the clock on until each of these jobs has made a whole step. It proves that a job which did nothing did run. */
export async function untilRun(clock: TestClock, names: string[]): Promise<void> {
  const left = new Set(names)
  const { retry } = Jobs.prototype
  const spy = vi.spyOn(Jobs.prototype, 'retry').mockImplementation(async function (this: Jobs, name, work) {
    const result = await retry.call(this, name, work)
    left.delete(name)
    return result
  })
  await expect.poll(() => (clock.advance(3000), [...left]), { interval: 10 }).toEqual([])
  spy.mockRestore()
}
