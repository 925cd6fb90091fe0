import type { IncomingHttpHeaders } from 'node:http'
import { HOUR_MS, SECOND_MS } from './clock.ts'

/** The first and the longest pause between attempts. */
export interface Backoff {
  firstMs: number
  lastMs: number
}

const JITTER = 0.2

/** The pause after this many failures in a row. It doubles each time, and is cut by up to a fifth at random. */
export function backoffMs({ firstMs, lastMs }: Backoff, failures: number): number {
  return Math.ceil(Math.min(firstMs * 2 ** (failures - 1), lastMs) * (1 - JITTER * Math.random()))
}

/** Reads a number of seconds for which another system asks to be left alone. It gets an hour at most. */
export function askedPauseMs(seconds: unknown): number {
  return Math.ceil(Math.min(Math.max(Number(seconds) * SECOND_MS || 0, 0), HOUR_MS))
}

// Each of HTTP's three forms of a date starts with the weekday. All are in GMT, though the oldest does not say so.
function parseHttpDate(text = ''): number {
  return /^[a-z]{3}/i.test(text) ? Date.parse(text.replace(/( GMT)?$/, ' GMT')) : NaN
}

/** What `Retry-After` asks for, in seconds or as a date; else 0. A date goes by the answer's own clock, if it tells it. */
export function retryAfterMs({ 'retry-after': retryAfter, date }: IncomingHttpHeaders): number {
  const untilMs = parseHttpDate(retryAfter)
  return askedPauseMs(untilMs ? (untilMs - (parseHttpDate(date) || Date.now())) / SECOND_MS : retryAfter)
}
