import type { CarriedReports } from './carried-reports.ts'
import type { TraceDecorator, TracedMessage } from './message.ts'
import { RecentMap } from './recent-map.ts'
import type { Target } from './target.ts'

/** A request that we honour. */
export interface Trace {
  decorator: TraceDecorator
  target: Target
  /** The operator's rule picked the thread too, so their collector gets its reports as well. */
  alsoOwn: boolean
  carried: CarriedReports | undefined
}

/** What is remembered of the latest threads, and handed down to their children. Each tenant of an agent has its own. */
export class Threads<Memory> {
  private readonly byThread: RecentMap<Memory>
  /** A problem report's `pthid` may name a message rather than its thread. */
  private readonly byMessage: RecentMap<Memory>

  constructor(maxThreads: number) {
    this.byThread = new RecentMap(maxThreads)
    this.byMessage = new RecentMap(maxThreads)
  }

  find(handler: string, { threadId, parentThreadId, isForward }: TracedMessage): Memory | undefined {
    if (isForward) return undefined
    return this.get(handler, threadId) ?? (parentThreadId === undefined ? undefined : this.get(handler, parentThreadId))
  }

  remember(handler: string, { id, threadId, isForward }: TracedMessage, memory: Memory): void {
    if (isForward) return
    this.byThread.set(keyOf(handler, threadId), memory)
    if (id !== threadId) this.byMessage.set(keyOf(handler, id), memory)
  }

  private get(handler: string, id: string): Memory | undefined {
    const key = keyOf(handler, id)
    return this.byThread.get(key) ?? this.byMessage.get(key)
  }
}

function keyOf(handler: string, id: string): string {
  return `${handler}\n${id}`
}
