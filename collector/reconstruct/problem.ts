import { hash } from 'node:crypto'
import { originOf } from '../../protocol/origin.ts'
import { remember } from '../../protocol/remember.ts'
import { quote } from './findings/wording.ts'
import { causeOf } from './model/cause.ts'
import type { Entry } from './model/draft.ts'
import type { Finding, Status, ThreadProblem } from './model/thread.ts'
import type { Conversation } from './stages/conversation.ts'
import { nameOf } from './stages/present.ts'
import { failedEvents } from './stages/status.ts'

type Place = Pick<ThreadProblem, 'handler' | 'endpoint' | 'cause'>

const DOING = { send: 'sending', forward: 'forwarding', receive: 'handling' }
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
  return { causeId: hashed(JSON.stringify([first.kind, place.endpoint, place.cause])).id, kind: first.kind, ...place }
}

function placeOf(finding: Finding, { routes, records, uri }: Conversation, events: Entry[]): Place {
  const { kind, handler, messageId } = finding
  const route = routes.find(({ id }) => id === messageId)
  const hop = route?.hops.findLast((each) => each.handler === handler)
  const message = quote((route && nameOf(route)) ?? 'message', 60)
  const endpoint = originOf(finding.endpoint ?? (hop?.kind === 'receive' ? null : (hop?.endpoint ?? null)))
  const recordError = records.findLast((record) => record.handler === handler && record.error !== null)?.error
  switch (kind) {
    case 'handler-error': {
      const text = (hop?.decidedBy ?? failedEvents(events)[0])?.report.text ?? recordError ?? ''
      return { handler, endpoint, cause: causeOf(text, [messageId, routes[0]?.id ?? null]) }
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
      return {
        handler,
        endpoint,
        cause: hop?.decidedBy?.reading.queued ? '' : `${DOING[hop?.kind ?? 'receive']} the ${message}`,
      }
    default:
      return { handler, endpoint: null, cause: message }
  }
}
