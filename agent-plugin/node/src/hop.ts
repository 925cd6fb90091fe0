import { describeError } from './cause.ts'
import type { Health } from './health.ts'
import type { Plaintext } from './message.ts'
import type { Settings } from './options.ts'
import type { Note, OwnFields, ReportSubject } from './report.ts'
import type { HopTags } from './tags.ts'

/** One handler's dealings with one message. If the message is not traced, it reports nothing. */
export interface Hop {
  /** Whether anything is reported or asked for. */
  readonly traced: boolean
  /** Where the message is going. Later reports give its scheme, host and port. */
  endpoint: string | undefined
  /** Your id for the connection; on a forward, the one to its recipient. Later reports give it to `target` alone. */
  connectionId?: string | undefined
  /** Further fields, such as `queue_id`. Later reports give them to `target` alone. */
  ownFields?: OwnFields | undefined
  /** Reports `OK`. With no explanation, a send to a `ws:` or `wss:` endpoint is not called delivered. */
  ok(explanation?: string): void
  pend(explanation: string): void
  /** Reports `ERR`. The error's text is cut short and redacted; `context` goes before it as it is. */
  fail(error: unknown, context?: string): void
  /**
   * Runs the sending or handling, and reports `OK`, or `ERR` if it throws, unless `work` has said so itself.
   * The result or the error is passed on.
   */
  run<Result>(work: () => Result | Promise<Result>): Promise<Result>
  /** The id and decorator for each of `count` forwards around the message, outermost first. Empty if they get none. */
  forwards(count: number): Plaintext[]
}

export interface HopPlan {
  subject: ReportSubject
  startedAtMs: number
  /** What a plain `OK` says. */
  success: 'delivered' | 'forwarded' | 'handled'
  tags?: HopTags
  traceparent?: string
  declined?: true
  tenant?: string | undefined
  emit(note: Note): void
  forwards(count: number): Plaintext[]
}

/** A handler that takes longer than this gets a `PEND`, so that a quick one costs a single report. */
const SLOW_HANDLER_MS = 1000

/** What an `OK` says of a write that nobody acknowledged. A socket takes it even when its other end has vanished. */
export const UNACKNOWLEDGED = {
  delivered: 'sent over an open connection',
  forwarded: 'forwarded over an open connection',
  'picked up': 'picked up over an open connection',
} as const

export function untracedHop(): Hop {
  const ignore = (): void => {}
  const run: Hop['run'] = async (work) => work()
  return { traced: false, endpoint: undefined, ok: ignore, pend: ignore, fail: ignore, run, forwards: () => [] }
}

export class TracedHop implements Hop {
  readonly traced = true
  endpoint: string | undefined
  connectionId: string | undefined
  ownFields: OwnFields | undefined
  private readonly plan: HopPlan
  private readonly settings: Settings
  private readonly health: Health
  private lastAtMs: number
  /** The last outcome that the caller stated. Each is a new object, so that `run` can tell whether its work stated one. */
  private stated: { isFailure: boolean } | undefined

  constructor(plan: HopPlan, settings: Settings, health: Health) {
    this.plan = plan
    this.settings = settings
    this.health = health
    this.lastAtMs = Math.floor(plan.startedAtMs)
  }

  ok(explanation: string = this.success()): void {
    this.stated = { isFailure: false }
    this.note(`OK (${explanation})`)
  }

  pend(explanation: string): void {
    this.stated = { isFailure: false }
    this.note(`PEND (${explanation})`)
  }

  fail(error: unknown, context?: string): void {
    const describe = (): string => (error === undefined ? '' : describeError(error, this.settings.redactErrors))
    const parts = [context, this.health.guard(describe) ?? 'redacted']
    this.stated = { isFailure: true }
    this.note(`ERR (${parts.filter(Boolean).join(': ') || 'failed'})`)
  }

  async run<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    const before = this.stated
    const timer = before ? undefined : setTimeout(() => this.stated ?? this.note('PEND (handling)'), SLOW_HANDLER_MS)
    try {
      const result = await work()
      if (this.stated === before) this.ok()
      return result
    } catch (error) {
      if (this.stated === before || !this.stated?.isFailure) this.fail(error)
      throw error
    } finally {
      clearTimeout(timer)
    }
  }

  forwards(count: number): Plaintext[] {
    return this.health.guard(() => this.plan.forwards(count)) ?? []
  }

  private success(): string {
    const { success } = this.plan
    return success !== 'handled' && /^wss?:/i.test(this.endpoint ?? '') ? UNACKNOWLEDGED[success] : success
  }

  private note(outcome: string): void {
    this.health.guard(() => {
      const atMs = new Date(this.settings.now()).getTime()
      if (Number.isNaN(atMs)) throw new Error('the clock gave no time')
      const endpoint = typeof this.endpoint === 'string' ? this.endpoint : undefined
      const elapsedMs = Math.max(0, atMs - this.lastAtMs)
      const connectionId = typeof this.connectionId === 'string' ? this.connectionId : undefined
      const { subject, tags, traceparent, declined, tenant } = this.plan
      const { instance, release } = this.settings
      const own = {
        connection_id: connectionId,
        tags: tags?.(connectionId),
        traceparent,
        tenant,
        instance,
        release,
        declined,
        ...this.ownFields,
      }
      this.plan.emit({ subject, atMs, elapsedMs, outcome, endpoint, own })
      this.lastAtMs = atMs
    })
  }
}
