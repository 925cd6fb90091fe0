import { createHash } from 'node:crypto'
import { DAY_MS } from '../../protocol/time.ts'
import { MINUTE_MS, type Clock } from '../base/clock.ts'
import type { Config } from '../base/config/config.ts'
import { Jobs } from '../base/jobs.ts'
import { Mutex } from '../base/mutex.ts'
import { reconstructionHash } from '../base/package-root.ts'
import type { PendingQueue } from '../clickhouse/pending-queue.ts'
import type { Feature } from '../features/feature.ts'
import type { AssembledThread } from '../threads/assemble/assemble-tree.ts'
import { Assembler, type AssemblerOptions } from '../threads/assemble/assembler.ts'
import { forget, type ForgetOptions, type ForgetRequest, type Forgotten } from '../threads/erase/forget.ts'
import { rebuild } from '../threads/assemble/rebuild.ts'
import type { Retention } from '../threads/erase/retention.ts'
import { ThreadFeed, type ThreadFeedOptions } from '../threads/feed/feed.ts'
import { ThreadReader } from '../threads/read/thread-reader.ts'

export interface LeaderOptions
  extends Omit<AssemblerOptions, 'onLong' | 'onAssembled' | 'isNotable'>, Omit<ThreadFeedOptions, 'isShared'> {
  config: Config
  retention: Retention
  clock: Clock
  features: Feature[]
  storedQueue: PendingQueue
  isMaintenance: boolean
}

/** How often to look for other collectors' reports: often while they send any, and seldom once none has for a while. */
const POLL = { busyMs: 200, idleMs: 4000, idleAfterMs: 15_000 }
const CLEAN_UP_MS = 60_000
// Long threads get at most this share of the time, however fast they grow.
const LONG_SHARE = 1 / 3

/** All the work that only one collector on a store may do. It lasts from gaining the lease to losing it. */
export class Leader {
  readonly assembler: Assembler
  readonly jobs: Jobs
  readonly #options: LeaderOptions
  #wakeLong = (): void => {}
  #lastStoredAtMs: number
  #idsLearntAtMs = -Infinity
  readonly #feed: ThreadFeed
  readonly #rebuilds = new Mutex()

  constructor(options: LeaderOptions) {
    this.#options = options
    this.jobs = new Jobs(options)
    this.#lastStoredAtMs = options.clock.elapsedMs()
    this.#feed = new ThreadFeed({ ...options, isShared: options.config['clickhouse-url'] !== undefined })
    this.assembler = new Assembler({
      ...options,
      onLong: () => this.#wakeLong(),
      isNotable: (thread) => this.#feed.isNotable(thread),
      onAssembled: (threads) => this.#feed.publish(threads),
    })
  }

