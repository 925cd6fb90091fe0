import { originOf } from '../../../protocol/origin.ts'
import { formatTime } from '../../../protocol/time.ts'
import { known, type Entry, type HopDraft, type Route } from '../model/draft.ts'
import type { Hop, HopReport, InferredMessage, Message, SideEvent, Thread } from '../model/thread.ts'
import { isRetrying } from './attempts.ts'
import { UNNAMED } from './group.ts'
import { handlingMsOf } from './hop.ts'
import { isStillQueued } from './pickups.ts'
import { isWebhook } from './webhooks.ts'

/** The canonical name in a known protocol, and else the name as it was spelled. */
export function nameOf({ turn, uri }: Route): string | null {
  return turn?.step?.name ?? uri?.name ?? null
}

export function presentMessages(routes: Route[], startMs: number): Message[] {
  let previous: Route | undefined
  let reachedMs = startMs
  return routes.map((route) => {
    const { details, turn, firstTimed, lastTimed } = route
    const endMs = lastTimed ? lastTimed.endMs + lastTimed.offsetMs : NaN
    const receipt = (turn?.answers?.move ?? previous)?.receipt
    const isAnswer = firstTimed?.kind === 'send' && receipt?.handler === firstTimed.handler
    const message: Message = {
      id: route.id,
      name: nameOf(route),
      type: route.type,
      from: route.from,
      to: route.to,
      fromRole: turn?.sender?.role ?? null,
      toRole: turn?.recipient?.role ?? null,
      arrived: route.arrived,
      offered: route.isOffered,
      waitMs: isAnswer ? known(Math.max(0, firstTimed.startMs - receipt.endMs)) : null,
      stepMs: known(Math.max(0, endMs - reachedMs)),
      attachmentFormats: details?.attachmentFormats ?? [],
      supplementTypes: details?.supplementTypes ?? [],
      goalCode: details?.goalCode ?? null,
      problemCode: route.problemCode,
      hops: route.hops.map(presentHop),
    }
    previous = route
    if (endMs > reachedMs) reachedMs = endMs
    return message
  })
}

/** A list row has no room for more. */
const MAX_ROUTE = 12

export function presentRoute(route: Route | undefined): Thread['route'] {
  // Handlers at one position are alternatives, so the way goes back from the last through those that led to it.
  const last = route?.hops.at(-1)
  const handlers: string[] = []
  for (let hop = last ?? null; hop && handlers.length < MAX_ROUTE; hop = hop.previous) handlers.unshift(hop.handler)
  return { handlers, endpoint: last && last.kind !== 'receive' ? originOf(last.endpoint) : null }
}

/** The part of a hop's time in a queue that lies between its own reports. */
function ownQueuedMs({ queuedAtMs, queuedMs, endMs }: HopDraft): number {
  // A message that is still queued may have been reported so again.
  return Math.min(Number.isNaN(queuedMs) ? Infinity : queuedMs, endMs - queuedAtMs) || 0
}

function presentHop(hop: HopDraft): Hop {
  const reports = hop.entries.map(presentReport)
  const handlingMs = handlingMsOf(hop)
  const isTimed = !Number.isNaN(hop.startMs)
  const [first, last] = [reports[0], reports[reports.length - 1]]
  const lastAtMs = Math.floor(hop.entries[reports.length - 1]?.report.atMs ?? NaN)
  return {
    kind: hop.kind,
    position: hop.position,
    handler: hop.handler,
    instance: hop.instance,
    outcome: hop.outcome,
    errorRole: hop.errorRole,
    endpoint: hop.endpoint,
    connectionId: hop.connectionId,
    traceparent: hop.entries.find(({ report }) => report.operator?.traceparent)?.report.operator?.traceparent ?? null,
    startedAt: first?.timed && hop.startMs === hop.firstReportMs ? first.at : isTimed ? formatTime(hop.startMs) : null,
    endedAt: last?.timed && lastAtMs === hop.endMs ? last.at : isTimed ? formatTime(hop.endMs) : null,
    handlingMs: handlingMs === null ? null : Math.max(0, handlingMs - ownQueuedMs(hop)),
    queuedMs: known(hop.queuedMs),
    queued: isStillQueued(hop),
    retrying: isRetrying(hop),
    transitMs: known(hop.transitMs),
    reports,
  }
}

function presentReport({ report, heardAtMs, isHarmless }: Entry): HopReport {
  const { atMs, outcome, text, elapsedMs, operator } = report
  const shown: HopReport = { at: formatTime(atMs ?? heardAtMs), timed: atMs !== null, outcome, text, elapsedMs }
  if (operator?.instance) shown.instance = operator.instance
  if (isHarmless) shown.harmless = true
  return shown
}

export function presentEvent(entry: Entry): SideEvent {
  const { at, timed, outcome, text, elapsedMs } = presentReport(entry)
  const { handler, type, operator } = entry.report
  const kind = isWebhook(entry) ? 'webhook' : 'other'
  const event: SideEvent = { at, timed, outcome, text, elapsedMs, kind, handler: handler ?? UNNAMED, type }
  if (operator?.instance) event.instance = operator.instance
  if (operator?.state) event.state = operator.state
  return event
}

export function presentInferred(routes: Route[]): InferredMessage[] {
  const messages: InferredMessage[] = []
  for (const { turn, id } of routes) {
    for (const { step } of turn?.inferred ?? []) {
      messages.push({ name: step.name, fromRole: step.from, toRole: step.to, beforeMessageId: id })
    }
  }
  return messages
}
