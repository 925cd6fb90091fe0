import { describeError } from './cause.ts'
import type { TracerLogger } from './options.ts'

export interface TracerStats {
  /** Reports that a target took. */
  delivered: number
  /** Reports that wait or are on their way. */
  queued: number
  /** Reports that were given up. */
  dropped: number
  /** Times that a report was put back to be tried again. */
  retried: number
  /** Requests whose target is not allowed. */
  refused: number
  /** Exceptions in the tracer or in a function given to it, and results of a `tags` function that broke the limits. */
  faults: number
}

/** Counts what goes wrong, and logs each kind of trouble once. */
export class Health {
  readonly stats: TracerStats = { delivered: 0, queued: 0, dropped: 0, retried: 0, refused: 0, faults: 0 }
  private readonly warned = new Set<string>()
  private readonly logger: TracerLogger

  constructor(logger: TracerLogger) {
    this.logger = logger
  }

  warnOnce(kind: string, text: string): void {
    if (this.warned.has(kind)) return
    this.warned.add(kind)
    this.guard(() => this.logger.warn(`didtrace: ${text} (said once; stats() has the counts)`))
  }

  drop(count: number, reason: string, detail = ''): void {
    if (count === 0) return
    this.stats.dropped += count
    this.warnOnce(reason, `dropping reports because ${reason}${detail && `: ${detail}`}`)
  }

  fault(kind: string, text: string, error?: unknown): void {
    this.stats.faults++
    const cause = error instanceof Error ? describeError(error, false) : 'unknown error'
    this.warnOnce(kind, error === undefined ? text : `${text}: ${cause}`)
  }

  /** Runs work that must not throw into the agent. A callback may turn out to be async, so a rejection is caught too. */
  guard<Result>(work: () => Result): Result | undefined {
    try {
      const result = work()
      if (result instanceof Promise) result.catch((error: unknown) => this.caught(error))
      return result
    } catch (error) {
      this.caught(error)
      return undefined
    }
  }

  private caught(error: unknown): void {
    this.fault('fault', 'tracing failed, and the message went on', error)
  }
}
