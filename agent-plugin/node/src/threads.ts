import type { CarriedReports } from './carried-reports.ts'
import type { TraceDecorator, TracedMessage } from './message.ts'
import { RecentMap } from './recent-map.ts'
import type { Target } from './target.ts'

/** A request that we honour. */
export interface Trace {
  decorator: TraceDecorator
  target: Target
  carried: CarriedReports | undefined
}

/** What a message leaves for the next ones of its thread, and of the thread's children. */
export interface ThreadMemory {
  /** The request, if it covers the whole thread. */
  trace: Trace | undefined
  /** The `decorate` rule picked the thread, so the operator's collector gets all of it, whoever else does. */
  isPicked: boolean
  /** The operator's collector was told of the thread's latest message, for whatever reason. */
  isReported: boolean
}

/** The latest threads that are traced. Each tenant of an agent has its own. */
export class Threads {
  private readonly byThread: RecentMap<ThreadMemory>
  /** A problem report's `pthid` may name a message rather than its thread. */
  private readonly byMessage: RecentMap<ThreadMemory>

  constructor(maxThreads: number) {
    this.byThread = new RecentMap(maxThreads)
    this.byMessage = new RecentMap(maxThreads)
  }

  find(handler: string, { threadId, parentThreadId, isForward }: TracedMessage): ThreadMemory | undefined {
    if (isForward) return undefined
    const own = this.get(handler, threadId)
    if (own?.trace || parentThreadId === undefined) return own
    const parent = this.get(handler, parentThreadId)
    return own && parent ? { ...own, trace: parent.trace, isPicked: own.isPicked || parent.isPicked } : (own ?? parent)
  }

  isReported(handler: string, threadId: string): boolean {
    return this.byThread.get(threadKey(handler, threadId))?.isReported ?? false
  }

  remember(handler: string, { id, threadId, isForward }: TracedMessage, memory: ThreadMemory): void {
    if (isForward) return
    this.byThread.set(threadKey(handler, threadId), memory)
    if (id !== threadId) this.byMessage.set(threadKey(handler, id), memory)
  }

  private get(handler: string, id: string): ThreadMemory | undefined {
    const key = threadKey(handler, id)
    return this.byThread.get(key) ?? this.byMessage.get(key)
  }
}

export function threadKey(handler: string, id: string): string {
  return `${handler}\n${id}`
}
