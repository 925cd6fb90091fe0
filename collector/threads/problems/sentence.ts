import { formatTime } from '../../../protocol/time.ts'
import { because, capitalize, nameFor } from '../../reconstruct/findings/wording.ts'
import { QUEUE_CAUSES } from '../../reconstruct/problem.ts'
import type { Problem } from './schemas.ts'

export interface ProblemFacts extends Pick<
  Problem,
  'kind' | 'handler' | 'handlers' | 'instance' | 'endpoint' | 'threads' | 'looseReports' | 'likeThreads'
> {
  cause: string
  /** Threads through its endpoint that got a reply. */
  replied: number
  /** How many of its threads began after the last of those, and when the first of them did. */
  sinceReply: { threads: number; fromMs: number }
}

/** Fewer unanswered threads in a row are just people. */
const NOTABLE_RUN = 5

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`
}

/** Such as "10:02 UTC", with the date before it if that is not today. */
export function timeOfDay(ms: number, nowMs: number): string {
  const [day, time] = formatTime(ms).slice(0, 16).split('T')
  return `${formatTime(nowMs).startsWith(day ?? '') ? '' : `${day} `}${time} UTC`
}

function unanswered({ endpoint, threads, likeThreads, replied, sinceReply }: ProblemFacts, nowMs: number): string {
  if (sinceReply.threads < NOTABLE_RUN)
    return `No reply has come to ${threads} of the ${counted(likeThreads, 'thread')} sent to ${endpoint}.`
  const run = `${endpoint} has answered none of ${sinceReply.threads} threads since ${timeOfDay(sinceReply.fromMs, nowMs)}`
  if (replied === 0) return `${run}.`
  return `${run}; before that, ${Math.round((100 * replied) / (replied + threads - sinceReply.threads))}%.`
}

/** Whether messages wait at a mediator for an agent that reports too. */
export function isStoppedPickup({ kind, cause }: Pick<ProblemFacts, 'kind' | 'cause'>): boolean {
  return kind === 'unfinished' && cause.startsWith(QUEUE_CAUSES.notPickedUp)
}

function aboutQueue(facts: ProblemFacts, subject: string, threads: string): string | undefined {
  if (isStoppedPickup(facts)) {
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
export function sentenceFor(facts: ProblemFacts, nowMs: number): string {
  const { instance, threads } = facts
  const where =
    instance === null ? '' : ` ${threads > 1 ? 'All of them are' : 'It is'} on the replica ${nameFor(instance)}.`
  return describe(facts, nowMs) + where
}

function describe(facts: ProblemFacts, nowMs: number): string {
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
        ? unanswered(facts, nowMs)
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
