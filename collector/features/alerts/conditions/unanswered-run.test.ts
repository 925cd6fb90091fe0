import { expect, it } from 'vitest'
import { seededRandom, simulate } from '../../../../test/alerts/endpoint-simulation.ts'
import type { Miss, Reply } from '../../../threads/totals/endpoint-history.ts'
import { baselineOf, isSilent } from './unanswered-run.ts'

const MINUTE_MS = 60_000

function replies(count: number, afterMs = 0): Reply[] {
  return Array.from({ length: count }, () => ({ afterMs, misses: 0 }))
}

/** Threads that were sent at 0, and stall after a minute. */
function run(length: number): Miss[] {
  return Array.from({ length }, () => ({ lastHeardMs: 0, quietAtMs: MINUTE_MS }))
}

it('needs 20 earlier threads, and a run of 15 that have stalled', () => {
  expect([19, 20].map((count) => isSilent(baselineOf(replies(count)), run(60), MINUTE_MS))).toEqual([false, true])
  expect([14, 15].map((length) => isSilent(baselineOf(replies(200)), run(length), MINUTE_MS))).toEqual([false, true])
  expect(isSilent(baselineOf(replies(200)), run(60), MINUTE_MS - 1)).toBe(false)
})

it('waits as long as the endpoint’s people usually take', () => {
  const slow = baselineOf(replies(100, 60 * MINUTE_MS))
  expect([59, 60].map((minutes) => isSilent(slow, run(60), minutes * MINUTE_MS))).toEqual([false, true])
})

it('leaves earlier outages out of the rate, and keeps the usual misses in', () => {
  const gaps = [900, 3, 40].map((misses) => ({ afterMs: 0, misses }))
  expect(baselineOf([...replies(97), ...gaps]).threads).toBe(103)
})

it.each([
  ['at once', MINUTE_MS / 3, 30],
  ['after half an hour', 30 * MINUTE_MS, 120],
])('never fires where two thirds answer %s, and does once they stop', (_, replyMs, withinThreads) => {
  const random = seededRandom(1)
  for (let endpoint = 0; endpoint < 20; endpoint++) {
    const { falseAlarms, detected } = simulate({ answered: 2 / 3, everyMs: MINUTE_MS, replyMs }, 1000, 200, random)
    expect(falseAlarms).toBe(0)
    expect(detected?.threads).toBeLessThanOrEqual(withinThreads)
  }
})
