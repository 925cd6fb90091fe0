import { readTraceparent } from '../../../protocol/operator-fields.ts'
import { clockOffsetOf } from '../../../protocol/replicas.ts'
import type { Hop, HopReport, Message, SideEvent, Thread } from '../../reconstruct/model/thread.ts'
import type { ThreadReader } from '../read/thread-reader.ts'
import { ATTRIBUTE, spanIdOf, traceIdOf, type Attributes, type Span, type SpanEvent } from './span.ts'

export const MAX_EVENTS = 64
export const MAX_TEXT_LENGTH = 2048
/** The name of a span that holds a handler's side events, in a thread with no hop. */
export const EVENTS_SPAN_NAME = 'events'

export interface Trace {
  thread: Thread
  /** A parent comes before its children. */
  spans: Span[]
}

export function spanName(kind: Hop['kind'], messageName: string | null): string {
  return messageName ? `${kind} ${messageName}` : kind
}

export function spanKind(kind: Hop['kind']): Span['kind'] {
  return kind === 'receive' ? 'consumer' : 'producer'
}

/** The id that the hop's handler saw: `X.0`, `X.1` or `X`. */
export function hopIdOf(message: Message, { position }: Hop): string {
  return position === null ? message.id : `${message.id}.${position}`
}

function cut(text: string): string {
  return text.slice(0, MAX_TEXT_LENGTH).toWellFormed()
}

function stated(values: Record<string, string | number | null | undefined>): Attributes {
  const attributes: Attributes = {}
  for (const [key, value] of Object.entries(values)) {
    if (typeof value === 'number') attributes[key] = value
    else if (value) attributes[key] = cut(value)
  }
  return attributes
}

// OTLP's times are unsigned.
function timeMs(at: string, offset: number): number {
  return Math.max(0, Date.parse(at) + offset)
}

function eventOf(report: HopReport, offset: number, more?: Record<string, string | null>): SpanEvent {
  return {
    name: cut(report.text) || 'report',
    atMs: timeMs(report.at, report.timed ? offset : 0),
    attributes: stated({ [ATTRIBUTE.outcome]: report.outcome, ...more }),
  }
}

function threadAttributes(thread: Thread): Attributes {
  return stated({
    'messaging.system': 'didcomm',
    [ATTRIBUTE.threadId]: thread.id,
    [ATTRIBUTE.parentThreadId]: thread.parentId,
    [ATTRIBUTE.protocol]: thread.protocol?.name,
    'didcomm.protocol.version': thread.protocol?.version,
    [ATTRIBUTE.status]: thread.status,
  })
}

function serverAttributes(endpoint: string | null): Record<string, string | number | undefined> {
  const url = endpoint && URL.canParse(endpoint) ? new URL(endpoint) : undefined
  return { 'server.address': url?.hostname, 'server.port': url?.port ? Number(url.port) : undefined }
}

type Content = Omit<Span, 'traceId' | 'spanId' | 'parentSpanId' | 'droppedEvents' | 'links'>

function hopContent(thread: Thread, message: Message, hop: Hop): Content {
  const offset = clockOffsetOf(thread.clockOffsetsMs, hop)
  const startMs = hop.startedAt ? timeMs(hop.startedAt, offset) : timeMs(hop.reports[0]?.at ?? thread.startedAt, 0)
  const isFailure = hop.outcome === 'ERR' && hop.errorRole !== 'overruled'
  const failure = isFailure ? hop.reports.findLast(({ outcome }) => outcome === 'ERR') : undefined
  return {
    service: cut(hop.handler),
    name: cut(spanName(hop.kind, message.name)),
    kind: spanKind(hop.kind),
    startMs,
    endMs: Math.max(startMs, hop.endedAt ? timeMs(hop.endedAt, offset) : 0),
    error: failure && cut(failure.text),
    events: hop.reports.map((report) => eventOf(report, offset)),
    attributes: stated({
      'messaging.operation.name': hop.kind,
      'messaging.operation.type': hop.kind === 'receive' ? 'process' : 'send',
      'messaging.destination.name': message.to,
      [ATTRIBUTE.messageId]: message.id,
      ...serverAttributes(hop.endpoint),
      'error.type': failure && '_OTHER',
      'didcomm.message.type': message.type,
      'didcomm.goal_code': message.goalCode,
      'didcomm.problem_code': message.problemCode,
      [ATTRIBUTE.hopId]: hopIdOf(message, hop),
      'didcomm.hop.position': hop.position,
      [ATTRIBUTE.outcome]: hop.outcome,
      'didtrace.instance': hop.instance,
      'didtrace.transit_ms': hop.transitMs,
      'didtrace.queued_ms': hop.queuedMs,
      'didtrace.clock_offset_ms': offset || undefined,
    }),
  }
}

