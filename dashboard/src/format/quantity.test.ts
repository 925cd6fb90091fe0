import { expect, test } from 'vitest'
import { formatAge, formatClockOffset, formatDuration, formatElapsed, formatRate, formatShare } from './quantity.ts'

test.each([
  [null, '–'],
  [0, '0 ms'],
  [999, '999 ms'],
  [999.6, '1 s'],
  [1250, '1.25 s'],
  [59_999, '1 min'],
  [303_000, '5 min 3 s'],
  [3_599_999, '1 h'],
  [86_399_999, '1 d'],
  [-5000, '−5 s'],
])('writes %s ms as %s', (ms, text) => {
  expect(formatDuration(ms)).toBe(text)
})

test.each([
  [0, 0, '–'],
  [0, 5, '0%'],
  [1, 1e6, '<0.1%'],
  [1, 40, '2.5%'],
  [999, 1000, '>99%'],
  [5, 5, '100%'],
])('writes %i of %i as %s', (part, whole, text) => {
  expect(formatShare(part, whole)).toBe(text)
})

test('writes a place on the time line to the millisecond', () => {
  expect([5, -1250, 303_020, 3_600_001].map(formatElapsed)).toEqual(['+5 ms', '−1.250 s', '+5:03.020', '+1:00:00.001'])
})

test('says that a clock is behind when time must be added to it', () => {
  expect([42_000, -250].map(formatClockOffset)).toEqual(['42 s behind', '250 ms ahead'])
})

test('writes an age in whole seconds or minutes, and never a negative one', () => {
  const ages = [-5000, 59_999, 60_000, 3_725_000].map((nowMs) => formatAge(new Date(0).toISOString(), nowMs))
  expect(ages).toEqual(['0 s', '59 s', '1 min', '1 h 2 min'])
})

test('writes a rate in a unit that makes it at least one', () => {
  expect([1000, 60_000, 3_600_000, 86_400_000].map((ms) => formatRate(3, ms))).toEqual(['3/s', '3/min', '3/h', '3/day'])
})
