import fc from 'fast-check'
import { expect, it, onTestFinished, vi } from 'vitest'
import { backoffMs, retryAfterMs } from './backoff.ts'
import { HOUR_MS } from './clock.ts'

it.each([
  ['120', 120_000],
  ['1.5', 1500],
  ['Sun, 06 Nov 1994 08:49:37 GMT', 37_000],
  ['Sunday, 06-Nov-94 08:49:37 GMT', 37_000],
  ['Sun Nov  6 08:49:37 1994', 37_000],
  ['Sun, 06 Nov 1994 08:00:00 GMT', 0],
  ['999999999', HOUR_MS],
  ['-5', 0],
  ['soon', 0],
  [undefined, 0],
])('reads the Retry-After %s as %i ms, in any time zone', (text, ms) => {
  vi.stubEnv('TZ', 'Asia/Tokyo')
  onTestFinished(() => void vi.unstubAllEnvs())
  expect(retryAfterMs({ 'retry-after': text, date: 'Sun, 06 Nov 1994 08:49:00 GMT' })).toBe(ms)
})

it('goes by its own clock if the answer has no date', () => {
  const ms = retryAfterMs({ 'retry-after': new Date(Date.now() + 600_000).toUTCString() })
  expect(Math.round(ms / 60_000)).toBe(10)
})

it('makes a pause of up to an hour of any text', () => {
  const text = fc.oneof(
    fc.string(),
    fc.double().map(String),
    fc.date().map((date) => date.toUTCString()),
  )
  fc.assert(
    fc.property(text, text, (retryAfter, date) => {
      const ms = retryAfterMs({ 'retry-after': retryAfter, date })
      return ms >= 0 && ms <= HOUR_MS
    }),
  )
})

it.each([
  [1, 1000],
  [3, 4000],
  [5000, 30_000],
])('pauses after %i failures for a little under %i ms', (failures, ms) => {
  const pauseMs = backoffMs({ firstMs: 1000, lastMs: 30_000 }, failures)
  expect(pauseMs).toBeGreaterThanOrEqual(0.8 * ms)
  expect(pauseMs).toBeLessThanOrEqual(ms)
})