function sideEventOf(thread: Thread, event: SideEvent): SpanEvent {
  return eventOf(event, clockOffsetOf(thread.clockOffsetsMs, event), { 'didcomm.handler': event.handler })
}

function eventsContent(service: string, startMs: number): Content {
  const name = EVENTS_SPAN_NAME
  return { service, name, kind: 'internal', startMs, endMs: startMs, error: undefined, events: [], attributes: {} }
}

/** A span for each hop. Its parent is the hop before it; that of a send is the sender's own last hop, if it has one. */
export function threadSpans(thread: Thread): Span[] {
  const traceId = traceIdOf(thread.id)
  const shared = threadAttributes(thread)
  const spans = new Map<string, Span>()
  const lastOf = new Map<string, Span>()
  let last: Span | undefined

  function add(hopId: string, handler: string, content: Content, parent: Span | undefined): Span {
    // The thread's id is no part of a span's, so a hop keeps its id when it turns out to be in another thread.
    let spanId = spanIdOf(hopId, handler)
    while (spans.has(spanId)) spanId = spanIdOf(spanId)
    Object.assign(content.attributes, shared)
    last = { ...content, traceId, spanId, parentSpanId: parent?.spanId, droppedEvents: 0, links: [] }
    spans.set(spanId, last)
    lastOf.set(handler, last)
    return last
  }

  for (const message of thread.messages) {
    for (const [index, hop] of message.hops.entries()) {
      const own = index === 0 && hop.kind === 'send' ? lastOf.get(hop.handler) : undefined
      const span = add(hopIdOf(message, hop), hop.handler, hopContent(thread, message, hop), own ?? last)
      if (hop.traceparent) span.links.push(readTraceparent(hop.traceparent))
    }
  }

  const [root] = spans.values()
  for (const sideEvent of thread.events) {
    const { handler } = sideEvent
    const event = sideEventOf(thread, sideEvent)
    const span =
      lastOf.get(handler) ?? root ?? add(`${thread.id} events`, handler, eventsContent(cut(handler), event.atMs), last)
    span.events.push(event)
    if (!root) span.endMs = Math.max(span.endMs, event.atMs)
  }

  // The last events are kept, since they say how it ended.
  for (const span of spans.values()) span.droppedEvents = span.events.splice(0, span.events.length - MAX_EVENTS).length
  return [...spans.values()]
}

/** The traces of the threads that have these ids. */
export async function readTraces(reader: Pick<ThreadReader, 'read'>, ids: string[]): Promise<Trace[]> {
  return tracesOf(reader, [...new Set((await reader.read(ids)).flatMap((found) => found?.thread ?? []))])
}

/** A child thread's first span links to its parent's, so this reads the parents. */
export async function tracesOf(reader: Pick<ThreadReader, 'read'>, threads: Thread[]): Promise<Trace[]> {
  const parentIds = [...new Set(threads.flatMap(({ parentId }) => parentId ?? []))]
  const parents = parentIds.length ? await reader.read(parentIds) : []
  const links = new Map(
    parentIds.map((id, index) => {
      const parent = parents[index]?.thread
      const [first] = parent ? threadSpans({ ...parent, messages: parent.messages.slice(0, 1) }) : []
      // A parent that nobody has reported on has no span yet, but its trace id is known.
      return [id, { traceId: first?.traceId ?? traceIdOf(id), spanId: first?.spanId ?? spanIdOf(id) }]
    }),
  )
  return [...new Map(threads.map((thread) => [thread.id, thread])).values()].map((thread) => {
    const spans = threadSpans(thread)
    const link = thread.parentId === null ? undefined : links.get(thread.parentId)
    if (link && link.traceId !== spans[0]?.traceId) spans[0]?.links.push(link)
    return { thread, spans }
  })
}
