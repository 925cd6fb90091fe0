import { CarriedReports } from './carried-reports.ts'
import { originOf } from './cause.ts'
import { Outbox } from './delivery/outbox.ts'
import { readDetails } from './details.ts'
import { forwardHeaders } from './forwards.ts'
import { Health, type TracerStats } from './health.ts'
import { TracedHop, untracedHop, type Hop } from './hop.ts'
import { isV2, readMessage, traceHeader, type Plaintext, type TraceDecorator, type TracedMessage } from './message.ts'
import { readOptions, type Settings, type TracerOptions } from './options.ts'
import { createPolicy, type Policy } from './policy.ts'
import { REPORT_TYPE, V2_REPORT_TYPE, toReport, type Note, type ReportSubject } from './report.ts'
import { createRule, type Rule } from './rule.ts'
import { Threads, type Trace } from './threads.ts'

export interface HopOptions {
  /** The tenant's name, in an agent that has several. */
  handler?: string
  /** When the handler got the message, by the tracer's clock, if that was before this call. */
  startedAtMs?: number
}

export interface DecorateOptions {
  /** By default, your own collector. */
  target?: string
  /** Ask for the replies to be traced too. True by default. */
  fullThread?: boolean
  /** `false` tells mediators not to trace the forwards that they add. */
  fullRoute?: boolean
}

/** Anybody can post rubbish to an endpoint, and it must not crowd out real reports. */
const MAX_UNREADABLE_A_MINUTE = 60

/**
 * Traces the DIDComm v1 and v2 messages of any framework. Only the constructor throws, on bad options.
 *
 * @example
 * const tracer = new Tracer({ handler: 'faber', target: 'http://localhost:9700', decorate: 'all' })
 * await tracer.sending(message).run(() => packAndPost(message))
 */
export class Tracer {
  private readonly settings: Settings
  private readonly health: Health
  private readonly policy: Policy
  private readonly rule: Rule
  /** The threads that are traced in full. */
  private readonly threads: Threads<Trace>
  /** The threads that the rule picked by an inbound message. */
  private readonly followed: Threads<true>
  private readonly outbox: Outbox
  private unreadableIn = { minute: 0, count: 0 }

  constructor(options: TracerOptions) {
    this.settings = readOptions(options)
    this.health = new Health(this.settings.logger)
    this.policy = createPolicy(this.settings)
    this.rule = createRule(this.settings)
    this.threads = new Threads(this.settings.maxThreads)
    this.followed = new Threads(this.settings.maxThreads)
    this.outbox = new Outbox(this.settings, this.policy, this.health)
  }

  /** Asks for this message to be traced, whatever the rule says. It changes the message and gives it back. */
  decorate<Message extends object>(message: Message, options: DecorateOptions = {}): Message {
    this.health.guard(() => {
      const { target = this.policy.publicTarget, fullThread = true, fullRoute } = options
      if (!target) throw new Error('decorate() needs a target, in its own options or in those of the tracer')
      const decorator = { target, full_thread: fullThread, ...(fullRoute !== undefined && { 'full-route': fullRoute }) }
      Object.assign(message, traceHeader(decorator, isV2(message)))
    })
    return message
  }

  /** Call before packing. Decorates the plaintext if its thread is traced or the rule picks it, and reports `X.0`. */
  sending(plaintext: object, options?: HopOptions): Hop {
    return this.health.guard(() => this.open('send', plaintext as Plaintext, options)) ?? untracedHop()
  }

  /** Call after unpacking, for a message or a forward. Nothing is reported until the hop is told an outcome. */
  receiving(plaintext: object, options?: HopOptions): Hop {
    return this.health.guard(() => this.open('receive', plaintext as Plaintext, options)) ?? untracedHop()
  }

  /** Reports a message that could not be unpacked. Its decorator can't be read, so only `target` is told. */
  unreadable(error: unknown, options: HopOptions = {}): void {
    this.health.guard(() => {
      const { own } = this.policy
      if (!own || own.kind === 'message') return
      const { handler = this.settings.handler, startedAtMs = this.settings.now() } = options
      const minute = Math.floor(this.settings.now() / 60_000)
      if (minute !== this.unreadableIn.minute) this.unreadableIn = { minute, count: 0 }
      if (++this.unreadableIn.count > MAX_UNREADABLE_A_MINUTE)
        return this.health.drop(1, 'many messages are unreadable')
      const emit = (note: Note): void => this.outbox.add(own, note)
      const subject = { '@type': REPORT_TYPE, handler }
      const plan = { subject, startedAtMs, success: 'handled', emit, forwards: () => [] } as const
      new TracedHop(plan, this.settings, this.health).fail(error, 'could not unpack')
    })
  }

  /** The tracer's clock, for `startedAtMs`. */
  now(): number {
    return this.health.guard(this.settings.now) ?? Date.now()
  }

  stats(): TracerStats {
    return { ...this.health.stats }
  }

