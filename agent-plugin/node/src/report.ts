import { originOf } from './cause.ts'
import type { Role, TracedMessage } from './message.ts'

/** A trace report (Aries RFC 0034), as it goes on the wire. */
export interface TraceReport {
  '@type'?: string
  /** DIDComm v2's name for `@type`. */
  type?: string
  /** DIDComm v2's name for `msg_id`. */
  pthid?: string
  msg_id?: string
  thread_id?: string
  parent_thread_id?: string
  handler: string
  traced_type?: string
  str_time: string
  /** Seconds since the epoch. */
  timestamp: number
  /** Milliseconds since the handler got the message, or since its last report on it. */
  elapsed_milli: number
  outcome: string
  endpoint?: string
  attachment_formats?: string[]
  supplement_types?: string[]
  goal_code?: string
  problem_code?: string
  /** The agent's id for the connection. This and the fields below go to the operator's own `target` alone. */
  connection_id?: string
  tags?: Record<string, string>
  /** The W3C trace context of the application's work. */
  traceparent?: string
  /** Which process of the agent reports. */
  instance?: string
  /** The lasting id of the organisation whose agent reports. */
  tenant?: string
  /** The version of the operator's deployment. */
  release?: string
  /** On a problem report by which a person said no. */
  declined?: true
  /** A queue's own id for a message that waits in it. */
  queue_id?: string
  /** On a request for pickup: how many messages the queue held for the peer that sent it. */
  queue_length?: number
  /** Whether the peer has just asked this process for live delivery, or that has just ended. */
  live_delivery?: boolean
}

/** What a framework's adapter may add to a hop's reports, for the operator's own `target` alone. */
export type OwnFields = Pick<TraceReport, 'queue_id' | 'queue_length' | 'live_delivery' | 'problem_code'>

/** What all the reports of one hop share. */
export type ReportSubject = Omit<TraceReport, 'str_time' | 'timestamp' | 'elapsed_milli' | 'outcome' | 'endpoint'>

/** A report as it is noted on the message path. It is spelled out when its batch is sent, which costs far less. */
export interface Note {
  subject: ReportSubject
  atMs: number
  elapsedMs: number
  outcome: string
  endpoint: string | undefined
  /** What the operator's own `target` alone is told. */
  own?: OwnFields &
    Pick<TraceReport, 'connection_id' | 'tags' | 'traceparent' | 'tenant' | 'instance' | 'release' | 'declined'>
}

export const REPORT_TYPE = 'https://didcomm.org/tracing/1.0/trace_report'
const V2_REPORT_TYPE = 'https://didcomm.org/trace/2.0/trace_report'
const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/gi

export function subjectOf(message: TracedMessage, role: Role, handler: string): ReportSubject {
  const id = role === 'receive' ? message.id : `${message.id}.0`
  return {
    '@type': message.isV2 ? undefined : REPORT_TYPE,
    type: message.isV2 ? V2_REPORT_TYPE : undefined,
    pthid: message.isV2 ? id : undefined,
    msg_id: id,
    thread_id: message.isForward ? undefined : message.threadId,
    parent_thread_id: message.parentThreadId,
    handler,
    traced_type: message.type || undefined,
  }
}

/** The note for anybody but the operator. A framework's errors name its connections and records, mostly by UUID. */
export function withoutOwnIds({ own, ...note }: Note): Note {
  const { outcome } = note
  if (!outcome.startsWith('ERR')) return note
  const masked = (own?.connection_id ? outcome.replaceAll(own.connection_id, '[id]') : outcome).replace(UUID, '[id]')
  return { ...note, outcome: masked }
}

export function toReport({ subject, atMs, elapsedMs, outcome, endpoint, own }: Note): TraceReport {
  const result = { elapsed_milli: elapsedMs, outcome, endpoint: endpoint && originOf(endpoint) }
  return Object.assign({}, subject, timeFields(atMs), result, own)
}

export function timeFields(atMs: number): Pick<TraceReport, 'str_time' | 'timestamp'> {
  return { str_time: new Date(atMs).toISOString(), timestamp: atMs / 1000 }
}
