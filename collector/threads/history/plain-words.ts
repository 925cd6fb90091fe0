import type { FindingKind, Hop, Result, Status } from '../../reconstruct/model/thread.ts'
import { QUEUE_CAUSES } from '../../reconstruct/problem.ts'

// What a help desk can tell a person about one exchange. It says no more than the thread's own verdict does.

/** Where an exchange stands. */
export interface Situation {
  protocol: string
  /** The name of the message that failed, or else of the last one. */
  step: string
  /** Such as "10:02 UTC". */
  time: string
  isToPerson: boolean
  status: Status
  result: Result
  trouble: { kind: FindingKind | ''; cause: string; isAtWallet: boolean }
  /** What was being done with the message when it failed. */
  failedHop: Hop['kind'] | undefined
  isQueued: boolean
}

export interface Account {
  text: string
  next: string
}

const CONNECTING = {
  request: 'A request to connect was sent',
  response: 'A request to connect was accepted',
  complete: 'The connection was made',
  ack: 'The connection was made',
}

/** How a sentence about each step begins, by protocol. */
const STEPS: Record<string, Record<string, string>> = {
  didexchange: CONNECTING,
  connections: CONNECTING,
  'issue-credential': {
    'propose-credential': 'They asked for a credential',
    'offer-credential': 'The credential was offered',
    'request-credential': 'They accepted the offer of a credential',
    'issue-credential': 'The credential was issued',
    ack: 'Their wallet confirmed that it has the credential',
  },
  'present-proof': {
    'propose-presentation': 'They offered to show proof',
    'request-presentation': 'A request for proof was sent',
    presentation: 'They sent their proof',
    ack: 'Their proof was accepted',
  },
  revocation_notification: {
    revoke: 'A notice that their credential is revoked was sent',
    ack: 'Their wallet confirmed the notice that their credential is revoked',
  },
}

const NEXT = {
  nothing: 'Nothing failed here. If they miss something, ask when they tried, and with which wallet.',
  wait: 'It is still under way. Wait a moment, and look again.',
  open: 'Ask them to open their wallet while online. If nothing shows, send it again.',
  answer: 'Ask them to open their wallet, and to accept or decline what waits there.',
  resend: 'Send it again.',
  askWhy: 'If they did not mean to, send it again.',
  vendor: 'Ask them to update their wallet and try again. If it fails again, send the redacted file to its vendor.',
  team: 'There is nothing that they can do. Pass this page on to the team that runs the service.',
}

/** Whether a person takes part in it, as against their wallet alone. */
export function isForPeople(protocol: string): boolean {
  return Object.hasOwn(STEPS, protocol)
}

function opening({ protocol, step, time, isToPerson }: Situation): string {
  const steps = isForPeople(protocol) ? STEPS[protocol] : undefined
  const own = steps && Object.hasOwn(steps, step) ? steps[step] : undefined
  return `${own ?? (isToPerson ? 'A message was sent to their wallet' : 'Their wallet sent a message')} at ${time}`
}

type Ending = [rest: string, next: string]

function afterError({ trouble, failedHop, isToPerson }: Situation): Ending {
  if (trouble.kind === 'not-verified')
    return [
      '. It did not pass the check.',
      'Check that their credential is the right one and still valid, then ask again.',
    ]
  if (trouble.kind === 'problem-report')
    return trouble.isAtWallet
      ? ['. Their wallet then called it off.', 'Ask them what their wallet showed, then send it again.']
      : ['. It was then called off with an error.', NEXT.team]
  if (failedHop === undefined) return ['. It then ended in an error.', NEXT.team]
  if (failedHop !== 'receive')
    return [`, but it could not be delivered to ${isToPerson ? 'their wallet' : 'us'}.`, NEXT.team]
  return isToPerson
    ? ['. Their wallet got it, and failed on it.', NEXT.vendor]
    : ['. Our service failed on it.', NEXT.team]
}

function inQueue({ trouble, isToPerson }: Situation): Ending {
  if (!isToPerson) return ['. It reached our mailbox, and our service has not fetched it.', NEXT.team]
  switch (trouble.cause) {
    case QUEUE_CAUSES.lost:
      return [" and reached their wallet's mailbox. It seems to have been lost there.", NEXT.resend]
    case QUEUE_CAUSES.unacknowledged:
      return [
        " and reached their wallet's mailbox. It was handed to their wallet, which has not confirmed it.",
        NEXT.open,
      ]
    default:
      return [" and reached their wallet's mailbox. Their wallet has not fetched it.", NEXT.open]
  }
}

function unfinished(situation: Situation): Ending {
  const { trouble, isToPerson, isQueued, result } = situation
  if (trouble.kind === 'controller-unreachable') return ['. Our own application could not be told.', NEXT.team]
  if (isQueued || (trouble.kind === 'unfinished' && trouble.cause === QUEUE_CAUSES.lost)) return inQueue(situation)
  if (!isToPerson)
    return [
      trouble.kind === 'awaiting-reply' ? '. Our service has not acted on it.' : '. It has got no further.',
      NEXT.team,
    ]
  if (trouble.kind === 'awaiting-reply') return [' and reached their wallet. They have not answered.', NEXT.answer]
  if (result === 'failed' || trouble.kind === 'unfinished') return ['. It has got no further.', NEXT.team]
  return ['. No answer has come, and nothing shows whether their wallet got it.', NEXT.open]
}

function ending(situation: Situation): Ending {
  const { status, result, isQueued, isToPerson, step } = situation
  if (status === 'error') return afterError(situation)
  if (result === 'declined') return ['. They declined it.', NEXT.askWhy]
  if (result !== 'completed') {
    const [rest, next] = unfinished(situation)
    return [rest, status === 'pending' && next === NEXT.team ? NEXT.wait : next]
  }
  if (status === 'unconfirmed' && isToPerson)
    return isQueued
      ? inQueue(situation)
      : ['. Their wallet owes no answer, so nothing shows whether it got it.', NEXT.open]
  // The exchange is complete whether or not an ack arrives.
  return [isToPerson && step !== 'ack' && !isQueued ? ', and their wallet got it.' : '.', NEXT.nothing]
}

export function accountOf(situation: Situation): Account {
  const [rest, next] = ending(situation)
  return { text: opening(situation) + rest, next }
}
