import { z } from 'zod'
import { findingKindSchema } from '../../base/finding-kinds.ts'

const time = z.iso.datetime()
const ms = z.number().int()

export const outcomeSchema = z.enum(['OK', 'ERR', 'PEND', 'UNKNOWN']).meta({ id: 'Outcome' })
export const statusSchema = z.enum(['error', 'ok', 'pending', 'stalled', 'unconfirmed']).meta({ id: 'Status' })
export const resultSchema = z
  .enum(['completed', 'declined', 'unanswered', 'failed', 'open'])
  .describe('What a thread came to, for the person. It is `open` while its status is `pending`')
  .meta({ id: 'Result' })

export const findingSchema = z
  .object({
    kind: findingKindSchema,
    severity: z.enum(['fault', 'note']),
    messageId: z.string().nullable(),
    handler: z.string().nullable(),
    text: z.string(),
    endpoint: z.string().optional().describe('The endpoint or controller that it is about'),
    hint: z.string().optional().describe('What to check next'),
  })
  .meta({ id: 'Finding' })

export const hopReportSchema = z
  .object({
    at: time.describe("As reported; the collector's receipt where the report has no time"),
    timed: z.boolean().describe('Whether `at` is the handler’s own time'),
    outcome: outcomeSchema,
    text: z.string(),
    elapsedMs: z.number().nullable(),
    instance: z.string().optional().describe('The process of the handler that reported it'),
    harmless: z.literal(true).optional().describe('An `ERR` that did no harm, and so raises no alert'),
  })
  .meta({ id: 'HopReport' })

export const hopSchema = z
  .object({
    kind: z.enum(['send', 'forward', 'receive']),
    position: z.number().int().nullable().describe('0 for send; null for receive and for an unnumbered forward'),
    handler: z.string(),
    instance: z.string().nullable().describe('The process of the handler that got the message'),
    outcome: outcomeSchema,
    errorRole: z
      .enum(['cause', 'follow-up', 'symptom', 'overruled'])
      .nullable()
      .describe(
        'For an `ERR`: a fault; a fault in sending or reading a problem report; the effect of another fault; or of no account, since the message went on or was not needed',
      ),
    endpoint: z.string().nullable(),
    connectionId: z.string().nullable().describe("The handler's own id for the connection"),
    traceparent: z.string().nullable().describe("The trace context of the application's work on the message"),
    startedAt: time.nullable().describe('When the handler got the message, by its own clock'),
    endedAt: time.nullable().describe('Its last timed report, by its own clock'),
    handlingMs: ms.nullable().describe('Without its time in a queue'),
    queuedMs: ms.nullable().describe('Time in this handler’s queue for pickup'),
    queued: z.boolean().describe('Still in this handler’s queue, with no sign that it moved on'),
    retrying: z.boolean().describe('An attempt to send it has failed, and none has succeeded or been the last'),
    transitMs: ms.nullable().describe('From the hop before, after clock offsets; never negative'),
    reports: z.array(hopReportSchema),
  })
  .meta({ id: 'Hop' })

export const messageSchema = z
  .object({
    id: z.string(),
    name: z.string().nullable(),
    type: z.string().nullable(),
    from: z.string().nullable(),
    to: z.string().nullable(),
    fromRole: z.string().nullable(),
    toRole: z.string().nullable(),
    arrived: z.boolean().describe('Its recipient reported it, or a reply proves that it arrived'),
    offered: z.boolean().describe('Its sender showed it as a QR code or link, and sent it nowhere'),
    waitMs: ms.nullable().describe('How long its sender took to send it after handling the message before'),
    stepMs: ms.nullable().describe('From the end of the message before (or the start of the thread) to its own end'),
    attachmentFormats: z.array(z.string()),
    supplementTypes: z.array(z.string()),
    goalCode: z.string().nullable(),
    problemCode: z.string().nullable(),
    hops: z.array(hopSchema),
  })
  .meta({ id: 'Message' })

export const inferredMessageSchema = z
  .object({
    name: z.string(),
    fromRole: z.string().nullable(),
    toRole: z.string().nullable(),
    beforeMessageId: z.string().describe('The reported message that proves it'),
  })
  .meta({ id: 'InferredMessage' })

export const sideEventSchema = hopReportSchema
  .extend({
    kind: z.enum(['webhook', 'other']),
    handler: z.string(),
    type: z.string().nullable(),
    state: z.string().optional().describe("The state that the handler's record changed to"),
  })
  .meta({ id: 'SideEvent' })

export const partySchema = z
  .object({
    role: z.string(),
    handler: z.string().nullable(),
    state: z.string().nullable(),
    inferred: z.boolean().describe('The party sent no report; the protocol proves it'),
    owes: z.array(z.string()).describe('The messages of which it owes one next'),
  })
  .meta({ id: 'Party' })

export const agentRecordSchema = z
  .object({
    handler: z.string().describe('The name under which it was last reported'),
    otherHandlers: z.array(z.string()).optional().describe('Its other names, as of pods or of a renamed tenant'),
    id: z.string().nullable().describe("The handler's own id for the exchange"),
    connectionId: z.string().nullable(),
    state: z.string().nullable(),
    verified: z.boolean().nullable().describe('Null until the agent has checked a presentation'),
    error: z.string().nullable(),
  })
  .meta({ id: 'AgentRecord' })

