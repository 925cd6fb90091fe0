import fc from 'fast-check'
import { expect, test } from 'vitest'
import { seededRandom, simulate } from '../../../test/alerts/endpoint-simulation.ts'
import { findFall, findReturn, RATE_TEST, type Trial } from './rate-test.ts'

const trials = (count: number, missEvery: number, waitedMs = Infinity, ms = 2000): Trial[] =>
  Array.from({ length: count }, (_, index) => ({ ms: (index + 1) % missEvery ? ms : -1, waitedMs }))
const usual = trials(195, 20)
const misses = (count: number, waitedMs?: number) => trials(count, 1, waitedMs)

test('a run of misses is a fall from the fifteenth on, and begins with its first', () => {
  expect(findFall([...usual, ...misses(14)])).toBeNull()
  expect(findFall([...usual, ...misses(40), ...usual])).toMatchObject({ start: 195, provedAt: 209 })
})

test('a rate must be known, and a low one needs a longer run', () => {
  expect(findFall([...trials(5, Infinity), ...misses(100)])).toBeNull()
  expect(findFall([...trials(199, 2), ...misses(20)])).toBeNull()
  expect(findFall([...trials(199, 2), ...misses(35)])).toMatchObject({ start: 199 })
})

test('threads that have waited less than answers take prove nothing', () => {
  const slow = trials(195, 20, Infinity, 3_600_000)
  expect(findFall([...slow, ...misses(100, 600_000)])).toBeNull()
  expect(findFall([...slow, ...misses(15, 4_000_000)])).not.toBeNull()
})

test('a rate has returned only after more than a lucky few', () => {
  expect(findReturn([...trials(100, 2), ...trials(8, Infinity)], 0.5, 0.95)).toBeNull()
  expect(findReturn([...trials(100, 2), ...trials(40, 20)], 0.5, 0.95)).toBe(100)
})

test('a fall begins with a miss, after a baseline, and holds enough misses', () => {
  const stretch = fc.tuple(fc.nat(80), fc.integer({ min: 1, max: 30 })).map(([count, every]) => trials(count, every))
  fc.assert(
    fc.property(fc.array(stretch, { maxLength: 6 }), (stretches) => {
      const all = stretches.flat()
      const fall = findFall(all)
      if (!fall) return
      expect(fall.start).toBeGreaterThanOrEqual(RATE_TEST.minBaseline)
      expect(all[fall.start]!.ms).toBe(-1)
      expect(all.slice(fall.start, fall.provedAt + 1).filter(({ ms }) => ms < 0).length).toBeGreaterThanOrEqual(15)
    }),
    { seed: 1, numRuns: 300 },
  )
})

test('94% falling to 50% is found within 200 threads, and nothing before that', async () => {
  for (let seed = 1; seed <= 10; seed++) {
    const traffic = { answered: 0.94, everyMs: 10_000, replyMs: 5000 }
    const result = await simulate(traffic, 1000, { threads: 200, answered: 0.5 }, seededRandom(seed))
    expect(result).toMatchObject({ falseAlarms: 0, detected: {} })
  }
})

test('a night is no fall once there has been one', async () => {
  const traffic = { answered: 0.94, everyMs: 20_000, replyMs: 5000, hasNights: true }
  const result = await simulate(traffic, 20_000, { threads: 100, answered: 0 }, seededRandom(1))
  expect(result).toMatchObject({ falseAlarms: 0, detected: {} })
})
