import { z } from 'zod'
import { readTagText } from '../../../protocol/tag.ts'
import { MAX_PAGE_SIZE, parameter, timeSchema } from '../../base/api.ts'
import { resultSchema, statusSchema, threadSummarySchema } from '../../reconstruct/model/thread.ts'

function listOf<Value extends string>(values: z.ZodType<Value, Value>): z.ZodType<Value[], string> {
  return z
    .string()
    .transform((text) => text.split(',') as Value[])
    .pipe(z.array(values))
}

const tagSchema = z.string().transform(readTagText).pipe(z.string('expected name=value, such as user=471'))
const tagsSchema = z.union([z.string().transform((one) => [one]), z.array(z.string())]).pipe(z.array(tagSchema).max(16))

export const threadFilterSchema = z.object({
  status: parameter(listOf(statusSchema)).describe('One status, or several with commas between'),
  result: parameter(listOf(resultSchema)).describe('One result, or several with commas between'),
  tenant: parameter(z.string()).describe('A tenant that reported on the thread'),
  release: parameter(z.string()).describe('A release that reported on the thread'),
  id: parameter(z.string()).describe('Exactly this thread id'),
  handler: parameter(z.string()).describe('A handler that reported on the thread, or its group'),
  fromHandler: parameter(z.string()).describe('With `handler`: a message went straight from this one to it'),
  protocol: parameter(z.string()).describe('A name, or a name and version: `didexchange/1.1`'),
  q: parameter(z.string().max(2048)).describe(
    'In any case: a whole id, tag value, `name=value` or endpoint; or else part of a thread id or endpoint, or words from an outcome or a record’s error',
  ),
  tag: parameter(tagsSchema).describe('`name=value`, exactly as an agent set it. If repeated, a thread has them all'),
  linked: parameter(z.stringbool()).describe(
    'With `tag`: also the threads on its connections that have no tag of that name, as in a history',
  ),
  stoppedAt: parameter(z.string()).describe('The name of the last step that it reached, as in `/api/protocols`'),
  importedSince: parameter(timeSchema).describe('An import brought one of its reports at or after this time'),
  connection: parameter(z.string()).describe('A handler’s own id for a connection'),
  endpoint: parameter(z.string()).describe('A message was sent to this origin'),
  problem: parameter(z.string()).describe('An `id` from `/api/problems`'),
  routine: parameter(z.enum(['hidden', 'shown'])).describe('`hidden` leaves out untroubled pickup and mediation'),
  imported: parameter(z.stringbool()).describe('Whether any of its reports was imported'),
  by: parameter(z.enum(['heard', 'started'])).describe(
    'With `started`, `from`, `to` and the order go by the thread’s own start',
  ),
  from: parameter(timeSchema).describe('First heard of at or after this time'),
  to: parameter(timeSchema).describe('First heard of at or before this time'),
  minDurationMs: parameter(z.coerce.number().min(0).max(Number.MAX_SAFE_INTEGER)),
  kind: parameter(z.enum(['thread', 'forward'])).describe('`forward` lists the forwards that cannot be joined'),
})

export const threadQuerySchema = threadFilterSchema.extend({
  sort: parameter(z.enum(['newest', 'oldest', 'duration'])).describe('`duration` is longest first'),
  limit: parameter(z.coerce.number().int().min(1)).describe(`50 by default; a page holds ${MAX_PAGE_SIZE} at most`),
  cursor: parameter(z.string()).describe('`next` from the page before'),
})

export const matchSchema = z
  .object({
    by: z.enum(['thread-id', 'message-id', 'parent-id', 'connection', 'tag', 'record-or-trace-id', 'endpoint', 'text']),
    value: z.string().describe('What the thread has there. A text is in lower case'),
    exact: z.boolean().describe('Exact matches are listed before all others'),
  })
  .meta({ id: 'Match' })

export const threadPageSchema = z.object({
  threads: z.array(threadSummarySchema.extend({ match: matchSchema.optional().describe('With `q`: what matched') })),
  next: z.string().nullable(),
})

export const histogramSchema = z.object({
  from: z.iso.datetime(),
  to: z.iso.datetime(),
  bucketMs: z.number(),
  buckets: z
    .array(z.object({ at: z.iso.datetime(), counts: z.record(statusSchema, z.number()) }))
    .describe('Only those that hold a thread'),
})

export const storedReportsSchema = z.object({
  reports: z.array(
    z.object({
      receivedAt: z.iso.datetime(),
      imported: z.boolean(),
      body: z.string().describe('The JSON text as it came, but for secrets in URLs'),
    }),
  ),
})

export const statsSchema = z.object({
  reports: z.number().describe('Distinct stored reports'),
  threads: z.number(),
  backlog: z.number().describe('Reports accepted but not yet stored and assembled. A tenant is told only 0 or 1'),
})

export type ThreadFilter = z.infer<typeof threadFilterSchema>
export type ThreadQuery = z.infer<typeof threadQuerySchema>
export type ThreadPage = z.infer<typeof threadPageSchema>
export type Match = z.infer<typeof matchSchema>
export type Histogram = z.infer<typeof histogramSchema>
export type StoredReports = z.infer<typeof storedReportsSchema>
export type Stats = z.infer<typeof statsSchema>
