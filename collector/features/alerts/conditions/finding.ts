import { causeOf } from '../../../reconstruct/model/cause.ts'
import type { Finding, FindingKind } from '../../../reconstruct/model/thread.ts'
import { clipName } from '../model/text.ts'
import { historyIn, nameOf, NOTHING, type Examined, type Match, type ThreadCondition } from './condition.ts'

const STALLS: FindingKind[] = ['unfinished', 'awaiting-reply', 'no-receipt']
// A healthy exchange shows these too, while some of its reports are still on their way.
const PASSING: FindingKind[] = [...STALLS, 'missing-hop', 'unexpected-message', 'clock-skew']

/** These kinds are notes once the rest of the thread shows that all is well. */
function isPutRight({ kind, severity, messageId }: Finding): boolean {
  if (severity === 'fault') return false
  return (
    kind === 'controller-unreachable' ||
    kind === 'awaiting-reply' ||
    kind === 'unfinished' ||
    (kind === 'handler-error' && messageId !== null)
  )
}

function matchesOf({ thread, reports }: Examined, findings: Finding[]): readonly Match[] {
  if (!findings.length) return NOTHING
  const isHistory = historyIn(reports)
  const messages = new Map(thread.messages.map((message) => [message.id, message]))
  const unreachable = thread.findings.find(
    ({ kind, severity }) => kind === 'controller-unreachable' && severity === 'fault',
  )
  return findings
    .filter((finding) => !isPutRight(finding) && !isHistory(finding.messageId, finding.handler))
    .map(({ kind, messageId, handler, text, endpoint }) => {
      const message = messages.get(messageId ?? '')
      const identity = JSON.stringify([kind, messageId ?? thread.id, handler])
      // One controller that is down is one alert, whichever protocols it holds up.
      if (kind === 'controller-unreachable') {
        const cause = clipName(`webhooks${endpoint ? ` to ${endpoint}` : ''} fail`)
        return { identity: `${identity} ${endpoint}`, handler, cause, text, message }
      }
      const causedBy = kind === 'awaiting-reply' && unreachable?.handler === handler ? unreachable.text : undefined
      return { identity, handler, cause: causeOf(`${kind}: ${nameOf(thread, message)}`), text, message, causedBy }
    })
}

export function findingCondition(kinds: FindingKind[]): ThreadCondition {
  const finder =
    (wanted: FindingKind[]) =>
    (examined: Examined): readonly Match[] =>
      matchesOf(
        examined,
        examined.thread.findings.filter(({ kind }) => wanted.includes(kind)),
      )
  const passing = PASSING.filter((kind) => kinds.includes(kind))
  const lasting = kinds.filter((kind) => !PASSING.includes(kind))
  return {
    ...(lasting.length > 0 && { atOnce: finder(lasting) }),
    ...(passing.length > 0 && { onceQuiet: { selection: { findingKinds: passing }, find: finder(passing) } }),
  }
}

/** A stalled thread, by the first finding that says where it stands. */
export const stalledCondition: ThreadCondition = {
  onceQuiet: {
    selection: { isStalled: true },
    find(examined) {
      const { status, findings } = examined.thread
      if (status !== 'stalled' && status !== 'pending') return NOTHING
      return matchesOf(examined, findings.filter(({ kind }) => STALLS.includes(kind)).slice(0, 1))
    },
  },
}

/** A recipient that began to handle a message and never ended, which is all that stock ACA-Py shows of an exception. */
export const unfinishedHandlerCondition: ThreadCondition = {
  onceQuiet: {
    selection: { hasUnfinishedHandler: true },
    find(examined) {
      const unfinished = examined.thread.findings.filter(({ kind }) => kind === 'unfinished')
      return matchesOf(examined, unfinished).filter(({ message, handler }) =>
        message?.hops.some((hop) => hop.kind === 'receive' && hop.outcome === 'PEND' && hop.handler === handler),
      )
    },
  },
}
