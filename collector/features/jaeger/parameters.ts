import parseDuration from 'parse-duration'
import { z } from 'zod'
import { parameter } from '../../base/api.ts'

const GO_DURATION = /^(0|((\d+(\.\d*)?|\.\d+)(ns|us|µs|μs|ms|s|m|h))+)$/
const NOT_TAGS = 'expected a JSON object such as {"error":"true"}'
const MAX_TAGS = 32

export const textParameter = parameter(z.string())
export const countParameter = parameter(z.coerce.number().min(0).max(Number.MAX_SAFE_INTEGER).transform(Math.floor))

/** A duration as Go writes it, parsed to milliseconds. */
export const durationParameter = parameter(
  z
    .string()
    .max(64)
    .regex(GO_DURATION, 'expected a duration such as 1.2s, 100ms or 500us')
    .transform((text) => parseDuration(text.replace(/[µμ]/g, 'u')) ?? 0),
).describe('Of one span: 1.2s, 100ms, 500us')

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}

export const tagsParameter = parameter(
  z
    .string()
    .transform(parseJson)
    .pipe(z.record(z.string(), z.union([z.string(), z.number(), z.boolean()]).transform(String), { error: NOT_TAGS }))
    .refine((tags) => Object.keys(tags).length <= MAX_TAGS, `expected ${MAX_TAGS} tags at most`),
).describe('A JSON object of tags that one span must have')

/** Jaeger's older form, `tag=key:value`, which may be repeated. */
export const tagPairsParameter = parameter(
  z
    .union([z.string().transform((pair) => [pair]), z.array(z.string())])
    .pipe(z.array(z.string().includes(':', { error: 'expected key:value' })).max(MAX_TAGS))
    .transform((pairs) => Object.fromEntries(pairs.map((pair) => pair.split(/:(.*)/s, 2) as [string, string]))),
).describe('key:value')

export const traceIdParameters = z.object({ id: z.string().describe('A trace id, or a thread, message or hop id') })

/** API v3 takes each parameter as `service_name` and as `serviceName`. */
export function inBothCases<Shape extends z.ZodRawShape>(shape: Shape): Shape {
  const camel = Object.entries(shape).map(([name, schema]) => [
    name.replace(/_(\w)/g, (_, letter: string) => letter.toUpperCase()),
    schema,
  ])
  return { ...shape, ...Object.fromEntries(camel) }
}

/** What `inBothCases` has read, under the first of the two names. */
export function inSnakeCase<Query extends object>(query: Query): Query {
  const given = Object.entries(query).filter(([, value]) => value !== undefined)
  return Object.fromEntries(
    given.map(([name, value]) => [name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`), value]),
  ) as Query
}
