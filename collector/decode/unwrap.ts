import { isObject } from '../../protocol/field.ts'
import { readReport, reportsIn } from '../../protocol/read-report.ts'
import { limits } from '../base/limits.ts'
import { fieldNames, unflatten } from './columns.ts'
import { originalOf, withoutCopies } from './copies.ts'
import { partsOf, scanValue, type Part } from './json-scan.ts'
import { CHARACTERS_PER_STEP, isReportPiece, type Piece, type Reading, type ReportPiece } from './piece.ts'
import {
  hasReportField,
  isLogRecord,
  isSurelyReport,
  mayHoldReport,
  REPORT_FIELDS,
  TELLING_FIELDS,
  type Fields,
} from './resemblance.ts'
import { recordsIn, textIn } from './reshape.ts'
import { shipperFields } from './shipper.ts'

/** How many objects, lists and strings around a report are looked into. Each costs one more pass over the text. */
export const MAX_WRAPPERS = 16

const TOO_DEEP = `The JSON is nested deeper than the limit of ${limits.nesting} levels.`
const LONG_LINES_OMITTED = 'journalctl left out lines of over 4 kB, which may be reports. Export them with --all.'
const OTHER_JSON = 'This is a log record or other JSON in a log, not a trace report.'

/** Where a JSON value was found. */
export interface Place {
  reading: Reading
  /** The value has a line or a list element to itself, so it need not prove that it is a report. */
  standsAlone: boolean
  isLogged: boolean
  wrappers: number
  /** Finds the reports, whole or broken, in the text of a JSON string. */
  searchText(text: string, place: Place): Piece[]
  /** Reads a record that holds part of a split line. `undefined` for any other. */
  rejoin?(record: Fields): Piece[] | undefined
}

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
    const rejoined = place.wrappers === 0 ? place.rejoin?.(value) : undefined
    if (rejoined) return rejoined
    if (isSurelyReport(value)) return unwrapReport(json, value, place)
    if (value.MESSAGE === null && '__CURSOR' in value) place.reading.guesses.add(LONG_LINES_OMITTED)
    if (reportsIn(value)?.length) return unwrapMessage(json, place)
    // A search hit's other members are about its source, or are lossy copies of it.
    if (isObject(value._source) && place.wrappers < MAX_WRAPPERS) {
      const source = member(json, '_source', place)
      return unwrapParsed(source, value._source, { ...inside(place), standsAlone: true, isLogged: true })
    }
  }
  const isRecord = isObject(value) && isLogRecord(value)
  if (isRecord) place.reading.isLog = true
  const inner = typeof value === 'object' && mayHoldReport(json) ? searchValue(json, value, place) : []
  if (inner.length > 0) return inner
  const other: Piece[] = [{ kind: 'other', reason: OTHER_JSON, excerpt: json }]
  if (!place.standsAlone || isRecord) return other
  const own = ownFields(json, value, place)
  if (isObject(value) && hasReportField(value)) return [own]
  const read = readReport(value)
  if ('reason' in read) return [{ kind: 'other', reason: read.reason, excerpt: json }]
  // An agent's log prints exchange records, which have a thread id and much else.
  return (place.reading.isLog || own.isLogged) && read.report.extra !== null ? other : [own]
}

function inside(place: Place): Place {
  return { ...place, standsAlone: false, wrappers: place.wrappers + 1 }
}

function reportPiece(json: string, value: unknown, { isLogged }: Place): ReportPiece {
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
  return partsOf(list, place.reading).map((element) => ownFields(element.json, JSON.parse(element.json), place))
}

/** An object with a report's fields: the report itself, or a log service's record of it. */
function unwrapReport(json: string, value: Fields, place: Place): Piece[] {
  const names = Object.keys(value)
  const others = names.filter((name) => !REPORT_FIELDS.has(name))
  // Search engines give each field as a list of its values.
  const isListed = names.every((name) => Array.isArray(value[name]))
  if (others.length === 0 && !isListed) return [reportPiece(json, value, place)]
  place.reading.step(others.length / 4)
  const isFlat = Array.isArray(value.handler) || others.some((name) => name.startsWith('tags.'))
  const isRow = isListed || (isFlat && shipperFields(value, place.reading).size > 0)
  const own = (isRow && fromColumns(value, place)) || ownFields(json, value, place)
  const mayHoldLine = others.some((name) => typeof value[name] === 'object' || String(value[name]).includes('{'))
  const parts = mayHoldLine ? partsOf(json, place.reading).filter(({ key }) => !REPORT_FIELDS.has(key)) : []
  return originalOf(own, searchParts(parts, place)) ?? [own]
}

/** A would-be report as it is written, less the fields that a log service added. */
function ownFields(json: string, value: unknown, place: Place): ReportPiece {
  const added = isObject(value) ? shipperFields(value, place.reading) : undefined
  if (!added?.size) return reportPiece(json, value, place)
  const kept = partsOf(json, place.reading).filter(({ key }) => !added.has(key))
  const own = `{${kept.map((part) => `"${part.key}":${part.json}`).join()}}`
  return reportPiece(own, JSON.parse(own), { ...place, isLogged: true })
}

/** The report that a record's members make when they are read as the columns of a table, if they make one. */
function fromColumns(record: Fields, place: Place): ReportPiece | undefined {
  const values = Object.values(record)
  // A field that was parsed both when it was indexed and when it was searched has its value twice.
  const copies = Array.isArray(record.handler) ? record.handler.length : 1
  const columns = fieldNames(Object.keys(record)).flatMap((name, index): [string, unknown][] =>
    name === undefined || (values[index] ?? '') === '' ? [] : [[name, onlyValue(values[index], copies)]],
  )
  if (!isSurelyReport(Object.fromEntries(columns.map(([name, cell]) => [name.replace(/\.keyword$/, ''), cell]))))
    return undefined
  const json = unflatten(columns, place.reading)
  if (scanValue(json, 0).depth > limits.nesting) return undefined
  return reportPiece(json, JSON.parse(json), { ...place, isLogged: true })
}

function onlyValue(list: unknown, copies: number): unknown {
  return Array.isArray(list) && list.length <= copies && new Set(list).size === 1 ? list[0] : list
}

/** The reports in an object or a list that is none itself. */
function searchValue(json: string, value: unknown, place: Place): Piece[] {
  if (place.wrappers >= MAX_WRAPPERS) return []
  const text = textIn(value)
  if (text !== undefined) return place.searchText(text, place)
  const reshaped = recordsIn(value)?.flatMap((record) => {
    const recordJson = JSON.stringify(record)
    place.reading.step(recordJson.length / CHARACTERS_PER_STEP)
    return unwrapParsed(recordJson, record, inside(place)).filter(({ kind }) => kind !== 'other')
  })
  if (reshaped) return reshaped
  const inner = searchParts(partsOf(json, place.reading), place)
  const flattened = isObject(value) && !inner.some(isReportPiece) && fromColumns(value, place)
  return flattened ? [flattened] : inner
}

function searchParts(parts: Part[], outer: Place): Piece[] {
  if (outer.wrappers >= MAX_WRAPPERS) return []
  const place = inside(outer)
  const found: Piece[][] = []
  for (const part of parts) {
    if (!mayHoldReport(part.json)) continue
    const pieces = part.json[0] === '"' ? place.searchText(JSON.parse(part.json) as string, place) : unwrap(part, place)
    const kept = pieces.filter(({ kind }) => kind !== 'other')
    if (kept.length > 0) found.push(kept)
  }
  return withoutCopies(
    found,
    parts.some(({ key }) => key !== ''),
  )
}
