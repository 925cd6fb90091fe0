export const DAY_MS = 86_400_000
const EARLIEST_MS = Date.UTC(1971, 0)
const LATEST_MS = Date.UTC(2200, 0)
const DAYS_IN_MONTH = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]

const ISO_LIKE =
  /^(\d{4})[-/]?(\d\d)[-/]?(\d\d)(?:T| +)(\d\d?):?(\d\d)(?::?(\d\d)(?:[.,](\d+))?)? ?(?:Z|UTC|GMT)? ?(?:([+-])(\d\d)(?::?(\d\d))?)?(?: UTC|\[[\w/+-]+\])?$/i
const MAIL_DATE = /^(?:[a-z]{3},? )?(\d\d?) ([a-z]{3}) (\d{4}) (\d\d:.{2,20})$/i
const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec']

/** A count since the epoch, in milliseconds. Its unit (s, ms, µs or ns) is told by its magnitude. */
export function readEpoch(count: number): number | null {
  const ms = count < 1e10 ? count * 1e3 : count < 1e13 ? count : count < 1e16 ? count / 1e3 : count / 1e6
  // Float seconds can land a hair below the millisecond that they mean.
  const whole = Math.floor(ms)
  return inRange(whole + Math.round((ms - whole) * 1e3) / 1e3)
}

/** An ISO 8601 or RFC 2822 time, in milliseconds since the epoch, to the microsecond. No zone means UTC. */
export function readDate(text: string): number | null {
  return text.length > 80 ? null : (readUsualDate(text) ?? readAnyDate(text))
}

/**
 * Whether a date is a shorter spelling of the time that lies `apartMs` after it. Spreadsheets cut a time to the minute,
 * and cut or round it to the second, or to tenths or hundredths.
 */
export function isCutShort(date: string, apartMs: number): boolean {
  if (Math.abs(apartMs) < 1) return false
  if (/[T ]\d\d?:\d\d(?![:\d])/i.test(date)) return apartMs > 0 && apartMs < 60_000
  const stepMs = 1000 / 10 ** (/\d[.,](\d+)/.exec(date)?.[1]?.length ?? 0)
  return apartMs >= -stepMs / 2 && apartMs < stepMs
}

/** `YYYY-MM-DD[T ]hh:mm:ss[.f…]` in UTC, without a regular expression: nearly every report has one. */
function readUsualDate(text: string): number | null {
  if (text[4] !== '-' || text[7] !== '-' || text[13] !== ':' || text[16] !== ':') return null
  if (text[10] !== 'T' && text[10] !== ' ') return null
  let end = 19
  let micros = 0
  if (text[19] === '.') {
    for (end = 20; digitAt(text, end) >= 0; end++);
    for (let index = 20; index < 26; index++) micros = micros * 10 + (index < end ? digitAt(text, index) : 0)
  }
  const zone = text.slice(end)
  if (zone !== '' && zone !== 'Z' && zone !== '+0000' && zone !== '+00:00') return null
  const year = pairAt(text, 0) * 100 + pairAt(text, 2)
  const ms = utc(year, pairAt(text, 5), pairAt(text, 8), pairAt(text, 11), pairAt(text, 14), pairAt(text, 17))
  return inRange(ms + micros / 1e3)
}

function readAnyDate(text: string): number | null {
  const match = ISO_LIKE.exec(text.replace(MAIL_DATE, mailDateAsIso))
  if (!match) return null
  const part = (index: number): number => Number(match[index] ?? 0)
  if (part(9) > 23 || part(10) > 59) return null
  const offsetMs = (match[8] === '-' ? -1 : 1) * (part(9) * 60 + part(10)) * 60_000
  const micros = Number((match[7] ?? '').slice(0, 6).padEnd(6, '0'))
  return inRange(utc(part(1), part(2), part(3), part(4), part(5), part(6)) - offsetMs + micros / 1e3)
}

function mailDateAsIso(_text: string, day: string, month: string, year: string, time: string): string {
  return `${year}-${pad(MONTHS.indexOf(month.toLowerCase()) + 1)}-${day.padStart(2, '0')}T${time}`
}

function digitAt(text: string, index: number): number {
  const digit = text.charCodeAt(index) - 48
  return digit >= 0 && digit <= 9 ? digit : NaN
}

function pairAt(text: string, index: number): number {
  return digitAt(text, index) * 10 + digitAt(text, index + 1)
}

/** `NaN` for a day or an hour that doesn't exist, which `Date.UTC` would roll over. */
function utc(year: number, month: number, day: number, hour: number, minute: number, second: number): number {
  const isLeapDay = month === 2 && day === 29 && year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0)
  const isDay = day >= 1 && (day <= (DAYS_IN_MONTH[month - 1] ?? 0) || isLeapDay)
  const exists = year >= 1970 && isDay && hour < 24 && minute < 60 && second <= 60
  return exists ? Date.UTC(year, month - 1, day, hour, minute, second) : NaN
}

function inRange(ms: number): number | null {
  return ms >= EARLIEST_MS && ms < LATEST_MS ? ms : null
}

function pad(value: number, length = 2): string {
  return String(value).padStart(length, '0')
}

const SECONDS = Array.from({ length: 60 }, (_, second) => `${pad(second)}.`)
const MILLISECONDS = Array.from({ length: 1000 }, (_, ms) => `${pad(ms, 3)}Z`)
let lastMinute = NaN
let lastMinuteText = ''
let lastDay = NaN
let lastDayText = ''

/** As `Date.toISOString`, several times faster. */
export function formatTime(atMs: number): string {
  const ms = Math.floor(atMs)
  const minute = Math.floor(ms / 60_000)
  if (minute !== lastMinute) {
    const day = Math.floor(ms / DAY_MS)
    if (day !== lastDay) lastDayText = new Date((lastDay = day) * DAY_MS).toISOString().slice(0, 11)
    const ofDay = (lastMinute = minute) - day * 1440
    lastMinuteText = [lastDayText, pad(Math.floor(ofDay / 60)), ':', pad(ofDay % 60), ':'].join('')
  }
  const ofMinute = ms - minute * 60_000
  return lastMinuteText + SECONDS[Math.floor(ofMinute / 1000)] + MILLISECONDS[ofMinute % 1000]
}
