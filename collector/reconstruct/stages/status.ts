import type { Entry, HopDraft, Route } from '../model/draft.ts'
import type { Status } from '../model/thread.ts'
import type { Conversation } from './conversation.ts'
import { hasFailed } from './errors.ts'
import { isOptional } from './excuses.ts'
import { isUnsentProposal } from './group.ts'
import { isWebhook } from './webhooks.ts'

/** The status that a thread has once it is quiet. Its reader shows `pending` until then. */
export function statusOf(conversation: Conversation, events: Entry[]): Status {
  const { routes, endedBy, isDeclined, debts, records, abandoned } = conversation
  if (abandoned.length > 0 || records.some(({ verified }) => verified === false)) return 'error'
  if (routes.length === 0) return statusWithoutMessages(events)
  let isStuck = debts.length > 0
  let isConfirmed = true
  for (const route of routes) {
    for (const hop of route.hops) {
      if (hasFailed(hop)) return 'error'
      isStuck ||= holdsUp(route, hop)
    }
    isConfirmed &&= (route.arrived || !route.required) && !isOnlyWritten(route)
  }
  if (endedBy) return isDeclined ? 'ok' : 'error'
  if (isStuck) return 'stalled'
  return isConfirmed ? 'ok' : 'unconfirmed'
}

export function isUnfinished({ outcome, movedOn }: HopDraft): boolean {
  return outcome === 'PEND' && !movedOn
}

/** Whether the thread can't end while this hop is unfinished. An app may well close before it has fetched an optional ack. */
export function holdsUp(route: Route, hop: HopDraft): boolean {
  return isUnfinished(hop) && !(hop.fate !== null && isOptional(route))
}

/** A forward that can't be joined has reached its mediator. If that wrote its cargo to a socket, nobody may have read it. */
export function isOnlyWritten({ receipt }: Route): boolean {
  return receipt?.kind === 'forward' && receipt.outcome === 'OK' && receipt.decidedBy?.reading.handover === 'written'
}

/** Side events that ended in `ERR`, with no later `OK` of their handler's about the same thing. Webhooks are judged apart. */
export function failedEvents(events: Entry[]): Entry[] {
  if (!events.some(({ report }) => report.outcome === 'ERR')) return []
  const failed = new Map<string, Entry>()
  for (const entry of events) {
    const { handler, type, outcome, operator } = entry.report
    // A record's change of state mends no error.
    if (isWebhook(entry) || (outcome === 'OK' && operator?.state)) continue
    const subject = JSON.stringify([handler, type, entry.reading.phase])
    if (outcome === 'ERR') failed.set(subject, entry)
    else if (outcome === 'OK') failed.delete(subject)
  }
  return [...failed.values()]
}

function statusWithoutMessages(events: Entry[]): Status {
  if (failedEvents(events).length > 0) return 'error'
  if (events.findLast((entry) => isWebhook(entry) && entry.report.outcome !== 'PEND')?.report.outcome === 'ERR')
    return 'error'
  return events.every((entry) => entry.report.threadId === null || isUnsentProposal(entry)) ? 'ok' : 'unconfirmed'
}
