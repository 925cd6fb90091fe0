import { RecentMap } from './recent-map.ts'
import { REPORT_TYPE, timeFields } from './report.ts'
import { threadKey } from './threads.ts'

/** What the agent's own record of a connection, a credential or a proof says, once its state has changed. */
export interface RecordChange {
  /** The DIDComm thread that the record follows. */
  threadId: string
  recordId: string
  /** The new state, as the framework spells it. */
  state: string
  connectionId?: string
  /** Whether a proof verified, once the agent has checked it. */
  verified?: boolean
  /** The record's error, which is cleaned and redacted as a hop's is. Pass no free text of a peer's. */
  error?: unknown
  /**
   * For a record that was there before this change: its protocol's name, such as `issue-credential`. The change is then
   * reported if the options pick that protocol, even though another replica had the thread's messages.
   */
  protocol?: string
}

interface Reporter {
  handler: string
  tenant: string | undefined
  instance: string
  release: string | undefined
}

/** No exchange passes through this many states between two messages. */
const MAX_HELD_A_THREAD = 8

/** The report of a change, as JSON. It has no message id, so that it can't be taken for a delivery. */
export function recordEvent(
  change: RecordChange,
  { handler, tenant, instance, release }: Reporter,
  atMs: number,
  error: string | undefined,
): string {
  return JSON.stringify({
    '@type': REPORT_TYPE,
    thread_id: change.threadId,
    handler,
    ...timeFields(atMs),
    outcome: `OK (record is ${change.state})`,
    state: change.state,
    record_id: change.recordId,
    connection_id: change.connectionId,
    verified: change.verified,
    record_error: error,
    tenant,
    instance,
    release,
  })
}

/**
 * Record events that wait for a message of their thread to be reported. An agent makes the record before it sends the
 * first message, which it may never do.
 */
export class HeldEvents {
  private readonly byThread: RecentMap<string[]>

  constructor(maxThreads: number) {
    this.byThread = new RecentMap(maxThreads)
  }

  add(handler: string, threadId: string, event: string): void {
    const key = threadKey(handler, threadId)
    this.byThread.set(key, [...(this.byThread.get(key) ?? []), event].slice(-MAX_HELD_A_THREAD))
  }

  has(handler: string, threadId: string): boolean {
    return this.byThread.has(threadKey(handler, threadId))
  }

  take(handler: string, threadId: string): string[] {
    const key = threadKey(handler, threadId)
    const events = this.byThread.get(key) ?? []
    this.byThread.delete(key)
    return events
  }
}
