import { CarriedReports } from './carried-reports.ts'
import { describeError, originOf } from './cause.ts'
import { Outbox } from './delivery/outbox.ts'
import { declineTest } from './declines.ts'
import { readDetails } from './details.ts'
import { forwardHeaders } from './forwards.ts'
import { Health, type TracerStats } from './health.ts'
import { TracedHop, untracedHop, type Hop, type HopPlan } from './hop.ts'
import {
  isV2,
  readMessage,
  traceHeader,
  type Plaintext,
  type Role,
  type TraceDecorator,
  type TracedMessage,
} from './message.ts'
import { readOptions, type Settings, type TracerOptions } from './options.ts'
import { createPolicy, type Policy } from './policy.ts'
import { RecentMap } from './recent-map.ts'
import { HeldEvents, recordEvent, type RecordChange } from './records.ts'
import { REPORT_TYPE, subjectOf, toReport, withoutOwnIds, type Note, type OwnFields } from './report.ts'
import { createRule, type Rule } from './rule.ts'
import { createTagger, type Tagger } from './tags.ts'
import { Threads, threadKey, type Trace } from './threads.ts'
import { activeTraceparent, isTraceparent } from './traceparent.ts'

export interface HopOptions {
  /** The tenant's name, in an agent that has several. */
  handler?: string
  /** That tenant's lasting id. */
  tenant?: string | undefined
  /** When the handler got the message, by the tracer's clock, if that was before this call. */
  startedAtMs?: number
  /** Your id for the connection. It goes to `target` alone. */
  connectionId?: string
  /** The W3C trace context of your work on the message, or `null` for none. By default, OpenTelemetry's active span. */
  traceparent?: string | null
  /** Further members for the argument of the `tags` function. They are read when the hop reports. */
  tagFacts?: object
}

export interface OfferOptions extends Pick<HopOptions, 'handler' | 'tenant' | 'traceparent' | 'tagFacts'> {
  /** The `@id` of the invitation that carries the message. It is reported as the parent thread. */
  invitationId?: string
}

export interface AsideOptions extends Pick<HopOptions, 'handler' | 'tenant' | 'connectionId' | 'startedAtMs'> {
  threadId?: string
  ownFields?: OwnFields
}

export interface DecorateOptions {
  /** Where reports are asked for. By default, your own collector. */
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
  private readonly tagger: Tagger | undefined
  private readonly isDecline: ReturnType<typeof declineTest>
  private readonly threads: Threads
  private readonly heldEvents: HeldEvents
  /** The messages that have been reported as offered. One may be put in several invitations. */
  private readonly offers: RecentMap<true>
  private readonly outbox: Outbox
  private unreadableIn = { minute: 0, count: 0 }

