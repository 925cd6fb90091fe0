import { z } from 'zod'
import { parameter } from '../../base/api.ts'
import { outcomeSchema, statusSchema } from '../../reconstruct/model/thread.ts'
import { threadFilterSchema } from '../read/schemas.ts'

const time = z.iso.datetime()
const count = z.number().int()
const truncated = z.boolean().describe('There are more than an answer holds; these are the busiest')

/** The threads that `/api/threads` lists for the same `from` and `to`. Without them, all that are kept. */
export const windowSchema = threadFilterSchema.pick({ from: true, to: true })

export const routesQuerySchema = windowSchema.extend({
  fold: parameter(z.stringbool()).describe('Makes one node of a crowd of small agents that forward nothing'),
})
export const legsQuerySchema = windowSchema.extend({
  sort: parameter(z.enum(['messages', 'errors', 'transit', 'queueing'])).describe(
    'The most first. Times go by their 95th percentile',
  ),
})
export const agentsQuerySchema = windowSchema.extend({
  q: parameter(z.string().max(2048)).describe('Part of a handler’s name, in any case'),
})
export const agentQuerySchema = windowSchema.extend({ handler: z.string().min(1) })
export const protocolsQuerySchema = threadFilterSchema.pick({ from: true, to: true, protocol: true })

export const percentilesSchema = z
  .object({ samples: count, p50Ms: z.number(), p95Ms: z.number(), p99Ms: z.number() })
  .describe('Exact up to 256 ms, and less than 1% low above that')
  .meta({ id: 'Percentiles' })

const percentiles = percentilesSchema.nullable()

export const agentSchema = z
  .object({
    handler: z.string().describe('In Routes it may be a group, or the folded crowd'),
    isGroup: z.boolean().describe('A group or the crowd, even of one handler'),
    members: count.describe('How many handlers it stands for'),
    threads: count.describe('As listed by `/api/threads?handler=`, so with its unjoined forwards'),
    errorThreads: count.describe('Those of them whose status is `error`, whoever failed'),
    sent: count.describe('Send hops'),
    forwarded: count.describe('Forward hops, unjoined ones too'),
    received: count.describe('Receive hops'),
    errors: count.describe('Hops that ended in `ERR`, or that have failed and are being tried again'),
    queued: count.describe('Messages still in its queue for pickup'),
    lastToReport: count.describe('Messages it sent or forwarded on which no later handler reported'),
    handling: percentiles,
    queueing: percentiles.describe('How long the messages that were picked up had waited in its queue'),
    lastSeenAt: time.describe('When the collector last heard from it on these threads, to the second'),
    clockOffsetMs: z.number().nullable().describe('What was added to its times in the latest thread that needed it'),
    looseReports: count.describe('Reports that belong to no thread'),
    unjoinedForwards: count.describe('As listed by `/api/threads?kind=forward&handler=`'),
  })
  .meta({ id: 'Agent' })

export const agentsSchema = z.object({
  from: time.describe(
    '`from`, or else when the first of these threads was heard of. Rates are counts over `to` less `from`',
  ),
  to: time.describe('`to`, or else now'),
  agents: z.array(agentSchema).describe('Busiest first'),
  truncated,
})

export const edgeSchema = z
  .object({
    from: z.string(),
    to: z.string(),
    threads: count.describe('As listed by `/api/threads?fromHandler=&handler=`'),
    messages: count,
    errors: count.describe('Messages whose hop at `to` ended in `ERR`'),
    refused: count.describe('Further threads in which `from` failed to send to an endpoint that only `to` answers for'),
    transit: percentiles,
    queueing: percentiles.describe('The wait for pickup at `from`, which is no part of `transit`'),
  })
  .meta({ id: 'Edge' })

export const endpointSchema = z
  .object({
    endpoint: z.string().describe('An origin: scheme, host and port'),
    threads: count.describe('As listed by `/api/threads?endpoint=`'),
    answered: count.describe('Threads in which nothing sent there still waits for a reply or has failed'),
    replied: count.describe('Those of them in which a reply came; the rest needed none'),
    waiting: count.describe('Pending or stalled on a message that was sent there'),
    failed: count,
    traced: z.boolean().describe('A handler reports most of what is answered there'),
    handler: z.string().nullable().describe('The handler that reports what is sent there, if there is just one'),
    reply: percentiles.describe('Time to the first reply'),
    lastRepliedAt: time.nullable().describe('The start of the latest thread that was replied to'),
  })
  .meta({ id: 'Endpoint' })

export const endpointsSchema = z.object({ endpoints: z.array(endpointSchema).describe('Busiest first'), truncated })

export const legsSchema = z.object({
  legs: z.array(edgeSchema).describe('Between any two handlers or groups, however small'),
  truncated: z.boolean().describe('There are more than an answer holds; these come first'),
})

