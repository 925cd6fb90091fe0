import { limits } from '../../base/limits.ts'
import { unflatten } from './columns.ts'
import { REPORT_COLUMNS, TEXT_COLUMNS, type CsvHeader } from './csv-header.ts'
import { searchText } from './json-finder.ts'
import { scanValue, strictJson } from './json-scan.ts'
import type { Piece, Reading } from './piece.ts'
import { mayHoldReport } from './resemblance.ts'
import { shipperFieldTest } from './shipper.ts'
import { unwrap } from './unwrap.ts'

/** Kibana writes `-` for a field that a document lacks. */
const EMPTY_CELLS = new Set(['', '-', '(empty)', '(null)'])

const NUMBER_COLUMN = /^(?:ell?apsed_milli|timestamp)$/
const SPACED_GROUPS = /^\d{1,3}(?:[ '\u2019]\d{3}){1,6}(?:[.,]\d+)?$/
const DOTTED_GROUPS = /^[1-9]\d{0,2}(?:\.\d{3}){1,6}(?:,\d+)?$/
const DOT_GUESSED =
  'With semicolons between cells, a number such as 1.250 was read as 1250, since agents count whole ms.'

/** A number without the marks that a spreadsheet puts between its thousands. `readReport` knows commas itself. */
function ungrouped(cell: string, delimiter: string, reading: Reading): string {
  const text = cell.normalize('NFKC')
  const isAmbiguous = /^\d+\.\d+$/.test(text)
  if (SPACED_GROUPS.test(text)) return text.replace(/[^\d.,]/g, '').replace(',', '.')
  if (!DOTTED_GROUPS.test(text) || (isAmbiguous && delimiter !== ';')) return text
  if (isAmbiguous) reading.guesses.add(DOT_GUESSED)
  return text.replaceAll('.', '').replace(',', '.')
}

function isTotal([label = '', ...rest]: string[]): boolean {
  return /^ ?(?:grand |sub)?(?:totals?|sum):? ?$/i.test(label) && !rest.some((cell) => /\p{L}/u.test(cell))
}

/** A cell of an unknown column, as the value that was flattened into it. */
function cellValue(cell: string, reading: Reading): unknown {
  if (/^(?:true|false)$/i.test(cell)) return cell.toLowerCase() === 'true'
  if (cell[0] !== '{' && cell[0] !== '[') return String(Number(cell)) === cell && isFinite(+cell) ? Number(cell) : cell
  const { isWhole, end, depth } = scanValue(cell, 0)
  return isWhole && end === cell.length && depth < limits.nesting ? JSON.parse(strictJson(cell, reading)) : cell
}

/** Gives the function that reads the cells of a row under these columns. */
export function rowReader({ columns, delimiter }: CsvHeader, reading: Reading): (cells: string[]) => Piece[] {
  const isAdded = shipperFieldTest(columns)
  // Kibana's table calls `@timestamp` "Time", and a column with no name is a row number.
  const isOwn = columns.map((name) => name !== '' && name !== 'Time' && !isAdded(name))
  const isText = columns.map((name) => REPORT_COLUMNS.includes(name.replace(/\.keyword$/, '')))
  const textColumns = TEXT_COLUMNS.map((name) => columns.indexOf(name)).filter((index) => index >= 0)
  const place = { reading, standsAlone: true, isLogged: textColumns.length > 0, wrappers: 0, searchText }

  return (cells) => {
    if (isTotal(cells))
      return [{ kind: 'other', reason: 'This row holds totals, not a report.', excerpt: cells.join() }]
    let broken: Piece[] = []
    for (const index of textColumns) {
      const cell = cells[index] ?? ''
      const pieces = mayHoldReport(cell) ? searchText(cell, place) : []
      if (pieces.some(({ kind }) => kind === 'report')) return pieces
      if (pieces.length > 0) broken = pieces
    }
    const fields: [string, unknown][] = []
    cells.forEach((padded, index) => {
      const cell = padded.trim()
      if (!isOwn[index] || EMPTY_CELLS.has(cell)) return
      const name = columns[index] as string
      if (NUMBER_COLUMN.test(name)) fields.push([name, ungrouped(cell, delimiter, reading)])
      else fields.push([name, isText[index] ? cell : cellValue(cell, reading)])
    })
    const json = unflatten(fields, reading)
    const pieces = unwrap({ json, depth: scanValue(json, 0).depth }, place)
    return broken.length > 0 && pieces[0]?.kind === 'other' ? broken : pieces
  }
}
