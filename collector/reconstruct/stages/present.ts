import { formatTime } from '../../../protocol/time.ts'
import { known, type Entry, type HopDraft, type Route } from '../model/draft.ts'
import type { Hop, HopReport, InferredMessage, Message, SideEvent } from '../model/thread.ts'
import { UNNAMED } from './group.ts'
import { handlingMsOf } from './hop.ts'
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

function presentHop(hop: HopDraft): Hop {
  const reports = hop.entries.map(presentReport)
  const isTimed = !Number.isNaN(hop.startMs)
  const [first, last] = [reports[0], reports[reports.length - 1]]
  return {
    kind: hop.kind,
    position: hop.position,
    handler: hop.handler,
    outcome: hop.outcome,
    errorRole: hop.errorRole,
    endpoint: hop.endpoint,
    startedAt: first?.timed && hop.startMs === hop.firstReportMs ? first.at : isTimed ? formatTime(hop.startMs) : null,
    endedAt: last?.timed ? last.at : isTimed ? formatTime(hop.endMs) : null,
    handlingMs: handlingMsOf(hop),
    queuedMs: known(hop.queuedMs),
    queued: hop.decidedBy?.reading.queued === true && hop.kind !== 'receive' && !hop.movedOn,
    transitMs: known(hop.transitMs),
    reports,
  }
}

function presentReport({ report, heardAtMs }: Entry): HopReport {
  const { atMs, outcome, text, elapsedMs } = report
  return { at: formatTime(atMs ?? heardAtMs), timed: atMs !== null, outcome, text, elapsedMs }
}

export function presentEvent(entry: Entry): SideEvent {
  const { at, timed, outcome, text, elapsedMs } = presentReport(entry)
  const { handler, type, operator } = entry.report
  const kind = isWebhook(entry) ? 'webhook' : 'other'
  const event: SideEvent = { at, timed, outcome, text, elapsedMs, kind, handler: handler ?? UNNAMED, type }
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
