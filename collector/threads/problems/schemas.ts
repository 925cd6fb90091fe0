import { z } from 'zod'
import { parameter } from '../../base/api.ts'
import { findingKindSchema } from '../../base/finding-kinds.ts'
import { windowSchema } from '../totals/schemas.ts'

const time = z.iso.datetime()
const count = z.number().int()
const share = z.number().describe('From 0 to 1')

export const problemsQuerySchema = windowSchema.extend({
  thread: parameter(z.string()).describe('Only the problem that this thread has, if it has one'),
})

export const traitSchema = z
  .object({
    kind: z.enum(['endpoint', 'protocol', 'agent', 'tag']),
    value: z.string().describe('An origin, `name/version`, a handler, or `name=value`'),
    share: share.describe('Of the problem’s latest threads'),
    healthyShare: share.describe('Of the latest healthy threads of the same protocols'),
  })
  .meta({ id: 'Trait' })

export const problemSchema = z
  .object({
    id: z.string().describe('Lists its threads at `/api/threads?problem=`'),
    text: z.string(),
    kind: findingKindSchema.describe('That of the first finding in each of its threads'),
    handler: z.string().nullable().describe('A handler or a group. Null where none is to blame, or a crowd is'),
    handlers: count.describe('How many handlers it shows at'),
    instance: z.string().nullable().describe('The replica that has all of its threads, where its handler has others'),
    endpoint: z.string().nullable(),
    threads: count,
    looseReports: count.describe('Those of its `threads` that are one report with no ids'),
    errors: count.describe('Those of its threads that failed; the rest are stalled'),
    likeThreads: count.describe('All threads sent to its endpoint; or else with its handler; or else of its protocols'),
    share: share.describe('`threads` of `likeThreads`'),
    firstAt: time.describe('When the first of its threads was first heard of'),
    lastAt: time,
    trend: z.array(count).describe('Its threads in each bucket, from `from` on'),
    inCommon: z.array(traitSchema).describe('What sets its threads apart from healthy ones'),
    threadIds: z.array(z.string()).describe('A few of the latest'),
    alertId: z.string().nullable().describe('A firing alert about its endpoint or its latest threads'),
  })
  .meta({ id: 'Problem' })

export const problemsSchema = z.object({
  from: time,
  to: time,
  bucketMs: z.number(),
  problems: z
    .array(problemSchema)
    .describe('Those with a firing alert first, then stopped pickups, then by their number of threads'),
  truncated: z.boolean().describe('There are more than an answer holds; these have the most threads'),
})

export type ProblemsQuery = z.infer<typeof problemsQuerySchema>
export type Trait = z.infer<typeof traitSchema>
export type Problem = z.infer<typeof problemSchema>
export type Problems = z.infer<typeof problemsSchema>
