import { isObject } from '../../protocol/field.ts'
import { LONGEST_NAME } from './columns.ts'
import type { Fields } from './resemblance.ts'

const TYPED_VALUE = /^(?:[a-z]+Value|values)$/

/** The text in a string, or in the list of bytes that journald writes for a line with a control character. */
export function textIn(value: unknown): string | undefined {
  if (typeof value === 'string') return value
  const isBytes = Array.isArray(value) && value.every((byte) => Number.isInteger(byte) && byte >= 0 && byte < 256)
  return isBytes ? Buffer.from(value).toString() : undefined
}

function nameOf(column: unknown): unknown {
  return isObject(column) ? (column.key ?? column.field ?? column.name) : column
}

function isNameList(list: unknown): list is unknown[] {
  return Array.isArray(list) && list.length > 0 && list.every((column) => typeof nameOf(column) === 'string')
}

function isPairList(list: unknown): list is Fields[] {
  return isNameList(list) && list.every((pair) => isObject(pair) && 'value' in pair && Object.keys(pair).length <= 3)
}

/** A value without the wrappers that name its type, such as OTLP's `{"intValue": "5"}`. */
function untyped(value: unknown): unknown {
  if (isPairList(value)) return Object.fromEntries(value.map((pair) => [nameOf(pair), untyped(pair.value)]))
  if (Array.isArray(value)) return value.map(untyped)
  if (!isObject(value)) return value
  const [name, ...others] = Object.keys(value)
  if (name === undefined) return null
  return others.length === 0 && TYPED_VALUE.test(name) ? untyped(value[name]) : value
}

/**
 * The records that a value spells in another way, or `undefined` if it does not. A list of names with values is one
 * record. A list of columns beside a list of rows is a record a row.
 */
export function recordsIn(value: unknown): unknown[] | undefined {
  if (isPairList(value)) {
    // With a name twice, it is a list of records, each with a key and a value.
    return new Set(value.map(nameOf)).size === value.length ? [untyped(value)] : undefined
  }
  const lists = isObject(value) ? Object.values(value).filter((member) => Array.isArray(member)) : []
  const rows = lists.find((list): list is unknown[][] => list.length > 0 && list.every(Array.isArray))
  const columns = rows && lists.find((list) => list.length === rows[0]?.length && isNameList(list))
  if (!columns?.every((column) => String(nameOf(column)).length <= LONGEST_NAME)) return undefined
  return rows?.map((row) => Object.fromEntries(row.map((cell, index) => [nameOf(columns[index]), cell])))
}
