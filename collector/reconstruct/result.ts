import type { Result, Status, ThreadProblem } from './model/thread.ts'
import { QUEUE_CAUSES } from './problem.ts'
import type { Conversation } from './stages/conversation.ts'
import { isFinished } from './stages/record-states.ts'

/** The roles that answer with no person to ask. When a traced agent in one of them owes a reply, the service has failed. */
const SERVICE_ROLES = new Set(['issuer', 'verifier', 'mediator', 'inviter', 'responder'])

/** The result that a thread has once it is quiet. Its reader shows `open` until then. */
export function resultOf(status: Status, problem: ThreadProblem | null, conversation: Conversation): Result {
  switch (status) {
    case 'error':
      return 'failed'
    case 'ok':
      return conversation.isDeclined ? 'declined' : 'completed'
    case 'stalled':
      return problem && waitsForOtherSide(problem, conversation) ? 'unanswered' : 'failed'
    default:
      return showsNoOtherSide(conversation) ? 'unanswered' : 'completed'
  }
}

function waitsForOtherSide({ kind, cause }: ThreadProblem, { debts }: Conversation): boolean {
  switch (kind) {
    case 'no-receipt':
    case 'prefix-mismatch':
      return true
    case 'unfinished':
      return cause === QUEUE_CAUSES.waiting
    case 'awaiting-reply':
      return !debts.some(({ seat }) => seat?.handler && SERVICE_ROLES.has(seat.role))
    default:
      return false
  }
}

/** An unconfirmed thread has as a rule reached its last step, which needs no reply. These have not. */
function showsNoOtherSide({ routes, run, records }: Conversation): boolean {
  const last = routes.at(-1)
  if (last?.isOffered && !last.arrived) return true
  return run === null && !routes.some(({ arrived }) => arrived) && !records.some(({ state }) => isFinished(state))
}
