import { parse } from 'csv-parse/sync'
import { fieldNames } from './columns.ts'
import { REPORT_FIELDS, TELLING_FIELDS } from './resemblance.ts'

export const DELIMITERS = [',', ';', '\t', '|']
const MAX_HEADER_LENGTH = 64 * 1024
const COLUMN_NAME = /^[^{}]{0,200}(?:\{\})?$/
const TIME_OR_SENTENCE = /\d[:.-]\d|\S \S+ \S+ \S/
const TELLING_WORD = new RegExp(`(?<![a-z])(?:${TELLING_FIELDS.join('|').replaceAll('_', '.')})`, 'i')

export interface CsvHeader {
  delimiter: string
  /** The field of a report that each column holds, if any. */
  columns: (string | undefined)[]
}

/** The cells of one row, or `undefined` if a quote in it is never closed. */
export function cellsOf(row: string, delimiter: string): string[] | undefined {
  if (!row.includes('"')) return row.split(delimiter)
  try {
    return parse(row, { delimiter, record_delimiter: '\0', relax_quotes: true, ltrim: delimiter !== '\t' })[0]
  } catch {
    return undefined
  }
}

/** False only for a cell that names none of the fields that tell a report. */
export function mayNameField(cell: string): boolean {
  return cell.length < 80 && TELLING_WORD.test(cell)
}

/** The header that this line is, if its columns are the fields of reports. Other tables are read as text. */
export function readHeader(line: string): CsvHeader | undefined {
  if (line.length > MAX_HEADER_LENGTH || /\{(?!\})/.test(line) || !TELLING_WORD.test(line)) return undefined
  let best: CsvHeader | undefined
  let bestCount = 0
  for (const delimiter of DELIMITERS) {
    const cells = cellsOf(line, delimiter) ?? []
    const columns = fieldNames(cells)
    const known = columns
      .flatMap((name) => name?.replace(/\.keyword$/, '') ?? [])
      .filter((name) => REPORT_FIELDS.has(name))
    // A line of a log can have `msg_id` between commas too, but it has a time or a sentence as well.
    const isHeader =
      known.length > 1
        ? known.some((name) => TELLING_FIELDS.includes(name))
        : cells.some((cell) => /^(?:\S*\.)?(?:msg|for).id(?:\.keyword)?$/i.test(cell.trim())) &&
          !cells.some((cell) => TIME_OR_SENTENCE.test(cell))
    if (isHeader && known.length > bestCount && cells.every((cell) => COLUMN_NAME.test(cell))) {
      best = { delimiter, columns }
      bestCount = known.length
    }
  }
  return best
}
