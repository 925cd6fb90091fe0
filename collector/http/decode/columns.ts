import { isObject } from '../../../protocol/field.ts'
import { limits } from '../../base/limits.ts'
import { restoreTimes } from './column-times.ts'
import { CHARACTERS_PER_STEP, type Reading } from './piece.ts'

const KEYWORD = /\.keyword$/

type Fields = Record<string, unknown>

/** Puts a value at a dotted path. False if another value is in the way. */
function setAtPath(fields: Fields, path: string[], value: unknown): boolean {
  let parent = fields
  for (const name of path.slice(0, -1)) {
    const child = Object.hasOwn(parent, name) ? parent[name] : (parent[name] = Object.create(null))
    if (!isObject(child)) return false
    parent = child
  }
  const name = path.at(-1) as string
  if (!Object.hasOwn(parent, name)) parent[name] = value
  return parent[name] === value
}

/**
 * The JSON text of the object that was flattened into these columns, in CSV or in the `fields` of an Elasticsearch hit.
 * `vendor.build` goes back inside `vendor`, and `handler.keyword` is Elasticsearch's copy of `handler`.
 */
export function unflatten(columns: [name: string, value: unknown][], reading: Reading): string {
  const fields: Fields = Object.create(null)
  const names = new Set(columns.map(([name]) => name))
  for (const [column, value] of columns) {
    const name = column.replace(KEYWORD, '')
    if (name !== column && names.has(name)) continue
    const path = name.split('.')
    reading.step(2 * path.length - 1 + name.length / CHARACTERS_PER_STEP)
    const isPath = path.length < limits.nesting && !path.includes('') && !path.includes('__proto__')
    if (!isPath || !setAtPath(fields, path, value)) fields[name] ??= value
  }
  restoreTimes(fields, reading)
  return JSON.stringify(fields)
}
