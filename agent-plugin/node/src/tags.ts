import { isObject } from '../../../protocol/field.ts'
import { TAG_LIMITS } from '../../../protocol/operator-fields.ts'
import type { Health } from './health.ts'
import type { TracedMessage } from './message.ts'
import type { MessageFacts, Settings } from './options.ts'

/** The operator's own names and values, such as `{ ticket: 'HELP-12' }`. A name with no value is left out. */
export type Tags = Readonly<Record<string, string | number | null | undefined>>

/** What a `tags` function may look at. */
export interface TagFacts extends MessageFacts {
  handler: string
  /** Your id for the connection, where it is known. On a forward, it is the connection to the recipient. */
  connectionId: string | undefined
}

export type ReportedTags = Record<string, string>

/** Gives a hop's tags, or `undefined` if it has none. It never throws. */
export type HopTags = (connectionId: string | undefined) => ReportedTags | undefined

/** `moreFacts` is read when the `tags` function is called, so a framework may fill it in after the hop has begun. */
export type Tagger = (message: TracedMessage, handler: string, moreFacts: object | undefined) => HopTags

/** The limits in words, for errors and warnings. */
export const VALID_TAGS =
  `an object of up to ${TAG_LIMITS.count} names of 1 to ${TAG_LIMITS.nameLength} characters, ` +
  `each with a whole number or up to ${TAG_LIMITS.valueLength} characters of text`

/** Keeps the tags that are within the limits. A long value is not cut, because a search matches whole values. */
export function readTags(given: unknown): { tags: ReportedTags | undefined; isValid: boolean } {
  // A promise and a `Map` have no members of their own, and would pass for no tags.
  if (!isObject(given) || Symbol.toStringTag in given) return { tags: undefined, isValid: false }
  const present = Object.entries(given).filter(([, value]) => value !== undefined && value !== null)
  const kept = present
    .map(([name, value]) => [name, Number.isSafeInteger(value) ? String(value) : value] as const)
    .filter(isWithinLimits)
    .slice(0, TAG_LIMITS.count)
  return { tags: kept.length > 0 ? Object.fromEntries(kept) : undefined, isValid: kept.length === present.length }
}

function isWithinLimits(tag: readonly [string, unknown]): tag is [string, string] {
  const [name, value] = tag
  return (
    name !== '' &&
    name.length <= TAG_LIMITS.nameLength &&
    typeof value === 'string' &&
    value.length <= TAG_LIMITS.valueLength
  )
}

/** Gives `undefined` if the option `tags` is not set. */
export function createTagger({ tags: option }: Settings, health: Health): Tagger | undefined {
  if (option === undefined) return undefined
  if (typeof option !== 'function') {
    const { tags } = readTags(option)
    return () => () => tags
  }

  const ask = (facts: TagFacts): ReportedTags | undefined => {
    try {
      const given: unknown = option(facts) ?? {}
      // An unhandled rejection would end the agent's process.
      if (given instanceof Promise) given.catch(() => {})
      const { tags, isValid } = readTags(given)
      if (!isValid) health.fault('bad tags', `left tags out: the "tags" function must return ${VALID_TAGS}`)
      return tags
    } catch (error) {
      health.fault('tags threw', 'the "tags" function threw, and the message went on without tags', error)
      return undefined
    }
  }

  return ({ id, type, protocol, threadId, parentThreadId }, handler, moreFacts) => {
    let last: { connectionId: string | undefined; tags: ReportedTags | undefined } | undefined
    return (connectionId) => {
      // A mediator may find the recipient's connection after the hop's first report.
      if (!last || last.connectionId !== connectionId) {
        const facts = { ...moreFacts, id, type, protocol, threadId, parentThreadId, handler, connectionId }
        last = { connectionId, tags: ask(facts) }
      }
      return last.tags
    }
  }
}