  /** Sends what waits now. Resolves to whether the queue emptied in time; what is left stays queued. */
  flush(timeoutMs: number = this.settings.shutdownTimeoutMs): Promise<boolean> {
    return this.outbox.flush(timeoutMs)
  }

  /** Flushes, then drops what is left, so that nothing keeps the process alive. The tracer can be used again. */
  async shutdown(): Promise<void> {
    if (!(await this.flush())) this.outbox.abandon()
  }

  private open(role: 'send' | 'receive', plaintext: Plaintext, options: HopOptions = {}): Hop | undefined {
    const message = readMessage(plaintext)
    if (!message) return undefined
    const { handler = this.settings.handler, startedAtMs = this.settings.now() } = options
    const { own } = this.policy
    const trace = this.traceOf(role, message, handler)
    const isPicked = trace?.alsoOwn || this.follows(role, message, handler) || this.rule.reports(message)
    const targets = new Set([trace?.target, isPicked ? own : undefined])
    // What the application put on its own message stays there, even if we may not report to it.
    const decorator =
      role === 'send' ? (message.request ?? trace?.decorator) : trace && (message.request ?? trace.decorator)
    if (!decorator && !(own && targets.has(own))) return undefined

    const emit = (note: Note): void => {
      for (const target of targets) {
        if (target?.kind === 'message') trace?.carried?.addOwn(toReport(note))
        else if (target) this.outbox.add(target, note)
      }
    }
    const subject = subjectOf(message, role, handler)
    if (this.settings.details) Object.assign(subject, readDetails(plaintext, message))
    const success = role === 'send' ? 'delivered' : message.isForward ? 'forwarded' : 'handled'
    const forwards = (count: number): Plaintext[] => forwardHeaders(message, decorator, role, count)
    const hop = new TracedHop({ subject, startedAtMs, success, emit, forwards }, this.settings, this.health)
    if (role === 'receive') return hop

    hop.pend('sending')
    if (trace && decorator?.target === trace.decorator.target && (trace.carried || !message.request)) {
      const carried = trace.target.kind === 'message' && { trace_reports: trace.carried?.list() }
      Object.assign(plaintext, traceHeader({ ...decorator, ...carried }, message.isV2))
    }
    return hop
  }

  private follows(role: 'send' | 'receive', message: TracedMessage, handler: string): boolean {
    const isFollowed =
      this.followed.find(handler, message) ??
      (role === 'receive' && this.health.guard(() => this.rule.follows(message)))
    if (isFollowed) this.followed.remember(handler, message, true)
    return Boolean(isFollowed)
  }

  private traceOf(role: 'send' | 'receive', message: TracedMessage, handler: string): Trace | undefined {
    const { own, publicTarget } = this.policy
    const { request } = message
    // A thread keeps its first target: stock ACA-Py puts its own in its replies.
    const known = this.threads.find(handler, message)
    let trace = known ?? (request && this.honour(request, message, handler))
    if (role === 'send' && own && publicTarget && this.health.guard(() => this.rule.decorates(message))) {
      if (!request) trace ??= this.honour({ target: publicTarget, full_thread: true }, message, handler)
      if (trace) trace.alsoOwn = true
    }
    if (!trace) return undefined

    if (trace.decorator.full_thread || trace.carried) this.threads.remember(handler, message, trace)
    for (const report of trace.carried?.add(request?.trace_reports ?? []) ?? []) {
      // With `publicTarget: 'message'`, peers that can't reach the collector report through us.
      if (trace.target.kind !== 'message') this.outbox.add(trace.target, report)
    }
    return trace
  }

  private honour(request: TraceDecorator, message: TracedMessage, handler: string): Trace | undefined {
    const { trace_reports: _reports, ...decorator } = request
    const target = this.policy.resolve(request.target)
    if (target) {
      return {
        decorator,
        target,
        alsoOwn: false,
        carried: request.target === 'message' ? new CarriedReports() : undefined,
      }
    }
    this.health.stats.refused++
    const shown = JSON.stringify(originOf(request.target) ?? request.target.slice(0, 80))
    this.health.warnOnce('refused', `refused to report to ${shown}, which is not in "allow"`)
    this.health.guard(() => this.settings.onRefusal?.({ target: request.target, messageId: message.id, handler }))
    return undefined
  }
}

function subjectOf(message: TracedMessage, role: 'send' | 'receive', handler: string): ReportSubject {
  const id = role === 'send' ? `${message.id}.0` : message.id
  return {
    '@type': message.isV2 ? undefined : REPORT_TYPE,
    type: message.isV2 ? V2_REPORT_TYPE : undefined,
    pthid: message.isV2 ? id : undefined,
    msg_id: id,
    thread_id: message.isForward ? undefined : message.threadId,
    parent_thread_id: message.parentThreadId,
    handler,
    traced_type: message.type || undefined,
  }
}
