import { readFileSync } from 'node:fs'
import { isMap, isNode, isScalar, LineCounter, parseDocument, visit } from 'yaml'
import { TextReader } from '../encoding.ts'
import { UserError } from '../errors.ts'

export interface ConfigFile {
  values: Record<string, unknown>
  /** `file:line` of the value at this path, or of the nearest thing around it. */
  placeOf(path: PropertyKey[]): string
}

function readBytes(path: string): Buffer {
  try {
    return readFileSync(path)
  } catch (cause) {
    throw new UserError(`Cannot read the config file ${path} (${(cause as NodeJS.ErrnoException).code}).`, { cause })
  }
}

/** The parser takes only LF and CRLF for line ends. With any other, a first comment would hide the whole file. */
const LINE_END = /\r*\n|[\r\u0085\u2028\u2029]/g
/** Text copied from a web page has no-break spaces, which YAML does not take for spacing. */
const ODD_SPACE = /[^\S \t\n\ufeff]/

export function readConfigFile(path: string): ConfigFile {
  const reader = new TextReader()
  // Files that were joined may each have brought a byte-order mark.
  const text = reader
    .read(readBytes(path), true)
    .replace(LINE_END, '\n')
    .replace(/^\ufeff+/gm, '')
  const lineCounter = new LineCounter()
  const document = parseDocument(text, { lineCounter, prettyErrors: false })
  const placeAt = (offset = 0): string => `${path}:${lineCounter.linePos(offset).line}`
  const faultAt = (offset: number | undefined, message: string): UserError =>
    new UserError(`${placeAt(offset)}: ${message}`)

  const [fault] = document.errors
  if (fault) {
    const oddSpace = text.search(ODD_SPACE)
    const hint = oddSpace < 0 ? '' : `. Line ${lineCounter.linePos(oddSpace).line} has a no-break or other odd space.`
    throw faultAt(
      fault.pos[0],
      (fault.code === 'MULTIPLE_DOCS' ? 'expected one YAML document only' : fault.message) + hint,
    )
  }
  visit(document, {
    Alias(_key, alias) {
      if (!alias.resolve(document)) throw faultAt(alias.range?.[0], 'a value that starts with "*" needs quotes')
    },
    // A wrong guess at a code page does a comment no harm, but a name would silently match nothing.
    Scalar(_key, { range }) {
      if (reader.hasGuessed && /\P{ASCII}/u.test(text.slice(range?.[0], range?.[1]))) {
        throw faultAt(range?.[0], 'the file is not valid UTF-8, so this value cannot be read. Save it as UTF-8.')
      }
    },
  })
  const values: unknown = document.toJS() ?? {}
  if (typeof values !== 'object' || Array.isArray(values)) throw faultAt(0, 'expected "name: value" lines')

  function placeOf(keys: PropertyKey[]): string {
    if (!keys.length) return placeAt()
    const parent = document.getIn(keys.slice(0, -1), true)
    const node = isMap(parent)
      ? parent.items.find(({ key }) => isScalar(key) && key.value === keys.at(-1))?.key
      : document.getIn(keys, true)
    return isNode(node) ? placeAt(node.range?.[0]) : placeOf(keys.slice(0, -1))
  }
  return { values: values as Record<string, unknown>, placeOf }
}

/** The file's values, with each `{ $env: NAME }` replaced by that variable, so that the file need hold no secret. */
export function withVariables(file: ConfigFile, environment: NodeJS.ProcessEnv): ConfigFile['values'] {
  function resolve(value: unknown, path: PropertyKey[]): unknown {
    if (Array.isArray(value)) return value.map((item, index) => resolve(item, [...path, index]))
    if (typeof value !== 'object' || value === null) return value
    if (!('$env' in value) || Object.keys(value).length > 1)
      return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, resolve(item, [...path, key])]))
    const name = String(value.$env)
    if (environment[name]) return environment[name]
    throw new UserError(`${file.placeOf(path)}: the variable ${name} is not set.`)
  }
  return resolve(file.values, []) as ConfigFile['values']
}
