import { stringify } from 'csv-stringify/sync'

export type Cell = string | number | null | undefined

/** Strangers choose some of the text, so a cell that a spreadsheet would run as a formula gets a `'` before it. */
export function csvLines(rows: Cell[][]): string {
  return stringify(rows, { escape_formulas: true, record_delimiter: 'windows', quoted_match: /[;\t\r\n]/ })
}

export function csvHeaders(fileName: string): Record<string, string> {
  return { 'content-type': 'text/csv; charset=utf-8', 'content-disposition': `attachment; filename="${fileName}"` }
}
