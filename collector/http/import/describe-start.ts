import { redactSecrets } from '../../../protocol/secrets.ts'
import { clip } from '../../base/text.ts'
import { cellsOf, DELIMITERS } from '../../decode/csv-header.ts'

const LISTED_NAMES = 12
const FIELD_NAME = /[{,]\s*"([^"\\]{1,60})"\s*:/g
const COLUMN_NAME = /^(?!.*\d:\d)[^{}]{0,60}$/

function listed(names: string[]): string {
  const distinct = [...new Set(names.map((name) => name.trim()).filter(Boolean))]
  return distinct.slice(0, LISTED_NAMES).join(', ') + (distinct.length > LISTED_NAMES ? ' and more' : '')
}

/** Says what a file is, from the start of its text, so that the user can tell a wrong file from a wrong export. */
export function describeStart(start: string): string {
  const text = start.trimStart()
  if (text === '') return 'nothing'
  if ((text.match(/[^\P{Cc}\s]|\ufffd/gu)?.length ?? 0) > text.length / 50) return 'binary data'
  const fields = /^[[\s]*\{/.test(text) ? Array.from(text.matchAll(FIELD_NAME), ([, name = '']) => name) : []
  if (fields.length > 0) return `JSON with the fields ${listed(fields)}`
  const [first = '', second = ''] = text.split(/[\r\n]+/, 2)
  for (const delimiter of DELIMITERS) {
    const columns = cellsOf(first, delimiter) ?? []
    const isTable = columns.length > 1 && (second === '' || second.includes(delimiter))
    if (isTable && columns.every((name) => COLUMN_NAME.test(name))) return `a table with the columns ${listed(columns)}`
  }
  return `text that starts ${clip(redactSecrets(JSON.stringify(first)), 100)}`
}
