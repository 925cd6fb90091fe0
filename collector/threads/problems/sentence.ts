import { because, capitalize, nameFor, quote } from '../../reconstruct/findings/wording.ts'
import { QUEUE_CAUSES } from '../../reconstruct/problem.ts'
import { describeEpisode, describeLife } from './life-sentence.ts'
import type { Problem } from './schemas.ts'
import type { Standing } from './standing.ts'
import { counted } from './words.ts'

export interface ProblemFacts extends Pick<
  Problem,
  'kind' | 'handler' | 'handlers' | 'instance' | 'endpoint' | 'release' | 'threads' | 'looseReports' | 'likeThreads'
> {
  cause: string
}

function aboutQueue(facts: ProblemFacts, subject: string, threads: string): string | undefined {
  if (facts.cause.startsWith(QUEUE_CAUSES.notPickedUp)) {
    const mediator = facts.cause.slice(QUEUE_CAUSES.notPickedUp.length)
    return `${subject} has not picked up what waits for it at ${mediator}, in ${threads}.`
  }
  switch (facts.cause) {
    case QUEUE_CAUSES.waiting:
      return `${subject} queued a message in ${threads}, and it has not been picked up.`
    case QUEUE_CAUSES.lost:
      return `${subject} seems to have lost a queued message in ${threads}: its recipient asked later, and got nothing.`
    case QUEUE_CAUSES.unacknowledged:
      return `${subject} wrote a queued message to an open connection in ${threads}, and it was never acknowledged.`
    case QUEUE_CAUSES.liveElsewhere:
      return `${subject} queued a message in ${threads}, though its recipient had asked another replica for live delivery.`
    default:
      return undefined
  }
}

/** Says what a problem's threads show, and no more. */
export function sentenceFor(facts: ProblemFacts, standing: Standing, nowMs: number): string {
  const { instance, release, threads } = facts
  const account = describeEpisode(standing, threads, nowMs)
  const sentences = [
    account ?? describe(facts),
    instance !== null && `${threads > 1 ? 'All of them are' : 'It is'} on the replica ${nameFor(instance)}.`,
    release !== null && `It began with release ${quote(release, 60)}.`,
    account === undefined && describeLife(standing, threads, nowMs),
  ]
  return sentences.filter(Boolean).join(' ')
}

function describe(facts: ProblemFacts): string {
  const { kind, handler, handlers, endpoint, cause } = facts
  const who = handler === null ? (handlers > 1 ? `${handlers} agents` : 'an untraced party') : nameFor(handler)
  const subject = handler === null ? capitalize(who) : who
  const threads = counted(facts.threads, facts.looseReports > 0 ? 'case' : 'thread')
  switch (kind) {
    case 'handler-error':
      return because(`${subject} failed${endpoint ? ` to deliver to ${endpoint}` : ''} in ${threads}`, cause)
    case 'not-verified':
      return because(`${counted(facts.threads, 'presentation')} to ${who} did not verify`, cause)
    case 'problem-report':
      return `${subject} ended ${threads} of ${cause} with a problem report.`
    case 'controller-unreachable':
      return `${subject} could not reach the controller${endpoint ? ` at ${endpoint}` : ''} in ${threads}.`
    case 'no-receipt':
      return endpoint
        ? `No reply has come to ${facts.threads} of the ${counted(facts.likeThreads, 'thread')} sent to ${endpoint}.`
        : `Nothing has come back in ${threads} since ${who} passed on the ${cause}.`
    case 'awaiting-reply':
      return `${subject} got the ${cause} in ${threads}, and sent no reply.`
    case 'unfinished':
      return (
        aboutQueue(facts, subject, threads) ??
        `${subject} began ${cause}${endpoint ? ` to ${endpoint}` : ''} in ${threads}, and did not finish.`
      )
    case 'prefix-mismatch':
      return `In ${threads}, a wallet that uses the old did:sov:…;spec/ prefix was sent the ${cause} with the new one, and fell silent.`
    default:
      return `${capitalize(threads)} stopped at the ${cause}, with the finding ${kind} at ${who}.`
  }
}