  async start(): Promise<void> {
    const { config, retention, features } = this.#options
    await this.assembler.start()
    await retention.load()
    if (this.#options.isMaintenance) return
    await retention.sweep(this.assembler)
    for (const feature of features) await feature.lead?.(this.#feed)

    const { jobs } = this
    if (config['clickhouse-url']) jobs.repeat('Following other collectors', () => this.#followStored())
    this.#wakeLong = jobs.repeat('Assembling long threads', () => this.#followLong()).wake
    jobs.repeat('Applying retention', async () => {
      await retention.reassemble(() => this.rebuild())
      await jobs.pause(retention.intervalMs)
      if (!jobs.isStopped) await retention.sweep(this.assembler)
      return 0
    })
    jobs.repeat('Removing expired data', () => this.#cleanUp())
    jobs.repeat('Learning the stored ids', () => this.#learnIds())
    jobs.repeat('Bringing threads up to date', async () => {
      await this.#bringUpToDate()
      return Infinity
    })
  }

  rebuild(): Promise<void> {
    return this.#rebuilds.run(() => this.#rebuild())
  }

  async #rebuild(): Promise<void> {
    const { store, retention } = this.#options
    await rebuild(store, this.assembler, retention.keptFromMs, () => {
      if (this.jobs.isStopped) throw new Error('The collector stopped assembling before the rebuild was done.')
    })
    await store.saveState('assembled-with', this.#fingerprint())
  }

  /** A rebuild copies ids from row to row, so the two take turns. */
  forget(request: ForgetRequest): Promise<Forgotten> {
    const { retention, features, threads, catalogue, storedQueue, longQueue } = this.#options
    const withExpired = new ThreadReader({ ...threads.scope, retention: { keptFromMs: 0 } }, catalogue)
    const options: ForgetOptions = {
      ...this.#options,
      retentionMs: retention.held.retentionMs,
      assembler: this.assembler,
      queues: [storedQueue, longQueue],
      locate: async (id) => (await withExpired.locate(id))?.threadId,
      forgetElsewhere: async (subject) => {
        if ('threadIds' in subject) this.#feed.discard(subject.threadIds)
        for (const feature of features) await feature.forget?.(subject)
      },
    }
    return this.#rebuilds.run(() => forget(options, request))
  }

  async stop(): Promise<void> {
    await this.jobs.stop()
    await this.#rebuilds.run(async () => {})
    await this.assembler.withLock(async () => {})
    for (const feature of this.#options.isMaintenance ? [] : this.#options.features) {
      await feature
        .resign?.()
        .catch((error: unknown) => this.#options.log.warn({ err: error }, 'A feature did not stop cleanly'))
    }
  }

  /** Again each day, to shed the ids that have expired, and whenever they have outgrown their filter. */
  async #learnIds(): Promise<number> {
    const { clock } = this.#options
    if (clock.elapsedMs() - this.#idsLearntAtMs >= DAY_MS || this.assembler.seen.isCrowded) {
      await this.assembler.loadSeenKeys(() => this.jobs.isStopped)
      this.#idsLearntAtMs = clock.elapsedMs()
    }
    return MINUTE_MS
  }

  async #followStored(): Promise<number> {
    const { store, clock, storedQueue } = this.#options
    const lookedAtMs = clock.now()
    let threads: AssembledThread[] | null = null
    try {
      const work = await storedQueue.take(store.writes, 8)
      threads = work ? await this.assembler.follow(work.ids) : []
      await work?.finish()
      if (work) this.#lastStoredAtMs = clock.elapsedMs()
      const isIdle = clock.elapsedMs() - this.#lastStoredAtMs > POLL.idleAfterMs
      return work ? 0 : isIdle ? POLL.idleMs : POLL.busyMs
    } finally {
      this.#feed.noteOthers(lookedAtMs, threads)
    }
  }

  async #followLong(): Promise<number> {
    const startedAtMs = performance.now()
    const work = await this.#options.longQueue.take(this.#options.store.background, 64)
    if (!work) return Infinity
    await this.assembler.assembleLong(work.ids, { isNews: true })
    await work.finish()
    await this.jobs.pause((performance.now() - startedAtMs) * (1 / LONG_SHARE - 1))
    return 0
  }

  async #cleanUp(): Promise<number> {
    const { store, retention, setAside, features, storedQueue, longQueue } = this.#options
    const { expiredMs } = retention
    await retention.dropExpiredDays()
    setAside.expire(expiredMs)
    for (const feature of features) await feature.expire?.(expiredMs)
    const backlogs = [await storedQueue.backlog(store.background), await longQueue.backlog(store.background)]
    // The queues are timed by the server's clock, which this collector's may be ahead of.
    const [server] = await store.background.rows<{ nowMs: number }>('SELECT toUnixTimestamp(now()) * 1000 AS nowMs')
    const neededFromMs = Math.min(server?.nowMs ?? 0, ...backlogs.map(({ oldestAtMs }) => oldestAtMs ?? Infinity))
    await store.dropDaysBefore('pending', neededFromMs - DAY_MS)
    return CLEAN_UP_MS
  }

  /** Rows made by other code, or with other protocol definitions, would disagree with their threads' pages. */
  #bringUpToDate(): Promise<void> {
    const { store, log } = this.#options
    return this.#rebuilds.run(async () => {
      const saved = await store.loadState<string>(store.background, 'assembled-with')
      if (saved === this.#fingerprint()) return
      if (saved === undefined) return store.saveState('assembled-with', this.#fingerprint())
      log.info('The code or the protocol definitions have changed; rebuilding threads in the background')
      await this.#rebuild()
      log.info('Threads are rebuilt')
    })
  }

  #fingerprint(): string {
    return `${reconstructionHash} ${createHash('sha256').update(JSON.stringify(this.#options.config.protocols)).digest('hex').slice(0, 16)}`
  }
}
