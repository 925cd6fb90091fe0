import { z } from 'zod'
import { MAX_PAGE_SIZE, parameter } from '../../../base/api.ts'
import { severitySchema } from '../../../base/config/alert-rules.ts'
import { durationSchema } from '../../../base/config/durations.ts'

const time = z.iso.datetime()
const alertStateSchema = z.enum(['firing', 'resolved'])

export const sampleSchema = z
  .object({
    threadId: z.string().nullable().describe('Null for a report that has no ids'),
    messageId: z.string().nullable(),
    messageType: z.string().nullable(),
    route: z.array(z.string()).describe('The handlers that had the message, in order'),
    text: z.string().describe('The outcome as typed, or the finding'),
    at: time.describe('When the collector noticed it'),
  })
  .meta({ id: 'AlertSample' })

export const deliverySchema = z
  .object({
    id: z.string().describe('The same for every attempt'),
    channel: z.string().describe('Its name in the config, and for a later Alertmanager peer its number: `pager#2`'),
    reason: z.enum(['opened', 'repeated', 'resolved']),
    state: z.enum(['pending', 'retrying', 'sent', 'cancelled']),
    attempts: z.number().int(),
    error: z.string().nullable().describe('Why the last attempt failed, or why it was cancelled'),
    takenBy: z.array(z.string()).optional().describe('If a mail reached only some recipients: their addresses'),
    createdAt: time,
    sentAt: time.nullable(),
  })
  .meta({ id: 'AlertDelivery' })

export const alertSchema = z
  .object({
    id: z.string(),
    rule: z.string(),
    severity: severitySchema,
    state: alertStateSchema,
    handler: z.string().nullable().describe('Null when it is about no one handler'),
    tenant: z.string().optional().describe('The tenant whose agents it is about. Another tenant sees a pseudonym'),
    forTenant: z.string().optional().describe('It is this tenant’s own alert, and counts only their threads'),
    group: z
      .string()
      .optional()
      .describe('If it spans handlers: their configured group, or what their names share, such as `wallet-*`'),
    handlerCount: z.number().int().optional().describe('If it spans handlers: how many'),
    handlers: z.array(z.string()).optional().describe('If it spans handlers: the first 100'),
    endpoint: z.string().optional().describe('The origin that has stopped answering'),
    cause: z.string().describe('With ids, keys and amounts masked'),
    count: z.number().int().describe('Its occurrences'),
    problemId: z.string().nullable().describe('Null only for an alert that had ended before problems had ids'),
    threads: z.number().int().nullable().describe('Its problem’s count. Null if there is no such problem any more'),
    summary: z.string().nullable().describe('Its problem’s sentence'),
    openedAt: time,
    lastSeenAt: time,
    resolvedAt: time.nullable(),
    resolution: z
      .enum(['recovered', 'quiet'])
      .nullable()
      .describe('Whether all that it counts was put right, or it only stopped happening'),
    acknowledgedAt: time.nullable().describe('An acknowledged alert is not repeated'),
    silencedUntil: time.nullable().describe('The end of the silence that holds its notifications back'),
    samples: z.array(sampleSchema).describe('The first occurrence, then the latest few'),
    deliveries: z.array(deliverySchema).describe('Oldest first; only the latest few for each channel'),
  })
  .meta({ id: 'Alert' })

export const alertQuerySchema = z.object({
  state: parameter(alertStateSchema),
  handler: parameter(z.string()).describe('Also finds the alerts that span this handler, and those of this group'),
  limit: parameter(z.coerce.number().int().min(1)).describe(`100 by default; a page holds ${MAX_PAGE_SIZE} at most`),
  cursor: parameter(z.string().regex(/^[01]-\d{1,15}-\w+$/, 'expected `next` from the page before')),
})

export const alertPageSchema = z.object({
  alerts: z.array(alertSchema).describe('Firing before resolved, and newest first in each'),
  next: z.string().nullable(),
})

export const alertCountSchema = z.object({
  firing: z.number().int(),
  unattended: z.number().int().describe('Those firing that are neither acknowledged nor silenced'),
  channels: z.array(z.string()).describe('The names of the configured channels'),
})

const matcher = z.string().min(1).max(2048).nullable()

const newMatcher = z.string().trim().min(1).max(2048).nullable().default(null)

export const silenceMatchersSchema = z.object({
  rule: newMatcher,
  handler: newMatcher.describe('A handler or a group; `*` stands for any text'),
  cause: newMatcher.describe('As an alert shows it, or an outcome or finding as a thread shows it'),
  problemId: newMatcher,
})

export const newSilenceSchema = z
  .strictObject({
    ...silenceMatchersSchema.shape,
    duration: durationSchema.refine((ms) => ms <= 366 * 86_400_000, 'must be a year at most'),
    comment: z.string().max(2048).default(''),
  })
  .describe('Holds back the alerts that match every field given; with none, all alerts')

export const silenceSchema = z
  .object({
    id: z.string(),
    rule: matcher,
    handler: matcher,
    cause: matcher,
    problemId: matcher,
    tenants: z.array(z.string()).describe('It holds back only these tenants’ own alerts; with none, anyone’s'),
    comment: z.string(),
    author: z.string().nullable().describe('Null where reads are open'),
    startsAt: time,
    endsAt: time,
  })
  .meta({ id: 'Silence' })

export const silenceListSchema = z.object({ silences: z.array(silenceSchema).describe('Those in force') })

export const silencePreviewSchema = z.object({
  alerts: z
    .array(alertSchema.pick({ id: true, rule: true, handler: true, group: true, cause: true }))
    .describe('The first 20 firing alerts that it would hold back'),
  matching: z.number().int().describe('How many firing alerts it would hold back'),
  firing: z.number().int(),
  isEverything: z.boolean().describe('It would hold back every alert, those to come included'),
  isRuleUnknown: z.boolean(),
})

export type SilenceMatchers = z.infer<typeof silenceMatchersSchema>
export type SilencePreview = z.infer<typeof silencePreviewSchema>
export type Sample = z.infer<typeof sampleSchema>
export type Delivery = z.infer<typeof deliverySchema>
export type Alert = z.infer<typeof alertSchema>
export type AlertQuery = z.infer<typeof alertQuerySchema>
export type AlertPage = z.infer<typeof alertPageSchema>
export type AlertCount = z.infer<typeof alertCountSchema>
export type NewSilence = z.input<typeof newSilenceSchema>
export type Silence = z.infer<typeof silenceSchema>
export type SilenceList = z.infer<typeof silenceListSchema>
