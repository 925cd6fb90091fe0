import { isObject } from '../../protocol/field.ts'
import { limits } from '../base/limits.ts'
import { restoreTimes } from './column-times.ts'
import { CHARACTERS_PER_STEP, type Reading } from './piece.ts'
import { REPORT_FIELDS, TELLING_FIELDS, type Fields } from './resemblance.ts'
import { shipperFields } from './shipper.ts'

const KEYWORD = /\.keyword$/
const TYPE_SUFFIX = /_[a-z]$/
export const LONGEST_NAME = 200
const AFFIXED_FIELD = new RegExp(`^(|.*?[\\W_])(?:${TELLING_FIELDS.join('|')})(_[a-z])?$`)

/** People retype a header as `Msg ID`, and journald has `MSG_ID`. */
function respelled(name: string): string {
  const plain = name.toLowerCase().replace(/[\s-]+/g, '_')
  return REPORT_FIELDS.has(plain) ? plain : name
}

/**
 * The field of a report that each column holds, or `undefined` for a column that is no part of it. A service may put
 * the same prefix on every field, as in `jsonPayload.msg_id`, or a letter for its type behind, as in `msg_id_s`.
 */
export function fieldNames(columns: string[]): (string | undefined)[] {
  const names = columns.map((column) => respelled(column.trim()))
  const counts = new Map<string, number>()
  let best = { prefix: '', isTyped: false, count: 0 }
  for (const name of names) {
    const [, prefix, suffix] = (name.length <= LONGEST_NAME && AFFIXED_FIELD.exec(name.replace(KEYWORD, ''))) || []
    if (prefix === undefined) continue
    const affixes = `${prefix}*${suffix ? '_' : ''}`
    const count = (counts.get(affixes) ?? 0) + 1
    counts.set(affixes, count)
    if (count > best.count || (count === best.count && affixes === '*')) best = { prefix, isTyped: !!suffix, count }
  }
  return names.map((name) => {
    if (!name.startsWith(best.prefix) || (best.isTyped && !TYPE_SUFFIX.test(name))) return undefined
    return respelled(name.slice(best.prefix.length, best.isTyped ? -2 : undefined)) || undefined
  })
}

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
 * The JSON text of the object that was flattened into these columns, less those that a log service added.
 * `vendor.build` goes back inside `vendor`, and `handler.keyword` is Elasticsearch's copy of `handler`.
 */
export function unflatten(columns: [name: string, value: unknown][], reading: Reading): string {
  const fields: Fields = Object.create(null)
  const names = new Set(columns.map(([name]) => name))
  const added = shipperFields(Object.fromEntries(columns), { isRow: true })
  for (const [column, value] of columns) {
    const name = column.replace(KEYWORD, '')
    if (added.has(column) || (name !== column && names.has(name))) continue
    const path = name.split('.')
    reading.step(2 * path.length - 1 + name.length / CHARACTERS_PER_STEP)
    const isPath = path.length < limits.nesting && !path.includes('') && !path.includes('__proto__')
    if (!isPath || !setAtPath(fields, path, value)) fields[name] ??= value
  }
  restoreTimes(fields, reading)
  return JSON.stringify(fields)
}
