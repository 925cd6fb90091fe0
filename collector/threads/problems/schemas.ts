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
    kind: z.enum(['endpoint', 'protocol', 'agent', 'tag', 'release']),
    value: z.string().describe('An origin, `name/version`, a handler, `name=value`, or a release'),
    share: share.describe('Of the problem’s latest threads'),
    healthyShare: share.describe('Of healthy threads of the same protocols: the latest, or the last before it began'),
  })
  .meta({ id: 'Trait' })

export const problemStateSchema = z
  .enum(['active', 'recovered', 'quiet', 'resolved', 'normal'])
  .describe(
    'It goes on; like threads succeed again; nothing is new, and nothing shows that it is over; a person says that it is dealt with; or it is what people do every day',
  )

export const episodeSchema = z
  .object({
    from: time,
    to: time.nullable().describe('When like threads began to succeed again'),
    threads: count.describe('How many it hit, those that were answered late included'),
  })
  .meta({ id: 'Episode' })

export const problemSchema = z
  .object({
    id: z.string().describe('It never changes. Lists its threads at `/api/threads?problem=`'),
    state: problemStateSchema,
    regressed: z.boolean().describe('It has come back since it was resolved'),
    resolvedAt: time.nullable().describe('When a person last resolved it'),
    resolvedBy: z.string().nullable().describe('Who did. Null where reads are open'),
    recoveredAt: time.nullable().describe('Set while it is `recovered`'),
    episodes: z.array(episodeSchema).describe('The times that it was found to go on, oldest first'),
    threadFilter: z
      .object({ problem: z.string(), tenant: z.string().optional(), from: time.optional(), to: time.optional() })
      .describe('The parameters with which `/api/threads` and `/api/threads.csv` list exactly its `threads`'),
    release: z.string().nullable().describe('The release that it began with'),
    text: z.string(),
    kind: z
      .enum([...findingKindSchema.options, 'slower-handling', 'silent-agent', 'alert'])
      .describe('That of the first finding in its threads, or one of the last three, which no thread shows alone'),
    handler: z.string().nullable().describe('A handler or a group. Null where none is to blame, or a crowd is'),
    handlers: count.describe('How many handlers it shows at'),
    instance: z.string().nullable().describe('The replica that has all of its threads, where its handler has others'),
    endpoint: z.string().nullable(),
    threads: count.describe('Those in the window; but all of an active problem’s, and all of an episode’s'),
    looseReports: count.describe('Those of its `threads` that are one report with no ids'),
    errors: count.describe('Those of its threads that failed; the rest are stalled'),
    likeThreads: count.describe('All threads sent to its endpoint; or else with its handler; or else of its protocols'),
    share: share.describe('`threads` of `likeThreads`'),
    firstAt: time.describe('When the first of its threads was first heard of'),
    lastAt: time,
    trend: z.array(count).describe('Its threads in each bucket of the window'),
    inCommon: z.array(traitSchema).describe('What sets its threads apart from healthy ones'),
    threadIds: z.array(z.string()).describe('A few of the latest'),
    alertId: z.string().nullable().describe('A firing alert of it'),
  })
  .meta({ id: 'Problem' })

export const problemsSchema = z.object({
  from: time,
  to: time,
  bucketMs: z.number(),
  problems: z
    .array(problemSchema)
    .describe('In the order of the states; then those with a firing alert, stopped pickups, and the most threads'),
  truncated: z.boolean().describe('There are more than an answer holds; these come first'),
})

export type ProblemsQuery = z.infer<typeof problemsQuerySchema>
export type ProblemState = z.infer<typeof problemStateSchema>
export type Trait = z.infer<typeof traitSchema>
export type Problem = z.infer<typeof problemSchema>
export type Problems = z.infer<typeof problemsSchema>
