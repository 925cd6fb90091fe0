import { afterEach, expect, it, vi } from 'vitest'
import { limits } from './limits.ts'
import { LEAST_MEMORY_BYTES, memoryLimit, memoryShares } from './memory.ts'

const GIB = 2 ** 30
const inContainerOf = (bytes: number | undefined) => vi.spyOn(process, 'constrainedMemory').mockReturnValue(bytes!)
afterEach(() => void vi.restoreAllMocks())

it("takes the container's limit, unless the setting gives one", () => {
  inContainerOf(GIB)
  expect([memoryLimit(undefined), memoryLimit(5 * GIB)]).toEqual([GIB, 5 * GIB])
})

it.each([undefined, 0, 2 ** 64])(
  'takes %s from the system for no limit, and then gives each part its most',
  (bytes) => {
    inContainerOf(bytes)
    expect(memoryShares()).toEqual({
      openThreadsBytes: 384 * 2 ** 20,
      storedIdsBytes: 512 * 2 ** 20,
      bodiesBytes: limits.allBodiesBytes,
      clickHouseBytes: undefined,
    })
  },
)

it.each([2, 3, 4, 8, 64])('shares out less than a limit of %i GiB', (gib) => {
  const { openThreadsBytes, storedIdsBytes, bodiesBytes, clickHouseBytes } = memoryShares(gib * GIB)
  expect(2 * openThreadsBytes + 2 * storedIdsBytes + bodiesBytes + clickHouseBytes!).toBeLessThan(0.85 * gib * GIB)
})

it('does not shrink the shares below those of the least limit', () => {
  expect(memoryShares(GIB / 2)).toEqual(memoryShares(LEAST_MEMORY_BYTES))
})
