import { fold } from '../../../protocol/type-uri.ts'
import type { AgentRecord } from '../model/thread.ts'

// The states in which ACA-Py and Credo leave a connection, credential or proof record.
const FINISHED = new Set([
  'done',
  'completed',
  'complete',
  'active',
  'verified',
  'credentialacked',
  'presentationacked',
])
const ABANDONED = new Set(['abandoned', 'error'])

export function isFinished(state: string | null | undefined): boolean {
  return typeof state === 'string' && FINISHED.has(fold(state))
}

export function isAbandoned(state: string | null | undefined): boolean {
  return typeof state === 'string' && ABANDONED.has(fold(state))
}

/** The agent has taken a message in, and does no more until its controller or application tells it to. */
export function waitsForController({ state }: AgentRecord): boolean {
  // ACA-Py calls a connection's `request-received` just `request`.
  return state !== null && /received$|^request$/.test(fold(state))
}

/** How the names of states begin, in the order of an exchange. A proposal can come at several points, and has no place. */
const STAGES = [/^invitation/, /^offer/, /^request/, /^(response|presentation|credential)/]

function stageOf(state: string): number {
  return isFinished(state) || isAbandoned(state) ? STAGES.length : STAGES.findIndex((start) => start.test(fold(state)))
}

/** Whether a record that went from one state to the other would have gone back. */
export function goesBack(from: string, to: string): boolean {
  return stageOf(to) >= 0 && stageOf(to) < stageOf(from)
}