export const endpointUseSchema = z
  .object({
    endpoint: z.string().describe('An origin: scheme, host and port'),
    from: z.string().describe('The first handler that sent there'),
    to: z.string().nullable().describe('The handler that reported next on what was sent there'),
    state: z
      .enum(['sent', 'replied', 'waiting', 'failed'])
      .describe('The worst of its messages; `sent` needs no reply'),
    replyMs: ms.nullable().describe('From the first message that got a reply to that reply'),
  })
  .meta({ id: 'EndpointUse' })

export const threadProblemSchema = z
  .object({
    causeId: z.string().describe('The same for threads with this kind, endpoint and cause, at any handler'),
    kind: findingKindSchema,
    handler: z.string().nullable(),
    instance: z.string().nullable().describe('The process of that handler in which it went wrong, if one did'),
    endpoint: z.string().nullable(),
    cause: z.string().describe('With ids and numbers masked'),
  })
  .meta({ id: 'ThreadProblem' })

const timePartSchema = z.enum(['handling', 'transit', 'queueing', 'waiting', 'unseen'])

export const timeSplitSchema = z
  .object({
    handlingMs: ms,
    transitMs: ms,
    queueingMs: ms,
    waitingMs: ms,
    unseenMs: ms.describe('With an untraced party, where transit and waiting cannot be told apart'),
    largest: timePartSchema,
  })
  .meta({ id: 'TimeSplit' })

export const threadSummarySchema = z
  .object({
    id: z.string(),
    parentId: z.string().nullable(),
    childIds: z.array(z.string()),
    protocol: z.object({ name: z.string(), version: z.string() }).nullable(),
    status: statusSchema,
    result: resultSchema,
    tenants: z.array(z.string()).describe('The tenants that reported on it'),
    startedAt: time,
    durationMs: ms.nullable(),
    firstHeardAt: time.describe('When the collector first heard of the thread; lists are ordered by it'),
    lastHeardAt: time.describe('What the thread ages from: the last receipt, or the last time in imported reports'),
    reportCount: z.number().int(),
    truncated: z
      .boolean()
      .describe('The thread is too long, and is made from its errors and its earliest and latest messages'),
    omittedReports: z.number().int().describe('How many of `reportCount` a truncated thread leaves out'),
    handlers: z.array(z.string()).describe('In order of appearance along the routes'),
    route: z
      .object({ handlers: z.array(z.string()), endpoint: z.string().nullable() })
      .describe(
        'The way of one message: the one that the first finding names, or else the first with the most hops. `endpoint` is where it was sent last, if nobody reported after that',
      ),
    parties: z.array(partySchema),
    findings: z.array(findingSchema),
    timeSplit: timeSplitSchema.nullable().describe('Its parts add up to `durationMs`'),
  })
  .meta({ id: 'ThreadSummary' })

export const threadSchema = threadSummarySchema
  .extend({
    clockOffsetsMs: z
      .record(z.string(), ms)
      .describe(
        "What to add to each handler's times. Where several of its replicas took part, a key is `handler (instance)`",
      ),
    connectionIds: z.array(z.string()),
    recordIds: z.array(z.string()),
    traceIds: z.array(z.string()).describe("Of the application's own traces"),
    tags: z.record(z.string(), z.string()).describe('The last value that each name was given'),
    tagList: z.array(z.object({ name: z.string(), value: z.string() })).describe('Every tag that any agent set'),
    releases: z.array(z.string()).describe('The releases that reported on it'),
    endpoints: z.array(endpointUseSchema),
    problem: threadProblemSchema
      .nullable()
      .describe('Why it failed or stalled; for a pending thread, why it would stall'),
    records: z.array(agentRecordSchema).describe("What the handlers' own records last said"),
    events: z.array(sideEventSchema),
    messages: z.array(messageSchema),
    inferredMessages: z.array(inferredMessageSchema),
  })
  .meta({ id: 'Thread' })

export type Status = z.infer<typeof statusSchema>
export type Result = z.infer<typeof resultSchema>
export type FindingKind = z.infer<typeof findingKindSchema>
export type Finding = z.infer<typeof findingSchema>
export type HopReport = z.infer<typeof hopReportSchema>
export type Hop = z.infer<typeof hopSchema>
export type Message = z.infer<typeof messageSchema>
export type InferredMessage = z.infer<typeof inferredMessageSchema>
export type SideEvent = z.infer<typeof sideEventSchema>
export type Party = z.infer<typeof partySchema>
export type AgentRecord = z.infer<typeof agentRecordSchema>
export type EndpointUse = z.infer<typeof endpointUseSchema>
export type ThreadProblem = z.infer<typeof threadProblemSchema>
export type TimeSplit = z.infer<typeof timeSplitSchema>
export type ThreadSummary = z.infer<typeof threadSummarySchema>
export type Thread = z.infer<typeof threadSchema>
