import { remember } from '../../../protocol/remember.ts'
import { namePattern } from '../../base/config/handler-groups.ts'
import { causeMatcher, causeOf } from '../../reconstruct/model/cause.ts'
import type { AlertRecord } from './model/alert-record.ts'
import type { Silence, SilenceMatchers } from './model/schemas.ts'

export type Subject = Pick<
  AlertRecord,
  'id' | 'forTenant' | 'rule' | 'handler' | 'group' | 'handlers' | 'handlerCount' | 'cause' | 'problemId' | 'reopenedAt'
>

const patternFor = remember((handler) => new RegExp(namePattern([handler.trim()]), 's'))

/** The causes that a text may stand for: itself, what is in an outcome's brackets, and what follows a finding's colon. */
const causesIn = remember((pasted) => {
  const text = pasted.trim()
  const inOutcome = /^(?:ERR|PEND)\b[\s:(-]*(.*?)\)?$/s.exec(text)?.[1]
  const inFinding = /: (.*?)\.?$/s.exec(text)?.[1]
  return [pasted, text, ...[text, inOutcome, inFinding].flatMap((part) => (part ? [causeOf(part)] : []))]
})

export function isForEverything({ rule, handler, cause, problemId }: SilenceMatchers): boolean {
  return rule === null && cause === null && problemId === null && /^\**$/.test(handler ?? '')
}

/** `silences` has the latest end first. An alert that spans handlers is also silent while each of them is. */
export function silencedUntil(silences: (SilenceMatchers & Pick<Silence, 'endsAt'>)[], alert: Subject): string | null {
  if (!silences.length) return null
  const isCause = causeMatcher(alert.cause)
  const fitting = silences.filter(
    ({ rule, cause, problemId }) =>
      (rule === null || rule.trim() === alert.rule) &&
      (problemId === null || problemId === alert.problemId) &&
      (cause === null || causesIn(cause).some(isCause)),
  )
  const isNamed = (handler: string | null, name: string | null): boolean =>
    handler === null || handler === alert.group || patternFor(handler).test(name?.trim() ?? alert.group ?? '')
  const endFor = (name: string | null): string => fitting.find(({ handler }) => isNamed(handler, name))?.endsAt ?? ''
  const { handlers = [], handlerCount } = alert
  const names = handlerCount && handlerCount === handlers.length ? handlers : [alert.handler]
  return names.map(endFor).sort()[0] || null
}
