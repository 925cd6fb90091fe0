import { z } from 'zod'

export const readinessSchema = z.object({
  ready: z.boolean(),
  error: z.string().optional().describe('Why it is not ready'),
  warnings: z.array(z.string()).describe('What an operator should know although reports still flow'),
  backlog: z.number(),
})

export const rejectionsSchema = z.object({
  rejections: z.array(z.object({ at: z.iso.datetime(), reason: z.string(), excerpt: z.string() })),
})

export const ingestAnswerSchema = z.object({
  accepted: z.number().int(),
  rejected: z.array(z.object({ index: z.number().int(), reason: z.string() })),
  error: z.string().optional(),
})

export const importSummarySchema = z.object({
  reports: z.number().int().describe('Reports read'),
  otherLines: z.number().int().describe('Lines that held none'),
  unreadableCount: z.number().int().describe('Lines that looked like reports and could not be read'),
  unreadable: z.array(z.object({ line: z.number().int(), reason: z.string() })).describe('The first of them'),
  notes: z
    .array(z.string())
    .optional()
    .describe('What had to be assumed, and what was seen in a file that gave no report'),
  firstAt: z.iso
    .datetime()
    .optional()
    .describe('The earliest time in the reports, less its elapsed time. Absent if none has a time'),
  lastAt: z.iso.datetime().optional().describe('The latest time in the reports'),
  receivedAt: z.iso
    .datetime()
    .optional()
    .describe('Lists the threads that it touched, as `/api/threads?importedSince=`'),
})

export type Readiness = z.infer<typeof readinessSchema>
export type Rejections = z.infer<typeof rejectionsSchema>
export type IngestAnswer = z.infer<typeof ingestAnswerSchema>
export type ImportSummary = z.infer<typeof importSummarySchema>