export const routesSchema = z.object({
  crowd: z
    .string()
    .nullable()
    .describe('The name of the folded crowd’s node, which is `*` unless an agent has that name'),
  nodes: z.array(agentSchema).describe('Busiest first. Both ends of every edge are here'),
  edges: z.array(edgeSchema).describe('One for each pair of handlers that a message went straight between'),
  peers: z
    .array(endpointSchema)
    .describe('The endpoints that no traced agent answers for, and those that several do and to which sends failed'),
  peerEdges: z
    .array(z.object({ from: z.string(), endpoint: z.string(), threads: count, failed: count }))
    .describe('From nodes to peers'),
  truncated,
})

export const agentPointSchema = z.object({
  at: time.describe('The start of the bucket in which the threads were first heard of'),
  hops: count,
  errors: count,
  handling: percentiles,
})

export const looseReportSchema = z.object({
  receivedAt: time,
  outcome: outcomeSchema,
  text: z.string().describe('The outcome as typed'),
  body: z.string().describe('The JSON text as it came, cut if very long'),
})

export const unjoinedForwardSchema = z.object({
  id: z.string().describe('Opens at `/api/threads/:id`'),
  firstHeardAt: time,
  outcome: outcomeSchema,
  handlingMs: z.number().nullable(),
})

export const waitingSchema = z.object({
  connectionId: z.string().nullable().describe('The connection to the recipient; null where the handler names none'),
  messages: count,
  oldestAt: time.describe('When the handler got the oldest, by its own clock'),
  threadId: z.string().describe('The thread of the oldest'),
})

export const agentDetailSchema = z.object({
  from: time,
  to: time,
  agent: agentSchema.nullable().describe('Null if it reported nothing in the window'),
  bucketMs: z.number(),
  series: z.array(agentPointSchema).describe('Only the buckets that hold a hop'),
  waiting: z
    .array(waitingSchema)
    .describe('Its queue for pickup by recipient, whatever the window, the longest wait first'),
  waitingConnections: count.describe('How many recipients wait, listed or not'),
  looseReports: z.array(looseReportSchema).describe('The newest'),
  unjoinedForwards: z.array(unjoinedForwardSchema).describe('The newest'),
})

const statusCounts = z.record(statusSchema, count)

export const stepSchema = z
  .object({
    name: z.string().describe('The name of a message'),
    optional: z.boolean().describe('False if the protocol’s definition allows no end without it'),
    threads: count.describe('Threads that reached this step'),
    last: statusCounts.describe('Threads that got no further, by status: all but `ok` and `pending` dropped out here'),
    declined: count.describe('Those of `last.ok` in which the person said no to this step'),
    time: percentiles.describe('Of a message’s `stepMs`; `p50Ms` is the usual time'),
  })
  .meta({ id: 'Step' })

export const protocolFunnelSchema = z
  .object({
    name: z.string(),
    version: z.string(),
    threads: count.describe('As listed by `/api/threads?protocol=name/version`'),
    statuses: statusCounts,
    declined: count.describe('Those of `statuses.ok` in which the person said no'),
    duration: percentiles.describe('Of the threads whose status is `ok`, without the declined'),
    steps: z.array(stepSchema).describe('In the protocol’s order; an optional one only if a thread reached it'),
  })
  .meta({ id: 'ProtocolFunnel' })

export const protocolsSchema = z.object({
  protocols: z.array(protocolFunnelSchema).describe('Busiest first'),
  truncated,
})

export const tenantListSchema = z.object({
  tenants: z.array(z.object({ tenant: z.string(), label: z.string().nullable().describe('Its agent’s latest') })),
})

export type Window = z.infer<typeof windowSchema>
export type RoutesQuery = z.infer<typeof routesQuerySchema>
export type LegsQuery = z.infer<typeof legsQuerySchema>
export type Legs = z.infer<typeof legsSchema>
export type Endpoint = z.infer<typeof endpointSchema>
export type Endpoints = z.infer<typeof endpointsSchema>
export type Waiting = z.infer<typeof waitingSchema>
export type AgentsQuery = z.infer<typeof agentsQuerySchema>
export type AgentQuery = z.infer<typeof agentQuerySchema>
export type Percentiles = z.infer<typeof percentilesSchema>
export type Agent = z.infer<typeof agentSchema>
export type Agents = z.infer<typeof agentsSchema>
export type Edge = z.infer<typeof edgeSchema>
export type Routes = z.infer<typeof routesSchema>
export type AgentPoint = z.infer<typeof agentPointSchema>
export type LooseReport = z.infer<typeof looseReportSchema>
export type UnjoinedForward = z.infer<typeof unjoinedForwardSchema>
export type AgentDetail = z.infer<typeof agentDetailSchema>
export type Step = z.infer<typeof stepSchema>
export type ProtocolFunnel = z.infer<typeof protocolFunnelSchema>
export type Protocols = z.infer<typeof protocolsSchema>
export type TenantList = z.infer<typeof tenantListSchema>
