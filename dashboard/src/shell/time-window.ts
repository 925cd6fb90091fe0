import { address } from './address.svelte.ts'
import { href, type Parameters } from './href.ts'

const MINUTE_MS = 60_000

export const ranges = [
  { value: '5m', label: 'Last 5 minutes', ms: 5 * MINUTE_MS },
  { value: '15m', label: 'Last 15 minutes', ms: 15 * MINUTE_MS },
  { value: '1h', label: 'Last hour', ms: 60 * MINUTE_MS },
  { value: '6h', label: 'Last 6 hours', ms: 360 * MINUTE_MS },
  { value: '24h', label: 'Last 24 hours', ms: 1440 * MINUTE_MS },
  { value: '7d', label: 'Last 7 days', ms: 7 * 1440 * MINUTE_MS },
  { value: '30d', label: 'Last 30 days', ms: 30 * 1440 * MINUTE_MS },
  // In UTC, as the daily totals are.
  { value: 'month', label: 'Last month' },
]

/** The chosen time as the API takes it. A range ends now, so this is asked anew for each request. */
export function windowQuery(): Parameters {
  const { range, from, to } = address.parameters
  if (range === 'month') {
    const now = new Date()
    const startOf = (months: number): number => Date.UTC(now.getUTCFullYear(), now.getUTCMonth() + months)
    return { from: startOf(-1), to: startOf(0) - 1 }
  }
  const ms = ranges.find(({ value }) => value === range)?.ms
  return ms ? { from: Date.now() - ms } : { from, to }
}

/** Whether the list goes by each thread's own start, and not by when the collector heard of it. */
export function isByOwnTime(): boolean {
  return address.parameters.by === 'started'
}

/** A link to another page that keeps the chosen time. Only the list can go by the threads' own time. */
export function windowHref(path: string, parameters: Parameters = {}): string {
  const { range, from, to, by } = address.parameters
  return href(path, isByOwnTime() && path !== '/' ? parameters : { ...parameters, range, from, to, by })
}

export function chooseWindow(fromMs: number, toMs: number): void {
  address.change({ range: null, from: new Date(fromMs).toISOString(), to: new Date(toMs).toISOString() })
}

export function isPaused(): boolean {
  return address.parameters.paused !== undefined
}
