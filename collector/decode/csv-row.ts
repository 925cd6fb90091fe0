import { limits } from '../base/limits.ts'
import { unflatten } from './columns.ts'
import { originalOf, withoutCopies } from './copies.ts'
import type { CsvHeader } from './csv-header.ts'
import { searchText } from './json-finder.ts'
import { scanValue, strictJson } from './json-scan.ts'
import { isReportPiece, type Piece, type Reading } from './piece.ts'
import { mayHoldReport, REPORT_FIELDS, TELLING_FIELDS } from './resemblance.ts'
import { unwrap } from './unwrap.ts'

/** Kibana writes `-` for a field that a document lacks. */
const EMPTY_CELLS = new Set(['', '-', '(empty)', '(null)'])

/** Fields whose cells are text, whatever they look like. */
const TEXT_FIELDS = [...TELLING_FIELDS, '@type', 'type', 'parent_thread_id', 'endpoint']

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
  const isText = columns.map((name = '') => TEXT_FIELDS.includes(name.replace(/\.keyword$/, '')))
  const isLogged = !columns.includes('msg_id') && columns.some((name = '') => !REPORT_FIELDS.has(name))
  const place = { reading, standsAlone: true, isLogged, wrappers: 0, searchText }

  return (cells) => {
    if (isTotal(cells))
      return [{ kind: 'other', reason: 'This row holds totals, not a report.', excerpt: cells.join() }]
    const fields: [string, unknown][] = []
    const found: Piece[][] = []
    cells.forEach((padded, index) => {
      const cell = padded.trim()
      const name = columns[index]
      const lines = !isText[index] && cell.includes('{') && mayHoldReport(cell) ? searchText(cell, place) : []
      if (lines.length > 0) found.push(lines)
      if (name === undefined || EMPTY_CELLS.has(cell)) return
      if (NUMBER_COLUMN.test(name)) fields.push([name, ungrouped(cell, delimiter, reading)])
      else fields.push([name, isText[index] ? cell : cellValue(cell, reading)])
    })
    const json = unflatten(fields, reading)
    const inner = withoutCopies(found, true)
    const own = unwrap({ json, depth: scanValue(json, 0).depth }, place)
    const report = own.find(isReportPiece)
    return report ? (originalOf(report, inner) ?? own) : inner.length > 0 ? inner : own
  }
}
