import { readDate, readEpoch } from './time.ts'

/**
 * Readers of one field's value, as JSON, CSV and Elasticsearch spell it.
 * Each gives `null` for a value that is absent and `undefined` for one that can't be read.
 */
export type Field<T> = T | null | undefined

const ABSENT = new Set(['', '-', 'N/A', 'n/a', 'None', 'null', 'NULL', 'undefined', 'NaN'])
const LONE_SURROGATE = /\p{Surrogate}/gu
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i
const GROUPED = /^[1-9]\d{0,2}(,\d{3})+(\.\d+)?$/
const DECIMAL_COMMA = /^\d+,\d+$/
const MAX_ELAPSED_MS = 365 * 86_400_000

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value)
}

/** Adds a field of any name. Plain assignment of `__proto__` would set the prototype. */
export function setField(fields: Record<string, unknown>, name: string, value: unknown): void {
  if (name !== '__proto__') fields[name] = value
  else Object.defineProperty(fields, name, { value, enumerable: true })
}

/** Elasticsearch's `fields` wraps every value in a list. */
function unwrap(value: unknown): unknown {
  return Array.isArray(value) && value.length <= 1 ? value[0] : value
}

/** Text as typed. */
export function readText(field: unknown): Field<string> {
  const value = typeof field === 'string' ? field : unwrap(field)
  if (typeof value === 'string') {
    if (value.length < 10 && ABSENT.has(value.trim())) return null
    return (value as string & { isWellFormed(): boolean }).isWellFormed()
      ? value
      : value.replace(LONE_SURROGATE, '\ufffd')
  }
  if (typeof value === 'number') return Number.isFinite(value) ? String(value) : undefined
  return value === null || value === undefined ? null : undefined
}

/** An id, a handler or a type. */
export function readName(field: unknown): Field<string> {
  const text = readText(field)
  if (!text) return text
  const name = text.trim()
  return name.length < 10 && ABSENT.has(name) ? null : name
}

export function readId(field: unknown): Field<string> {
  const id = readName(field)
  return id && id.length < 10 && /^N\/A\.\d+$/.test(id) ? null : id
}

/** A list of names, or a cell that holds one: as JSON, as Python prints it, or with commas between. */
export function readNames(field: unknown): Field<string[]> {
  const items = typeof field === 'string' ? field.replace(/[[\]"']/g, '').split(',') : field
  if (!Array.isArray(items)) return field === null || field === undefined ? null : undefined
  const names = items.map(readName)
  if (names.includes(undefined)) return undefined
  const present = names.filter((name) => typeof name === 'string')
  return present.length > 0 ? present : null
}

export function readNumber(field: unknown): Field<number> {
  if (typeof field === 'number') return field
  const text = readName(field)
  if (typeof text !== 'string') return text
  if (DECIMAL.test(text)) return Number(text)
  if (GROUPED.test(text)) return Number(text.replaceAll(',', ''))
  return DECIMAL_COMMA.test(text) ? Number(text.replace(',', '.')) : undefined
}

export function readElapsed(field: unknown): Field<number> {
  const ms = readNumber(field)
  if (typeof ms !== 'number') return ms
  return ms >= 0 && ms <= MAX_ELAPSED_MS ? Math.abs(ms) : undefined
}

/** A date or a count since the epoch: dialects put either in any of their time fields. */
export function readTime(field: unknown): Field<number> {
  const atMs = typeof field === 'string' ? readDate(field) : null
  if (atMs !== null) return atMs
  const count = readNumber(field)
  if (count === null) return null
  return (count === undefined ? readDate(readName(field) ?? '') : readEpoch(count)) ?? undefined
}
