import type { Health } from '../health.ts'
import type { Settings } from '../options.ts'
import type { Policy } from '../policy.ts'
import type { Note } from '../report.ts'
import type { Target } from '../target.ts'
import type { Channel } from './channel.ts'
import { httpChannel } from './http.ts'
import { mailChannel } from './mail.ts'
import { TargetQueue } from './target-queue.ts'
import { createUnverifiedFetch } from './unverified-fetch.ts'

/** Peers' targets are capped, because an entry of `allow` covers every URL below it. */
const MAX_OTHER_TARGETS = 100
const OWN = 'own'

/** Takes reports off the message path, and delivers them later. */
export class Outbox {
  private readonly queues = new Map<string, TargetQueue>()
  private readonly flushes = new Set<(emptied: boolean) => void>()
  private readonly settings: Settings
  private readonly policy: Policy
  private readonly health: Health
  private readonly unverifiedFetch: Settings['fetch'] | undefined

  constructor(settings: Settings, policy: Policy, health: Health) {
    this.settings = settings
    this.policy = policy
    this.health = health
    this.unverifiedFetch = settings.skipTlsVerify.length > 0 ? createUnverifiedFetch() : undefined
  }

  /** Takes a note of ours, or a peer's report as JSON. */
  add(target: Target, report: Note | string): void {
    if (this.health.stats.queued >= this.settings.maxQueueSize && !this.makeRoom()) {
      return this.health.drop(1, 'the queue is full')
    }
    const queue = this.queueTo(target)
    if (queue) queue.add(report)
    else this.health.drop(1, 'peers ask for too many targets at once')
  }

  flush(timeoutMs: number): Promise<boolean> {
    if (this.queues.size === 0) return Promise.resolve(true)
    for (const queue of this.queues.values()) queue.hurry()
    return new Promise((resolve) => {
      const end = (emptied: boolean): void => {
        clearTimeout(timer)
        this.flushes.delete(end)
        resolve(emptied)
      }
      const timer = setTimeout(end, timeoutMs, false)
      this.flushes.add(end)
    })
  }

  abandon(): void {
    for (const queue of this.queues.values()) queue.abandon()
    this.queues.clear()
  }

  /** Drops the oldest report of the longest queue. Gives `false` if no report waits. */
  private makeRoom(): boolean {
    let longest: TargetQueue | undefined
    for (const queue of this.queues.values()) if (queue.waiting.length > (longest?.waiting.length ?? 0)) longest = queue
    longest?.dropOldest('the queue is full')
    return longest !== undefined
  }

  private queueTo(target: Target): TargetQueue | undefined {
    const isOwn = target === this.policy.own
    const key = isOwn ? OWN : `${target.address} ${target.kind === 'http' ? target.authorization : ''}`
    const known = this.queues.get(key)
    if (known) return known
    if (!isOwn && this.queues.size - Number(this.queues.has(OWN)) >= MAX_OTHER_TARGETS) return undefined
    const queue = new TargetQueue({
      // A path or a mailbox may hold a token.
      name: target.kind === 'http' ? target.origin : target.address.replace(/.*@/, 'mail to '),
      channel: this.channelTo(target),
      batchSize: isOwn && target.kind === 'http' ? this.settings.batchSize : 1,
      settings: this.settings,
      health: this.health,
      onEmpty: () => {
        this.queues.delete(key)
        if (this.queues.size === 0) for (const end of this.flushes) end(true)
      },
    })
    this.queues.set(key, queue)
    return queue
  }

  private channelTo(target: Target): Channel {
    const { fetch, mail, logger } = this.settings
    if (target.kind === 'http') {
      const skipsCheck = target.origin.startsWith('https:') && !this.policy.verifiesTls(target)
      return httpChannel(target, (skipsCheck && this.unverifiedFetch) || fetch)
    }
    if (target.kind === 'mailto' && mail) return mailChannel(target.address, mail)
    return async (text) => {
      logger.info(`didtrace ${text}`)
      return { delivered: true }
    }
  }
}
