import { remember } from './remember.ts'

export const DIDCOMM_PREFIX = 'https://didcomm.org/'
export const LEGACY_PREFIX = 'did:sov:BzCbsNYhMrjHiqZDTUASHg;spec/'

/** A message type URI (Aries RFC 0003): `<prefix><family>/<major>.<minor>/<name>`. */
export interface TypeUri {
  /** Whose protocol it is. Every spelling of the community's prefix gives `DIDCOMM_PREFIX`. */
  prefix: string
  /** It was spelled with `LEGACY_PREFIX`. */
  legacy: boolean
  family: string
  /** `family` as `fold` gives it. */
  foldedFamily: string
  version: string
  major: number
  minor: number
  name: string
  /** `name` as `fold` gives it. */
  foldedName: string
  /** The same for every spelling and minor version of a protocol. */
  protocolKey: string
  /** Messages that mean the same in every protocol. */
  generic: 'forward' | 'problem-report' | 'ack' | null
}

const COMMUNITY_PREFIX = /^(https?:\/\/(www\.)?didcomm\.org\/(spec\/)?|did:sov:BzCbsNYhMrjHiqZDTUASHg;spec\/)$/i
const VERSION = /^(\d{1,6})(?:\.(\d{1,6})(?:[.+-][\w.+-]*)?)?$/
const DELIMITERS = ['/', '?', '&', ':', ';', '=', '#']

/** Agents disagree on case, hyphens and underscores: `trust_ping`, `trust-ping`, `coordinatemediation`. */
export function fold(name: string): string {
  return name.toLowerCase().replace(/[-_]/g, '')
}

/** Every protocol's problem report has this name, once it is folded. */
export const PROBLEM_REPORT_NAME = 'problemreport'

export function isProblemReportName(name: string | null): boolean {
  return name !== null && fold(name) === PROBLEM_REPORT_NAME
}

export function canonicalPrefix(prefix: string): string {
  return COMMUNITY_PREFIX.test(prefix) ? DIDCOMM_PREFIX : prefix
}

export function protocolKey(prefix: string, family: string, major: number): string {
  return `${canonicalPrefix(prefix)}${fold(family)}/${major}`
}

/** `null` for what is no type URI, such as the class names that ACA-Py reports. */
export const parseTypeUri = remember((uri): TypeUri | null => {
  const parts = uri.split('/')
  const name = parts.pop()
  const version = VERSION.exec(parts.pop() ?? '')
  const head = parts.join('/')
  const familyStart = Math.max(...DELIMITERS.map((delimiter) => head.lastIndexOf(delimiter))) + 1
  const family = head.slice(familyStart)
  if (!name || !version || !family) return null

  const spelledPrefix = head.slice(0, familyStart)
  // Some controllers leave the community's prefix out.
  const prefix = canonicalPrefix(spelledPrefix || DIDCOMM_PREFIX)
  const major = Number(version[1])
  const foldedName = fold(name)
  return {
    prefix,
    legacy: prefix === DIDCOMM_PREFIX && /^did:/i.test(spelledPrefix),
    family,
    foldedFamily: fold(family),
    version: version[0],
    major,
    minor: Number(version[2] ?? 0),
    name,
    foldedName,
    protocolKey: protocolKey(prefix, family, major),
    generic: genericMeaning(prefix, family, foldedName),
  }
})

function genericMeaning(prefix: string, family: string, foldedName: string): TypeUri['generic'] {
  if (isProblemReportName(foldedName)) return 'problem-report'
  if (foldedName === 'ack') return 'ack'
  // RFC 0034's own examples spell the family `route`.
  const isRouting = prefix === DIDCOMM_PREFIX && /^rout(e|ing)$/i.test(family)
  return isRouting && foldedName === 'forward' ? 'forward' : null
}
