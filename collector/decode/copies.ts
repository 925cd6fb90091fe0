import { readName, readTime } from '../../protocol/field.ts'
import { isCutShort } from '../../protocol/time.ts'
import { isReportPiece, type Piece, type ReportPiece } from './piece.ts'
import { TELLING_FIELDS, type Fields } from './resemblance.ts'

const ZONE_STEP_MS = 15 * 60_000
/** A service that cuts a line short may end it with `...`. */
const ELLIPSIS_LENGTH = 3

function fieldsOf({ value }: ReportPiece): Fields {
  return (value ?? {}) as Fields
}

/** A text without the spacing, quotes and escapes that parsers treat in their own ways. */
function lettersOf(field: unknown): string {
  return (readName(field) ?? '').replace(/\\[nrt]|[^\p{L}\p{N}]/gu, '')
}

function isSameValue(a: unknown, b: unknown): boolean {
  if (typeof a === 'object' || typeof b === 'object') return JSON.stringify(a) === JSON.stringify(b)
  return String(a) === String(b) || (typeof a !== typeof b && Number(a) === Number(b))
}

/** A service may print a date in another zone, or cut it to the millisecond, the second or the minute. */
function isSameDate(copy: unknown, original: unknown): boolean {
  const [copyMs, originalMs] = [readTime(copy), readTime(original)]
  if (!copyMs || !originalMs) return true
  const apartMs = originalMs - copyMs
  const inZoneMs = apartMs - Math.round(apartMs / ZONE_STEP_MS) * ZONE_STEP_MS
  return Math.abs(inZoneMs) < 1 || isCutShort(String(copy), inZoneMs)
}

/** A service may drop a number's fraction, and put its own time in `timestamp`, which matters if there is no date. */
function hasSameNumbers(copy: Fields, original: Fields): boolean {
  return Object.entries(original).every(([name, number]) => {
    const copied = copy[name]
    if (typeof number !== 'number' || typeof copied !== 'number') return true
    if (name !== 'timestamp') return Math.abs(copied - number) < 1
    return 'str_time' in original || Math.abs((readTime(copied) ?? 0) - (readTime(number) ?? 0)) < 1
  })
}

/** Whether `piece` is what a log service made of `original`: some or all of its fields, perhaps retyped, among others. */
function isCopy(piece: ReportPiece, original: ReportPiece): boolean {
  const [copy, fields] = [fieldsOf(piece), fieldsOf(original)]
  if (TELLING_FIELDS.some((name) => readName(copy[name]) && !(name in fields))) return false
  if (alteration(piece) <= alteration(original))
    return Object.keys(fields).every((name) => !Object.hasOwn(copy, name) || isSameValue(copy[name], fields[name]))
  const ids = ['msg_id' in fields ? 'msg_id' : 'thread_id', 'for_id', 'pthid', 'handler']
  return (
    ids.every((name) => !readName(copy[name]) || readName(copy[name]) === readName(fields[name])) &&
    lettersOf(fields.outcome).startsWith(lettersOf(copy.outcome)) &&
    isSameDate(copy.str_time ?? copy.report_time, fields.str_time ?? fields.report_time) &&
    hasSameNumbers(copy, fields)
  )
}

/** How far a piece may be from what was sent. A line is nearer than fields, and numbers are nearer than their text. */
function alteration(piece: ReportPiece): number {
  const isRetyped = Object.values(fieldsOf(piece)).every((value) => typeof value === 'string')
  return (piece.isLine ? 0 : 2) + Number(isRetyped)
}

function byFidelity(a: ReportPiece, b: ReportPiece): number {
  return alteration(a) - alteration(b) || Object.keys(fieldsOf(a)).length - Object.keys(fieldsOf(b)).length
}

function keyOf(piece: ReportPiece): string {
  const { msg_id, handler, outcome, str_time, report_time, timestamp } = fieldsOf(piece)
  return [msg_id, handler, outcome, str_time ?? report_time ?? timestamp].map(readName).join('\n')
}

/**
 * Takes what was found in each member of a value, and leaves out the copies that a log service made. Anywhere, fields
 * give way to the line that they were parsed from. The members of one record give way to the least altered of them.
 */
export function withoutCopies(found: Piece[][], isRecord: boolean): Piece[] {
  const pieces = found.flat()
  if (found.length < 2) return pieces
  const reports = pieces.filter(isReportPiece)
  const lines = reports.filter(({ isLine }) => isLine)
  const linesByKey = new Map(lines.length < reports.length ? lines.map((line) => [keyOf(line), line]) : [])
  const members = new Set(isRecord ? found.filter(({ length }) => length === 1).flat() : [])
  const [best] = [...members].filter(isReportPiece).sort(byFidelity)
  return pieces.filter((piece) => {
    if (best && piece !== best && members.has(piece)) {
      if (isReportPiece(piece) ? isCopy(piece, best) : best.json.startsWith(piece.excerpt.slice(0, -ELLIPSIS_LENGTH)))
        return false
    }
    if (!isReportPiece(piece) || piece.isLine || !lines[0]) return true
    return !isCopy(piece, linesByKey.get(keyOf(piece)) ?? lines[0])
  })
}

/** For a record whose own fields make a report: what was found inside it, if that is the report as it was sent. */
export function originalOf(own: ReportPiece, inner: Piece[]): Piece[] | undefined {
  // A logging library has a `handler` and a `thread_id` too, and syslog a `msg_id`, but they have no outcome.
  const isLogsOwn = fieldsOf(own).outcome === undefined
  return inner.filter(isReportPiece).some((piece) => (isLogsOwn && piece.isLine) || isCopy(own, piece))
    ? inner
    : undefined
}
