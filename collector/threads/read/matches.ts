import { originOf } from '../../../protocol/origin.ts'
import { clip } from '../../base/text.ts'
import { keyOf } from '../../clickhouse/key.ts'
import type { Parameters } from '../../clickhouse/pool.ts'
import type { Match } from './schemas.ts'

// What the search box finds. `q` is what was typed, without the space around it, and `text` is that in lower case.

const MAX_WORDS = 8
const MAX_VALUE_LENGTH = 200
const Q = '{q: String}'
const TEXT = '{text: String}'
const KEYS = '{qKeys: Array(UInt64)}'
const hasWords = (text: string): string => `arrayAll(word -> position(${text}, word) > 0, {words: Array(String)})`
const TAG = `arrayFirst(pair -> lowerUTF8(pair) = ${TEXT} OR endsWith(lowerUTF8(pair), concat('=', ${TEXT})), tag_pairs)`
const ENDPOINT = `arrayFirst(origin -> position(origin, ${TEXT}) > 0, CAST(endpoint_origin, 'Array(String)'))`
const LINE = `arrayFirst(line -> ${hasWords('line')}, splitByChar('\\n', search_text))`

type Way = [by: Match['by'], condition: string, value: string]

const EXACT: Way[] = [
  ['thread-id', `id IN (${Q}, ${TEXT})`, 'id'],
  ['message-id', 'id = {matchedId: String}', Q],
  ['parent-id', `parent_id IN (${Q}, ${TEXT}) AND parent_id != ''`, 'parent_id'],
  ['connection', `hasAny(connection_keys, ${KEYS})`, Q],
  ['tag', `hasAny(other_keys, ${KEYS}) AND ${TAG} != ''`, TAG],
  ['record-or-trace-id', `hasAny(other_keys, ${KEYS})`, Q],
  ['endpoint', 'has(endpoint_origin, {qOrigin: String})', '{qOrigin: String}'],
]
const PARTIAL: Way[] = [
  ['thread-id', `positionCaseInsensitive(id, ${Q}) > 0`, 'id'],
  ['endpoint', `${ENDPOINT} != ''`, ENDPOINT],
  // A text may have line breaks of its own, so it is also looked for as it was typed.
  ['text', `position(search_text, {longestWord: String}) > 0 AND ${LINE} != ''`, LINE],
  ['text', `position(search_text, ${TEXT}) > 0`, TEXT],
]
const WAYS = [...EXACT, ...PARTIAL]

const anyOf = (ways: Way[]): string => `(${ways.map(([, condition]) => `(${condition})`).join(' OR ')})`

// A tag is found by the keys that record and trace ids are, so its own condition need only tell them apart.
export const MATCHES_EXACTLY = anyOf(EXACT.filter(([by]) => by !== 'tag'))
export const MATCHES_IN_PART = anyOf(PARTIAL)

/** The column that `readMatch` takes. */
export const MATCH_COLUMN = `multiIf(${WAYS.map(([, condition, value], index) => `${condition}, (${index}, ${value})`).join(', ')}, (0, '')) AS matched`

export interface MatchRow {
  matched?: [way: number, value: string]
}

export function readMatch({ matched }: MatchRow): Match | undefined {
  if (!matched) return undefined
  const [way, value] = matched
  return { by: (WAYS[way] as Way)[0], value: clip(value, MAX_VALUE_LENGTH), exact: way < EXACT.length }
}

/** The ids under which a message may have been reported, for one that was typed. */
export function spellingsOf(typed: string): string[] {
  const q = typed.trim()
  return [...new Set([typed, q, q.toLowerCase(), q.toUpperCase()])].filter(Boolean)
}

/** What the conditions bind. `matchedId` is the thread that has `typed` as a message id or hop id. */
export function matchParameters(typed: string, matchedId: string | undefined): Parameters {
  const q = typed.trim() || typed
  const text = q.toLowerCase()
  const words = text.split(/\s+/).filter(Boolean)
  const longest = words.toSorted((a, b) => b.length - a.length).slice(0, MAX_WORDS)
  // People paste a trace id within its traceparent.
  const traceId = text.replace(/^\w\w-(\w{32})-\w{16}-\w\w$/, '$1')
  return {
    q,
    text,
    words: longest,
    longestWord: longest[0] ?? text,
    matchedId: matchedId ?? q,
    qKeys: [q, text, traceId].map(keyOf),
    qOrigin: originOf(q) ?? '',
  }
}
