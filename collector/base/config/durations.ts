import parseDuration from 'parse-duration'
import { z } from 'zod'

const WITH_UNITS = /^(\d+(\.\d+)?\s*(ms|s|m|h|d|w|y)\s*)+$/

/** A length of time such as `90s` or `1h30m`, read as milliseconds. */
export const durationSchema = z
  .string({ error: 'expected a duration with a unit, such as 30s, 5m, 12h or 30d' })
  .regex(WITH_UNITS, 'expected a duration with a unit, such as 30s, 5m, 12h or 30d')
  .transform((text) => Math.round(parseDuration(text) ?? 0))
  .refine((ms) => ms > 0, 'must be longer than zero')

export interface StallAfter {
  defaultMs: number
  /** By protocol name, such as `issue-credential`. */
  byProtocolMs: Record<string, number>
}

const DEFAULT_MS = 5 * 60_000

function splitEntries(text: string): Record<string, string> {
  const entries = text.split(',').map((entry) => entry.split('=').map((part) => part.trim()))
  return Object.fromEntries(
    entries.map(([first = '', ...rest]) => (rest.length ? [first, rest.join('=')] : ['default', first])),
  )
}

/** `5m`, or `5m,issue-credential=1h`, or the same as a map in which `default` names the rest. */
export const stallAfterSchema = z
  .union([z.string().transform(splitEntries), z.record(z.string(), z.string())], {
    error: 'expected a duration with a unit, such as 5m, or one for each protocol',
  })
  .pipe(z.record(z.string(), durationSchema))
  .transform(({ default: defaultMs = DEFAULT_MS, ...byProtocolMs }): StallAfter => ({ defaultMs, byProtocolMs }))
