import { hash } from 'node:crypto'
import { originOf } from '../../protocol/origin.ts'
import { remember } from '../../protocol/remember.ts'
import { explained, quote } from './findings/wording.ts'
import { causeOf } from './model/cause.ts'
import { instanceOf, type Entry, type HopDraft, type Route } from './model/draft.ts'
import type { Finding, Status, ThreadProblem } from './model/thread.ts'
import type { Conversation } from './stages/conversation.ts'
import { nameOf } from './stages/present.ts'
import { isKeptBy } from './stages/records.ts'
import { failedEvents } from './stages/status.ts'
import { isWebhook } from './stages/webhooks.ts'

type Place = Pick<ThreadProblem, 'handler' | 'endpoint' | 'cause'>

const DOING = { send: 'sending', forward: 'forwarding', receive: 'handling' }
/** The cause of each kind of trouble in a queue. Problems' ids are made from these, so they must not change. */
export const QUEUE_CAUSES = {
  waiting: '',
  lost: 'lost in the queue',
  unacknowledged: 'handed out and not acknowledged',
  liveElsewhere: 'live delivery on another replica',
  /** The name of the handler that holds the queue follows. */
  notPickedUp: 'no pickup from ',
}
const hashed = remember((text) => ({ id: hash('sha256', text).slice(0, 12) }))

/** What a failed or stalled thread has in common with others that went wrong in the same way, by its first finding. */
export function problemOf(
  status: Status,
  [first]: Finding[],
  conversation: Conversation,
  events: Entry[],
): ThreadProblem | null {
  if ((status !== 'error' && status !== 'stalled') || !first) return null
  const place = placeOf(first, conversation, events)
  const causeId = hashed(JSON.stringify([first.kind, place.endpoint, place.cause])).id
  const instance = place.handler === first.handler ? instanceBehind(first, conversation.routes, events) : null
  return { causeId, kind: first.kind, ...place, instance }
}

/** The process whose report a finding rests on. */
function instanceBehind({ kind, handler, messageId }: Finding, routes: Route[], events: Entry[]): string | null {
  const hop = routes.find(({ id }) => id === messageId)?.hops.findLast((each) => each.handler === handler)
  if (hop) return hop.decidedBy && instanceOf(hop.decidedBy)
  const isAboutIt = (entry: Entry): boolean =>
    entry.report.handler === handler && isWebhook(entry) === (kind === 'controller-unreachable')
  const last = failedEvents(events)[0] ?? events.findLast(isAboutIt)
  return last ? instanceOf(last) : null
}

function placeInQueue({ handler, fate }: HopDraft, endpoint: string | null): Place {
  switch (fate?.kind) {
    case 'lost':
    case 'seems-lost':
      return { handler, endpoint: null, cause: QUEUE_CAUSES.lost }
    case 'unacknowledged':
      return { handler, endpoint: null, cause: QUEUE_CAUSES.unacknowledged }
    case 'live-elsewhere':
      return { handler, endpoint: null, cause: QUEUE_CAUSES.liveElsewhere }
  }
  // A recipient that reports is one of the operator's own agents, and the place to look.
  if (fate?.event)
    return { handler: fate.event.detail, endpoint: null, cause: QUEUE_CAUSES.notPickedUp + quote(handler, 60) }
  return { handler, endpoint, cause: QUEUE_CAUSES.waiting }
}

function placeOf(finding: Finding, { routes, records, uri }: Conversation, events: Entry[]): Place {
  const { kind, handler, messageId } = finding
  const route = routes.find(({ id }) => id === messageId)
  const hop = route?.hops.findLast((each) => each.handler === handler)
  const message = quote((route && nameOf(route)) ?? 'message', 60)
  const endpoint = originOf(finding.endpoint ?? (hop?.kind === 'receive' ? null : (hop?.endpoint ?? null)))
  const recordError = records.findLast((record) => isKeptBy(record, handler) && record.error !== null)?.error
  switch (kind) {
    case 'handler-error': {
      const text = (hop?.decidedBy ?? failedEvents(events)[0])?.report.text ?? recordError ?? ''
      return { handler, endpoint, cause: causeOf(explained(text, hop?.kind), [messageId, routes[0]?.id ?? null]) }
    }
    case 'not-verified':
      return { handler, endpoint: null, cause: recordError ? causeOf(recordError) : '' }
    case 'problem-report': {
      const code = route?.problemCode ? ` (${causeOf(route.problemCode)})` : ''
      return { handler, endpoint: null, cause: quote(uri?.family ?? 'a protocol', 60) + code }
    }
    case 'controller-unreachable':
      return { handler, endpoint, cause: '' }
    case 'no-receipt':
      // Whoever reported last may have done nothing wrong, so the place is the endpoint that it sent to.
      return endpoint === null ? { handler, endpoint, cause: message } : { handler: null, endpoint, cause: '' }
    case 'unfinished':
      if (hop?.fate) return placeInQueue(hop, endpoint)
      return { handler, endpoint, cause: `${DOING[hop?.kind ?? 'receive']} the ${message}` }
    default:
      return { handler, endpoint: null, cause: message }
  }
}
