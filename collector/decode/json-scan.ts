import { CHARACTERS_PER_STEP, type Reading } from './piece.ts'

const QUOTE = 0x22
const COMMA = 0x2c
const COLON = 0x3a
const BACKSLASH = 0x5c
const NO_BREAK_SPACE = 0xa0
const OPEN_LIST = 0x5b
const OPEN_OBJECT = 0x7b
// In ASCII, each closing bracket comes two after its opening one.
const TO_CLOSER = 2

const SCALAR = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null|NaN|-?Infinity/y
const ESCAPE = /\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y

export interface Scan {
  isWhole: boolean
  /** The index just past the value, or else where it stops being JSON. */
  end: number
  /** Levels of objects and lists. */
  depth: number
  /** Where the objects and lists start that are still open at `end`. */
  open: number[]
}

/** A member of an object, or an element of a list. */
export interface Part {
  /** The member's name as written, without its quotes. Empty for an element. */
  key: string
  json: string
  depth: number
}

function skipSpace(text: string, from: number): number {
  for (let at = from; ; at++) {
    const code = text.charCodeAt(at)
    if (code !== 0x20 && code !== 0x0a && code !== 0x0d && code !== 0x09 && code !== NO_BREAK_SPACE) return at
  }
}

/** From inside a string: where its closing quote is, or else where it stops being a JSON string. */
export function stringEnd(text: string, from: number): number {
  for (let at = from; ; at++) {
    const code = text.charCodeAt(at)
    if (code === BACKSLASH) {
      ESCAPE.lastIndex = at
      if (!ESCAPE.test(text)) return at
      at = ESCAPE.lastIndex - 1
    } else if (code === QUOTE || !(code >= 0x20)) return at
  }
}

/**
 * Checks the JSON value that starts at `start`. Unlike `JSON.parse`, this builds nothing, allows text after the value,
 * and says where the value ends or breaks. It is as strict, but for what `strictJson` mends.
 */
export function scanValue(text: string, start: number): Scan {
  const open: number[] = []
  let depth = 0
  let at = start
  let expected: 'value' | 'key' | 'colon' | 'comma' = 'value'
  let closer = 0
  let isEmpty = false
  do {
    at = skipSpace(text, at)
    const code = text.charCodeAt(at)
    if (code === closer && (expected === 'comma' || isEmpty)) {
      open.pop()
      closer = text.charCodeAt(open.at(-1) ?? start) + TO_CLOSER
      expected = 'comma'
    } else if (expected === 'comma') {
      if (code !== COMMA) break
      expected = closer === OPEN_OBJECT + TO_CLOSER ? 'key' : 'value'
    } else if (expected === 'colon') {
      if (code !== COLON) break
      expected = 'value'
    } else if (code === QUOTE) {
      at = stringEnd(text, at + 1)
      if (text.charCodeAt(at) !== QUOTE) break
      expected = expected === 'key' ? 'colon' : 'comma'
    } else if (expected === 'key') {
      break
    } else if (code === OPEN_OBJECT || code === OPEN_LIST) {
      depth = Math.max(depth, open.push(at))
      closer = code + TO_CLOSER
      expected = code === OPEN_OBJECT ? 'key' : 'value'
    } else {
      SCALAR.lastIndex = at
      if (!SCALAR.test(text)) break
      at = SCALAR.lastIndex - 1
      expected = 'comma'
    }
    isEmpty = code === OPEN_OBJECT || code === OPEN_LIST
    at++
  } while (open.length > 0)
  return { isWhole: open.length === 0 && expected === 'comma', end: at, depth, open }
}

/** Mends a scanned value: Python writes `NaN` and `Infinity` bare, and a web page pastes with no-break spaces. */
export function strictJson(json: string, reading: Reading): string {
  if (!/NaN|Infinity|\xa0/.test(json)) return json
  reading.step(json.length / 8)
  const mend = (text: string): string => text.replaceAll('\xa0', ' ').replace(/NaN|-?Infinity/g, '"$&"')
  let mended = ''
  let at = 0
  for (let quote = json.indexOf('"'); quote >= 0; quote = json.indexOf('"', at)) {
    const end = stringEnd(json, quote + 1) + 1
    mended += mend(json.slice(at, quote)) + json.slice(quote, end)
    at = end
  }
  return mended + mend(json.slice(at))
}

/** The members or elements of a valid JSON object or list, as they are written. */
export function partsOf(json: string, reading: Reading): Part[] {
  const parts: Part[] = []
  reading.step(json.length / CHARACTERS_PER_STEP)
  for (let at = skipSpace(json, 1); at < json.length - 1;) {
    let key = ''
    if (json[0] === '{') {
      const keyEnd = stringEnd(json, at + 1)
      key = json.slice(at + 1, keyEnd)
      at = skipSpace(json, skipSpace(json, keyEnd + 1) + 1)
    }
    const { end, depth } = scanValue(json, at)
    reading.step()
    parts.push({ key, json: json.slice(at, end), depth })
    at = skipSpace(json, skipSpace(json, end) + 1)
  }
  return parts
}
