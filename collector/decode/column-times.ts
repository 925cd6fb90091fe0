import { readTime } from '../../protocol/field.ts'
import { formatTime, isCutShort, readDate } from '../../protocol/time.ts'
import type { Reading } from './piece.ts'

const KIBANA_DATE = /^([A-Z][a-z]{2}) (\d\d?), (\d{4}) @ ([\d:.]{8,18})$/
const LOCAL_DATE = /^(\d\d?)[./-](\d\d?)[./-](\d{4}|\d\d)(?![\d./-])/
/** A day or a time of day alone, a spreadsheet's count of days, or its `mm:ss.0`. */
const PART_OF_DATE = /^[\d :.,/-]+(?:[AP]M)?$/i
const EXPONENT_FORM = /^\d[.,](\d+)E\+\d+$/
const ZONE_STEP_MS = 15 * 60_000
const WIDEST_ZONE_MS = 14 * 3_600_000
/** Elasticsearch indexes float seconds in 32 bits, which today is in steps of 128 s. */
const FLOAT_STEP_MS = 128_000

const NO_ZONE = "Kibana's dates name no time zone, and were read as UTC. Export them with dateFormat:tz set to UTC."

/** Kibana prints a date in the browser's time zone. A report's count since the epoch shows which that was. */
function readKibanaDate(text: string, countMs: number | undefined, reading: Reading): number | null {
  const localMs = KIBANA_DATE.test(text) ? readDate(text.replace(KIBANA_DATE, '$2 $1 $3 $4')) : null
  if (localMs === null) return null
  const aheadMs = countMs === undefined ? Infinity : localMs - countMs
  if (Math.abs(aheadMs) <= WIDEST_ZONE_MS + FLOAT_STEP_MS)
    return localMs - Math.round(aheadMs / ZONE_STEP_MS) * ZONE_STEP_MS
  reading.guesses.add(NO_ZONE)
  return localMs
}

/** Whether this may be what a spreadsheet left of this moment, in some time zone, with the day or the month first. */
function isLocalDateOf(text: string, ms: number): boolean {
  if (!LOCAL_DATE.test(text)) return PART_OF_DATE.test(text) && readTime(text) === undefined
  const [, first = 0, second = 0, year = 0] = LOCAL_DATE.exec(text)?.map(Number) ?? []
  const isNear = (month: number, day: number): boolean =>
    Math.abs(Date.UTC(2000 + (year % 100), month - 1, day, 12) - ms) <= 12 * 3_600_000 + WIDEST_ZONE_MS
  return isNear(first, second) || isNear(second, first)
}

/** Undoes what Kibana and spreadsheets do to the times of a report. */
export function restoreTimes(fields: Record<string, unknown>, reading: Reading): void {
  const countMs = readTime(fields.timestamp) ?? undefined
  for (const name of ['str_time', 'report_time', 'timestamp']) {
    const text = fields[name]
    if (typeof text !== 'string') continue
    const ms = readKibanaDate(text, countMs, reading)
    if (ms !== null) fields[name] = formatTime(ms)
    else if (countMs !== undefined && isLocalDateOf(text, countMs)) fields[name] = undefined
  }
  // A rounded timestamp would be kept as one that disagrees with the date, and make this another report.
  const date = fields.str_time ?? fields.report_time
  const dateMs = readTime(date)
  if (!dateMs || countMs === undefined) return
  const decimals = EXPONENT_FORM.exec(String(fields.timestamp))?.[1]?.length
  const roundedToMs = decimals ? dateMs / 10 ** decimals : 0
  if (roundedToMs < 60_000 && isCutShort(String(date), countMs - dateMs)) return
  const apartMs = Math.abs(countMs - dateMs)
  if (apartMs >= 1000 && apartMs <= Math.max(FLOAT_STEP_MS, roundedToMs)) delete fields.timestamp
}