  constructor(options: TracerOptions) {
    this.settings = readOptions(options)
    this.health = new Health(this.settings.logger)
    this.policy = createPolicy(this.settings)
    this.rule = createRule(this.settings)
    this.tagger = createTagger(this.settings, this.health)
    this.isDecline = declineTest(this.settings.declinePhrases)
    this.threads = new Threads(this.settings.maxThreads)
    this.heldEvents = new HeldEvents(this.settings.maxThreads)
    this.offers = new RecentMap(this.settings.maxThreads)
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

  /**
   * Reports a message that is handed out in a QR code or a link, if its thread is traced or the rule picks it. The
   * message is left as it is.
   *
   * @example
   * tracer.offered(proofRequest, { invitationId: invitation['@id'] })
   */
  offered(plaintext: object, options: OfferOptions = {}): void {
    this.health.guard(() => {
      const { handler = this.settings.handler, invitationId } = options
      const message = readMessage(plaintext as Plaintext)
      if (!message || this.offers.has(threadKey(handler, message.id))) return
      message.parentThreadId ??= invitationId
      const hop = this.hopOf('offer', message, plaintext as Plaintext, options)
      hop?.ok('offered out of band')
      if (hop) this.offers.set(threadKey(handler, message.id), true)
    })
  }

  /**
   * Tells `target`, and nobody else, a record's new state. Without `protocol`, it waits until this process has reported
   * a message of its thread there.
   *
   * @example
   * tracer.recordChanged({ threadId, recordId: proof.id, state: 'done', verified: true })
   */
  recordChanged(change: RecordChange, options: Pick<HopOptions, 'handler' | 'tenant'> = {}): void {
    this.health.guard(() => {
      const { collector } = this.policy
      if (!collector || !change.threadId) return
      const { handler = this.settings.handler } = options
      const describe = (): string => describeError(change.error, this.settings.redactErrors)
      const error = change.error ? (this.health.guard(describe) ?? 'redacted') : undefined
      const { threadId, protocol } = change
      const { instance, release } = this.settings
      const event = recordEvent(
        change,
        { handler, tenant: options.tenant ?? this.settings.tenant, instance, release },
        this.settings.now(),
        error,
      )
      const isUnderWay = protocol !== undefined && !this.heldEvents.has(handler, threadId)
      if (this.threads.isReported(handler, threadId) || (isUnderWay && this.rule.covers(threadId, protocol))) {
        this.outbox.add(collector, event)
      } else {
        this.heldEvents.add(handler, threadId, event)
      }
    })
  }

  /**
   * Begins a hop that names no message, and reports to `target` alone. With a `queue_id`, the collector adds its reports
   * to the hop that was queued under that id, by whichever process.
   *
   * @example
   * tracer.aside({ ownFields: { queue_id: row.id } }).ok('picked up')
   */
  aside(options: AsideOptions = {}): Hop {
    const begin = (): Hop | undefined => {
      const { collector } = this.policy
      if (!collector) return undefined
      const { handler = this.settings.handler, startedAtMs = this.settings.now(), threadId } = options
      const emit = (note: Note): void => this.outbox.add(collector, note)
      const subject = { '@type': REPORT_TYPE, thread_id: threadId, handler }
      const plan = {
        subject,
        startedAtMs,
        success: 'handled',
        emit,
        forwards: () => [],
        tenant: options.tenant ?? this.settings.tenant,
      } as const
      const hop = new TracedHop(plan, this.settings, this.health)
      hop.connectionId = options.connectionId
      hop.ownFields = options.ownFields
      return hop
    }
    return this.health.guard(begin) ?? untracedHop()
  }

  /** Reports a message that could not be unpacked. Its decorator can't be read, so only `target` is told. */
  unreadable(error: unknown, options: HopOptions = {}): void {
    this.health.guard(() => {
      if (!this.policy.collector) return
      const minute = Math.floor(this.settings.now() / 60_000)
      if (minute !== this.unreadableIn.minute) this.unreadableIn = { minute, count: 0 }
      if (++this.unreadableIn.count > MAX_UNREADABLE_A_MINUTE)
        return this.health.drop(1, 'many messages are unreadable')
      this.aside(options).fail(error, 'could not unpack')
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

  private open(role: Role, plaintext: Plaintext, options: HopOptions = {}): Hop | undefined {
    const message = readMessage(plaintext)
    return message && this.hopOf(role, message, plaintext, options)
  }

  private hopOf(role: Role, message: TracedMessage, plaintext: Plaintext, options: HopOptions): Hop | undefined {
    const { handler = this.settings.handler, startedAtMs = this.settings.now() } = options
    const { collector } = this.policy
    const { trace, isReported } = this.decide(role, message, handler)
    // A decorator that the application put on its own message stays there, even if its target is not allowed.
    const decorator =
      role === 'receive' ? trace && (message.request ?? trace.decorator) : (message.request ?? trace?.decorator)
    if (!decorator && !isReported) return undefined

    const emit = (note: Note): void => {
      if (trace?.target.kind === 'message') trace.carried?.addOwn(toReport(withoutOwnIds(note)))
      else if (trace && trace.target !== collector) this.outbox.add(trace.target, withoutOwnIds(note))
      if (collector && isReported) this.outbox.add(collector, note)
    }
    const subject = subjectOf(message, role, handler)
    if (this.settings.details) Object.assign(subject, readDetails(plaintext, message))
    const success = role !== 'receive' ? 'delivered' : message.isForward ? 'forwarded' : 'handled'
    const forwards = (count: number): Plaintext[] => forwardHeaders(message, decorator, role, count)
    const own = isReported ? this.ownFieldsOf(message, plaintext, handler, options) : undefined
    const hop = new TracedHop({ subject, startedAtMs, success, emit, forwards, ...own }, this.settings, this.health)
    hop.connectionId = options.connectionId
    if (role !== 'send') return hop

    hop.pend('sending')
    if (trace && decorator?.target === trace.decorator.target && (trace.carried || !message.request)) {
      const carried = trace.target.kind === 'message' && { trace_reports: trace.carried?.list() }
      Object.assign(plaintext, traceHeader({ ...decorator, ...carried }, message.isV2))
    }
    return hop
  }

  private ownFieldsOf(
    message: TracedMessage,
    plaintext: Plaintext,
    handler: string,
    options: HopOptions,
  ): Partial<HopPlan> {
    const { traceparent = activeTraceparent(), tagFacts } = options
    return {
      tags: this.tagger?.(message, handler, tagFacts),
      traceparent: isTraceparent(traceparent) ? traceparent : undefined,
      tenant: options.tenant ?? this.settings.tenant,
      declined: this.isDecline(plaintext, message) || undefined,
    }
  }

  /** Finds the request that a message falls under, and whether the operator's collector is told of it. */
  private decide(role: Role, message: TracedMessage, handler: string): { trace?: Trace; isReported: boolean } {
    const { collector, publicTarget } = this.policy
    const { request } = message
    const known = this.threads.find(handler, message)
    // A thread keeps its first target: stock ACA-Py puts its own in its replies.
    let trace = known?.trace ?? (request && this.honour(request, message, handler))
    let isPicked = known?.isPicked ?? false
    if (role === 'receive') {
      isPicked ||= Boolean(this.health.guard(() => this.rule.follows(message)))
    } else if (publicTarget && !(trace && isPicked) && this.health.guard(() => this.rule.decorates(message))) {
      if (!request) trace ??= this.honour({ target: publicTarget, full_thread: true }, message, handler)
      isPicked = true
    }
    const isReported =
      collector !== undefined && (isPicked || trace?.target === collector || this.rule.reports(message))

    const whole = trace?.decorator.full_thread || trace?.carried ? trace : undefined
    if (whole || isReported) this.threads.remember(handler, message, { trace: whole, isPicked, isReported })
    if (isReported)
      for (const event of this.heldEvents.take(handler, message.threadId)) this.outbox.add(collector, event)
    for (const report of trace?.carried?.add(request?.trace_reports ?? []) ?? []) {
      // With `publicTarget: 'message'`, peers that can't reach the collector report through us.
      if (trace && trace.target.kind !== 'message') this.outbox.add(trace.target, report)
    }
    return { trace, isReported }
  }

  private honour(request: TraceDecorator, message: TracedMessage, handler: string): Trace | undefined {
    const { trace_reports: _reports, ...decorator } = request
    const target = this.policy.resolve(request.target)
    if (target) {
      return { decorator, target, carried: request.target === 'message' ? new CarriedReports() : undefined }
    }
    this.health.stats.refused++
    const shown = JSON.stringify(originOf(request.target) ?? request.target.slice(0, 80))
    this.health.warnOnce('refused', `refused to report to ${shown}, which is not in "allow"`)
    this.health.guard(() => this.settings.onRefusal?.({ target: request.target, messageId: message.id, handler }))
    return undefined
  }
}
