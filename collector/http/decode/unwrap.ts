import { isObject } from '../../../protocol/field.ts'
import { readReport, reportsIn } from '../../../protocol/read-report.ts'
import { limits } from '../../base/limits.ts'
import { unflatten } from './columns.ts'
import { partsOf, scanValue, type Part } from './json-scan.ts'
import { CHARACTERS_PER_STEP, type Piece, type Reading } from './piece.ts'
import { hasReportField, isLogRecord, isSurelyReport, mayHoldReport, TELLING_FIELDS } from './resemblance.ts'
import { isShipped, withoutShipperFields } from './shipper.ts'

/** How many objects, lists and strings around a report are looked into. Each costs one more pass over the text. */
export const MAX_WRAPPERS = 8

const TOO_DEEP = `The JSON is nested deeper than the limit of ${limits.nesting} levels.`
const OTHER_JSON = 'This is a log record or other JSON in a log, not a trace report.'
const ORIGINAL_TEXT_FIELDS = ['message', 'event', 'log']

/** Where a JSON value was found. */
export interface Place {
  reading: Reading
  /** The value has a line or a list element to itself, so it need not prove that it is a report. */
  standsAlone: boolean
  isLogged: boolean
  wrappers: number
  /** Finds the reports, whole or broken, in the text of a JSON string. */
  searchText(text: string, place: Place): Piece[]
}

type Fields = Record<string, unknown>
type Json = Pick<Part, 'json' | 'depth'>

/** The reports in one valid JSON value, or else one piece that says why there are none. */
export function unwrap({ json, depth }: Json, place: Place): Piece[] {
  if (depth > 1) place.reading.step(json.length / CHARACTERS_PER_STEP)
  if (depth <= limits.nesting) return unwrapParsed(json, JSON.parse(json), place)
  const parts = partsOf(json, place.reading)
  const isReport = parts.some(({ key }) => TELLING_FIELDS.includes(key))
  const inner = isReport ? [] : searchParts(parts, place)
  return inner.length > 0 ? inner : [{ kind: isReport ? 'broken' : 'other', reason: TOO_DEEP, excerpt: json }]
}

export function unwrapParsed(json: string, value: unknown, place: Place): Piece[] {
  if (isObject(value)) {
    if (isShipped(value) || isObject(value._source)) return unwrapDocument(json, value, place)
    if (isSurelyReport(value)) return [reportPiece(json, value, place)]
    if (reportsIn(value)?.length) return unwrapMessage(json, place)
  }
  const isRecord = isObject(value) && isLogRecord(value)
  if (isRecord) place.reading.isLog = true
  const inner =
    typeof value === 'object' && mayHoldReport(json) ? searchParts(partsOf(json, place.reading), place, isRecord) : []
  if (inner.length > 0) return inner
  if (!place.standsAlone || isRecord) return [{ kind: 'other', reason: OTHER_JSON, excerpt: json }]
  if (isObject(value) && hasReportField(value)) return [reportPiece(json, value, place)]
  const read = readReport(value)
  if ('reason' in read) return [{ kind: 'other', reason: read.reason, excerpt: json }]
  // An agent's log prints exchange records, which have a thread id and much else.
  const isOther = (place.reading.isLog || place.isLogged) && read.report.extra !== null
  return [isOther ? { kind: 'other', reason: OTHER_JSON, excerpt: json } : reportPiece(json, value, place)]
}

function reportPiece(json: string, value: unknown, { isLogged }: Place): Piece {
  // In valid JSON, a line break is only ever spacing.
  const isOneLine = !json.includes('\n') && !json.includes('\r')
  return { kind: 'report', json: isOneLine ? json : json.replace(/[\r\n]\s*/g, ''), value, isLogged }
}

/** The text of a member that the parse of this object is known to have. */
function member(json: string, name: string, { reading }: Place): string {
  const isNamed = ({ key }: Part): boolean => (key.includes('\\') ? JSON.parse(`"${key}"`) : key) === name
  return (partsOf(json, reading).findLast(isNamed) as Part).json
}

function unwrapMessage(json: string, place: Place): Piece[] {
  const list = member(member(json, '~trace', place), 'trace_reports', place)
  return partsOf(list, place.reading).map((element) => {
    const value: unknown = JSON.parse(element.json)
    const own = isObject(value) && isShipped(value) && withoutShipperFields(partsOf(element.json, place.reading))
    return own ? reportPiece(own, JSON.parse(own), place) : reportPiece(element.json, value, place)
  })
}

/** An Elasticsearch hit, or a document as a log shipper writes it. */
function unwrapDocument(json: string, value: Fields, outer: Place): Piece[] {
  if (outer.wrappers >= MAX_WRAPPERS) return [{ kind: 'other', reason: OTHER_JSON, excerpt: json }]
  const place = { ...outer, isLogged: true, wrappers: outer.wrappers + 1 }
  if (!isSurelyReport(value)) {
    const inHit = { ...place, standsAlone: true }
    if (isObject(value._source)) return unwrapSource(member(json, '_source', place), value._source, inHit)
    if (isObject(value.fields) && '_index' in value) {
      const source = unflatten(
        Object.entries(value.fields).map(([name, list]) => [name, onlyElement(list)]),
        place.reading,
      )
      if (scanValue(source, 0).depth > limits.nesting) return [{ kind: 'broken', reason: TOO_DEEP, excerpt: json }]
      return unwrapSource(source, JSON.parse(source) as Fields, inHit)
    }
  }
  return unwrapSource(json, value, place)
}

function onlyElement(list: unknown): unknown {
  return Array.isArray(list) && list.length === 1 ? list[0] : list
}

function unwrapSource(json: string, value: Fields, place: Place): Piece[] {
  const isReport = isSurelyReport(value)
  const members = partsOf(json, place.reading)
  // Logstash keeps the text that it parsed, and that is the report as it was sent.
  const parts = members.filter(({ key }) => !isReport || ORIGINAL_TEXT_FIELDS.includes(key))
  const inner = reportsIn(value) ? [] : searchParts(parts, place, true)
  if (inner.some(({ kind }) => kind === 'report' || !isReport)) return inner
  if (!isReport && isLogRecord(value)) return [{ kind: 'other', reason: OTHER_JSON, excerpt: json }]
  const own = withoutShipperFields(members) ?? json
  const ownValue: unknown = own === json ? value : JSON.parse(own)
  return isReport ? [reportPiece(own, ownValue, place)] : unwrapParsed(own, ownValue, place)
}

/** A log record can hold its one line several times over, as text and parsed: `onlyFirst` takes it once. */
function searchParts(parts: Part[], outer: Place, onlyFirst = false): Piece[] {
  const found: Piece[] = []
  if (outer.wrappers >= MAX_WRAPPERS) return found
  const place = { ...outer, standsAlone: false, wrappers: outer.wrappers + 1 }
  for (const part of parts) {
    if (!mayHoldReport(part.json)) continue
    const pieces = part.json[0] === '"' ? place.searchText(JSON.parse(part.json) as string, place) : unwrap(part, place)
    for (const piece of pieces) if (piece.kind !== 'other') found.push(piece)
    if (onlyFirst && found.length > 0) break
  }
  return found
}
