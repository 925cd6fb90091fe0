import { parse } from 'csv-parse/sync'
import { TELLING_FIELDS } from './resemblance.ts'

const DELIMITERS = [',', ';', '\t', '|']
const MAX_HEADER_LENGTH = 64 * 1024
const COLUMN_NAME = /^[^{}]{0,200}$/

/** Columns that hold a whole log line or document, in exports from Kibana, Grafana, Splunk and CloudWatch. */
export const TEXT_COLUMNS = ['event.original', '_source', 'document', 'message', '@message', 'log', 'line', '_raw']

/** Columns whose cells are text, whatever they look like. */
export const REPORT_COLUMNS = [...TELLING_FIELDS, '@type', 'type', 'timestamp', 'parent_thread_id', 'endpoint']

const KNOWN_COLUMNS = new Set([...TEXT_COLUMNS, ...REPORT_COLUMNS])
const SUFFICIENT_COLUMNS = new Set([...TEXT_COLUMNS, 'msg_id', 'for_id'])
const TIME_OR_SENTENCE = /\d[:.-]\d|\S \S+ \S+ \S/
const KNOWN_WORD = /time|msg.id|for.id|thread.id|pthid|handler|outcome|message|log|line|_source|_raw|document|original/i

export interface CsvHeader {
  delimiter: string
  columns: string[]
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

/** People retype a header as `Msg ID`, and exports of whole hits spell it `_source.msg_id`. */
function columnName(cell: string): string {
  const name = cell.trim().replace(/^_source\./, '')
  const plain = name.toLowerCase().replace(/[\s-]+/g, '_')
  return KNOWN_COLUMNS.has(plain) ? plain : name
}

export function isKnownColumn(cell: string): boolean {
  return cell.length < 40 && KNOWN_WORD.test(cell) && KNOWN_COLUMNS.has(columnName(cell).replace(/\.keyword$/, ''))
}

/** The header that this line is, if it names the columns of reports or of log lines. */
export function readHeader(line: string): CsvHeader | undefined {
  if (line.length > MAX_HEADER_LENGTH || line.includes('{') || !KNOWN_WORD.test(line)) return undefined
  let best: CsvHeader | undefined
  let bestCount = 0
  for (const delimiter of DELIMITERS) {
    const columns = cellsOf(line, delimiter)?.map(columnName) ?? []
    const known = columns.filter(isKnownColumn)
    // A line of a log can have the word `message` between commas too, but it has a time or a sentence as well.
    const isHeader =
      known.length > 1 ||
      (known.some((name) => SUFFICIENT_COLUMNS.has(name)) && !columns.some((name) => TIME_OR_SENTENCE.test(name)))
    if (isHeader && known.length > bestCount && columns.every((name) => COLUMN_NAME.test(name))) {
      best = { delimiter, columns }
      bestCount = known.length
    }
  }
  return best
}
