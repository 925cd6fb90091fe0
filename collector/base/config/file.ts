import { readFileSync } from 'node:fs'
import { isMap, isNode, isScalar, LineCounter, parseDocument } from 'yaml'
import { UserError } from '../errors.ts'

export interface ConfigFile {
  values: Record<string, unknown>
  /** `file:line` of the value at this path, or of the nearest thing around it. */
  placeOf(path: PropertyKey[]): string
}

function readText(path: string): string {
  try {
    const bytes = readFileSync(path)
    return new TextDecoder(bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf-16le' : 'utf-8').decode(bytes)
  } catch (cause) {
    throw new UserError(`Cannot read the config file ${path} (${(cause as NodeJS.ErrnoException).code}).`, { cause })
  }
}

export function readConfigFile(path: string): ConfigFile {
  const lineCounter = new LineCounter()
  const document = parseDocument(readText(path), { lineCounter, prettyErrors: false })
  const placeAt = (offset = 0): string => `${path}:${lineCounter.linePos(offset).line}`

  const [fault] = document.errors
  if (fault) throw new UserError(`${placeAt(fault.pos[0])}: ${fault.message}`)
  const values: unknown = document.toJS() ?? {}
  if (typeof values !== 'object' || Array.isArray(values))
    throw new UserError(`${placeAt()}: expected "name: value" lines`)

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
