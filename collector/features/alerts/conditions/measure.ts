import { agentOf } from '../../../reconstruct/model/agent-key.ts'
import type { AlertRecord } from '../model/alert-record.ts'
import { clipName } from '../model/text.ts'

/** A handler, protocol or endpoint that is past a rule's threshold. */
export interface Violation extends Pick<AlertRecord, 'handler' | 'tenant' | 'cause' | 'endpoint' | 'problemId'> {
  /** A sentence with what was measured. */
  text: string
  threadIds: string[]
  /** The further handlers that the text names. */
  mentions?: string[]
  /** None of those threads was last heard of before this time. */
  heardMs?: number | undefined
}

/** What a rule measures over time. Its alerts fire for as long as they are among the violations. */
export interface Measure {
  /** How long a violation takes to show, at the least. `Infinity` for one that the problem tracker finds. */
  lookBackMs: number
  /** `firing` holds the rule's firing alerts. It gives nothing while it cannot tell. */
  violations(nowMs: number, firing: AlertRecord[]): Promise<Violation[] | undefined>
  /** Ends an alert that is no longer among the violations. By default it recovers, and may fire again. */
  end?(alert: AlertRecord): Promise<void>
}

/** Whom a violation at the agent with this key is about. */
export function blaming(key: string): { handler: string; tenant?: string } {
  const { label, tenant } = agentOf(key)
  return { handler: clipName(label), ...(tenant !== null && { tenant }) }
}
