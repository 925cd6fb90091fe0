import { z } from 'zod'
import { threadSummarySchema } from '../../reconstruct/model/thread.ts'
import { problemSchema } from '../problems/schemas.ts'
import { threadFilterSchema } from '../read/schemas.ts'

export const historyQuerySchema = threadFilterSchema.pick({ tag: true, connection: true })

export const historyEntrySchema = threadSummarySchema
  .pick({ id: true, protocol: true, status: true, result: true, startedAt: true })
  .extend({
    text: z.string().describe('What happened, in words that need no knowledge of DIDComm'),
    foundBy: z.enum(['tag', 'connection']),
    waiting: z
      .array(z.object({ handler: z.string(), since: z.iso.datetime() }))
      .describe('Its messages that are still in a mediator’s queue'),
    problem: problemSchema.pick({ id: true, state: true, text: true, recoveredAt: true, resolvedAt: true }).nullable(),
  })
  .meta({ id: 'HistoryEntry' })

export const historySchema = z.object({
  lead: z
    .object({ threadId: z.string(), text: z.string(), next: z.string().describe('What to try next') })
    .nullable()
    .describe('The exchange that the person most likely asks about'),
  connectionIds: z.array(z.string()).describe('The connections that the tag was seen on'),
  threads: z.array(historyEntrySchema).describe('Oldest first, without untroubled pickup and mediation'),
  truncated: z.boolean().describe('There are more than an answer holds; these are the latest'),
})

export type HistoryQuery = z.infer<typeof historyQuerySchema>
export type HistoryEntry = z.infer<typeof historyEntrySchema>
export type History = z.infer<typeof historySchema>
