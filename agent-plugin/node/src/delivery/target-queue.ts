import { describeError } from '../cause.ts'
import type { Health } from '../health.ts'
import type { Settings } from '../options.ts'
import { toReport, type Note } from '../report.ts'
import type { Answer, Channel } from './channel.ts'

interface Waiting {
  report: Note | string
  queuedAtMs: number
}

export interface TargetQueueOptions {
  /** The target's name in warnings. It holds no secret. */
  name: string
  channel: Channel
  batchSize: number
  settings: Settings
  health: Health
  onEmpty(): void
}

const FIRST_BACKOFF_MS = 250
const MAX_BACKOFF_MS = 10_000
const MAX_RETRY_AFTER_MS = 300_000
/** How many requests run at once to a target that takes one report a request. */
const PARALLEL_REQUESTS = 8
/** Proxies commonly refuse a body above 1 MB. */
const MAX_BATCH_LENGTH = 300_000

/** The queue of one target, so that a target that is slow or down holds up no other. */
export class TargetQueue {
  waiting: Waiting[] = []
  private readonly options: TargetQueueOptions
  private readonly requests = new Set<AbortController>()
  private timer: ReturnType<typeof setTimeout> | undefined
  private state: 'idle' | 'filling' | 'due' | 'sending' | 'backing off' | 'told to wait' | 'abandoned' = 'idle'
  private failures = 0
  private hurried = false

  constructor(options: TargetQueueOptions) {
    this.options = options
  }

  add(report: Note | string): void {
    this.options.health.stats.queued++
    this.waiting.push({ report, queuedAtMs: Date.now() })
    if (this.state === 'idle' || (this.state === 'filling' && this.isFull())) this.schedule()
  }

  dropOldest(reason: string): void {
    this.drop(this.waiting.splice(0, 1), reason)
  }

  /** Stops waiting for a batch to fill or a backoff to end. A target's `Retry-After` still holds. */
  hurry(): void {
    this.hurried = true
    this.failures = 0
    if (this.state === 'filling' || this.state === 'backing off') this.wait('due', 0)
  }

  abandon(): void {
    this.state = 'abandoned'
    clearTimeout(this.timer)
    for (const request of this.requests) request.abort()
    this.drop(this.waiting.splice(0), 'the agent shut down before they were delivered')
  }

  private isFull(): boolean {
    return this.waiting.length >= Math.min(this.options.batchSize, this.options.settings.maxQueueSize / 2)
  }

  private schedule(): void {
    if (this.hurried || this.isFull()) this.wait('due', 0)
    else this.wait('filling', this.options.settings.flushIntervalMs)
  }

  private wait(state: TargetQueue['state'], delayMs: number): void {
    this.state = state
    clearTimeout(this.timer)
    this.timer = setTimeout(() => this.options.health.guard(() => this.send()), delayMs)
    // A short script waits for its reports to be sent, but not for a target that is down.
    if (this.failures > 0) this.timer.unref?.()
  }

  private async send(): Promise<void> {
    this.state = 'sending'
    const { batchSize, settings, health, onEmpty } = this.options
    const requestCount = batchSize === 1 && this.failures === 0 ? PARALLEL_REQUESTS : 1
    const batches = Array.from({ length: requestCount }, () => this.takeBatch()).filter((batch) => batch.length > 0)
    const results = await Promise.all(batches.map(async (batch) => ({ batch, answer: await this.post(batch) })))

    const again: Waiting[] = []
    let retryAfterMs = 0
    for (const { batch, answer } of results) {
      if (answer.delivered) {
        health.stats.delivered += batch.length
        health.stats.queued -= batch.length
      } else if (answer.final) {
        this.drop(batch, 'a target refused them', answer.cause)
      } else {
        again.push(...batch)
        retryAfterMs = Math.max(retryAfterMs, Math.min(answer.retryAfterMs ?? 0, MAX_RETRY_AFTER_MS))
        health.warnOnce('retry', `will try ${this.options.name} again: ${answer.cause}`)
      }
    }
    this.waiting = again.concat(this.waiting)
    if ((this.state as TargetQueue['state']) === 'abandoned') return this.abandon()

    this.failures = again.length > 0 ? this.failures + 1 : 0
    if (again.length > 0) {
      const firstFresh = this.waiting.findIndex(({ queuedAtMs }) => Date.now() - queuedAtMs < settings.retryForMs)
      const expired = this.waiting.splice(0, firstFresh < 0 ? Infinity : firstFresh)
      this.drop(expired, 'a target stayed out of reach')
      health.stats.retried += Math.max(0, again.length - expired.length)
    }
    if (this.waiting.length === 0) return onEmpty()
    if (again.length === 0) return this.schedule()
    const backoffMs = Math.min(FIRST_BACKOFF_MS * 2 ** (this.failures - 1), MAX_BACKOFF_MS) * (0.5 + Math.random() / 2)
    this.hurried = false
    this.wait(retryAfterMs > 0 ? 'told to wait' : 'backing off', Math.max(backoffMs, retryAfterMs))
  }

  private takeBatch(): Waiting[] {
    let length = 0
    const end = this.waiting.findIndex(
      (entry, index) =>
        index === this.options.batchSize || ((length += textOf(entry).length) > MAX_BATCH_LENGTH && index > 0),
    )
    return this.waiting.splice(0, end < 0 ? Infinity : end)
  }

  private async post(batch: Waiting[]): Promise<Answer> {
    const { channel, batchSize, settings } = this.options
    const texts = batch.map(textOf).join(',')
    const request = new AbortController()
    const timer = setTimeout(() => request.abort(), settings.timeoutMs)
    // A mail transport takes no signal, and a custom `fetch` may ignore it.
    const gaveUp = new Promise<Answer>((resolve) => {
      request.signal.addEventListener('abort', () => resolve({ delivered: false, cause: 'no answer', final: false }))
    })
    this.requests.add(request)
    try {
      return await Promise.race([gaveUp, channel(batchSize === 1 ? texts : `[${texts}]`, request.signal)])
    } catch (error) {
      return { delivered: false, cause: describeError(error, false), final: false }
    } finally {
      clearTimeout(timer)
      this.requests.delete(request)
    }
  }

  private drop(reports: Waiting[], reason: string, cause?: string): void {
    const { health, name } = this.options
    health.stats.queued -= reports.length
    health.drop(reports.length, reason, cause ? `${name} answered ${cause}` : name)
  }
}

function textOf(entry: Waiting): string {
  return typeof entry.report === 'string' ? entry.report : (entry.report = JSON.stringify(toReport(entry.report)))
}
