import { format } from 'd3-format'

const UNKNOWN = '–'
const RATE_UNITS = { s: 1000, min: 60_000, h: 3_600_000, day: 86_400_000 }
const threeDigits = format('.3~r')
const twoDigits = format('.2~r')

export const formatCount: (count: number) => string = format(',')

/** "1 thread", "1,200 threads". */
export function counted(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`
}

function twoUnits(total: number, per: number, large: string, small: string): string {
  const whole = Math.round(total)
  const rest = whole % per
  return `${Math.floor(whole / per)} ${large}${rest ? ` ${rest} ${small}` : ''}`
}

/** "5 ms", "1.25 s", "5 min 3 s". Unknown is a dash, never zero. */
export function formatDuration(ms: number | null | undefined): string {
  if (ms === null || ms === undefined) return UNKNOWN
  if (ms < 0) return `−${formatDuration(-ms)}`
  if (ms < 999.5) return `${Math.round(ms)} ms`
  if (ms < 59_950) return `${threeDigits(ms / 1000)} s`
  if (ms < 3_599_500) return twoUnits(ms / 1000, 60, 'min', 's')
  if (ms < 86_370_000) return twoUnits(ms / 60_000, 60, 'h', 'min')
  if (ms < 864_000_000) return twoUnits(ms / 3_600_000, 24, 'd', 'h')
  return `${formatCount(Math.round(ms / 86_400_000))} d`
}

/** "5 / 40 ms", or "800 ms / 1.2 s". */
export function formatSpread(lowMs: number, highMs: number): string {
  const [low, high] = [formatDuration(lowMs), formatDuration(highMs)]
  return `${high.endsWith(' ms') ? low.replace(' ms', '') : low} / ${high}`
}

/** How long ago, in whole seconds and then in whole minutes. A clock that runs ahead gives no negative age. */
export function formatAge(time: string, nowMs = Date.now()): string {
  const seconds = Math.max(0, Math.floor((nowMs - Date.parse(time)) / 1000))
  return seconds < 60 ? `${seconds} s` : formatDuration(Math.floor(seconds / 60) * 60_000)
}

/** How a clock stands, given what must be added to its times. */
export function formatClockOffset(addedMs: number): string {
  return `${formatDuration(Math.abs(addedMs))} ${addedMs > 0 ? 'behind' : 'ahead'}`
}

/** A place on a thread's time line, to the millisecond: "+5 ms", "+1.250 s", "+5:03.020". */
export function formatElapsed(ms: number): string {
  const whole = Math.round(Math.abs(ms))
  const sign = ms < 0 ? '−' : '+'
  if (whole < 1000 || whole >= 86_400_000) return sign + formatDuration(Math.abs(ms))
  if (whole < 60_000) return `${sign}${(whole / 1000).toFixed(3)} s`
  return (
    sign +
    new Date(whole)
      .toISOString()
      .slice(11, 23)
      .replace(/^(00:)?0?/, '')
  )
}

/** Never rounds some down to none, or most up to all. */
export function formatShare(part: number, whole: number): string {
  if (whole === 0) return UNKNOWN
  const percent = (100 * part) / whole
  if (part > 0 && percent < 0.1) return '<0.1%'
  if (part < whole && percent >= 99.5) return '>99%'
  return `${percent < 10 ? Number(percent.toFixed(1)) : Math.round(percent)}%`
}

/** In the shortest unit of time that makes `busiest` at least one, so that a column can share a unit. */
export function formatRate(count: number, overMs: number, busiest = count): string {
  const spanMs = Math.max(overMs, 1000)
  const [unit, ms] = Object.entries(RATE_UNITS).find(([, ms]) => busiest * ms >= spanMs) ?? ['day', RATE_UNITS.day]
  const rate = (count * ms) / spanMs
  return `${rate >= 10 ? formatCount(Math.round(rate)) : twoDigits(rate)}/${unit}`
}
