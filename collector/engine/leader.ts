import { createHash } from 'node:crypto'
import { DAY_MS } from '../../protocol/time.ts'
import { MINUTE_MS, type Clock } from '../base/clock.ts'
import type { Config } from '../base/config/config.ts'
import { Jobs, type Job } from '../base/jobs.ts'
import { Mutex } from '../base/mutex.ts'
import type { PendingQueue, QueueName } from '../clickhouse/pending-queue.ts'
import type { Feature } from '../features/feature.ts'
import type { AssembledThread } from '../threads/assemble/assemble-tree.ts'
import { Assembler, type AssemblerOptions } from '../threads/assemble/assembler.ts'
import { LANES, type Lane } from '../threads/assemble/long-threads.ts'
import { rebuild } from '../threads/assemble/rebuild.ts'
import { ROWS_VERSION } from '../threads/assemble/versions.ts'
import { Eraser, type Forgotten } from '../threads/erase/eraser.ts'
import { threadIdsIn, type Holder } from '../threads/erase/holders.ts'
import type { ForgetRequest } from '../threads/erase/plan.ts'
import type { Retention } from '../threads/erase/retention.ts'
import { ThreadFeed, type ThreadFeedOptions } from '../threads/feed/feed.ts'
import { ThreadReader } from '../threads/read/thread-reader.ts'

export interface LeaderOptions
  extends Omit<AssemblerOptions, 'enqueue' | 'onAssembled' | 'isNotable'>, Omit<ThreadFeedOptions, 'isShared'> {
  config: Config
  retention: Retention
  clock: Clock
  features: Feature[]
  queues: Record<QueueName, PendingQueue>
  isMaintenance: boolean
}

/** How often to look for other collectors' reports: often while they send any, and seldom once none has for a while. */
const POLL = { busyMs: 200, idleMs: 4000, idleAfterMs: 15_000 }
const CLEAN_UP_MS = 60_000
/** Each lane of long threads gets at most this share of the time, however fast they grow. */
const LANE_SHARE = 1 / 3

/** All the work that only one collector on a store may do. It lasts from gaining the lease to losing it. */
export class Leader {
  readonly assembler: Assembler
  readonly jobs: Jobs
  /** Reports flow whether or not these work, so their failures are only warnings. */
  readonly erasingJobs: Jobs
  readonly feed: ThreadFeed
  readonly #options: LeaderOptions
  readonly #laneJobs = new Map<Lane, Job>()
  #lastStoredAtMs: number
  #idsLearntAtMs = -Infinity
  readonly #eraser: Eraser
  /** Rebuilding and forgetting take turns. */
  readonly #upkeep = new Mutex()

  constructor(options: LeaderOptions) {
    this.#options = options
    this.jobs = new Jobs(options)
    this.erasingJobs = new Jobs(options)
    this.#lastStoredAtMs = options.clock.elapsedMs()
    this.feed = new ThreadFeed({ ...options, isShared: options.config['clickhouse-url'] !== undefined })
    this.assembler = new Assembler({
      ...options,
      enqueue: async (lane, ids) => {
        await options.queues[lane].add(ids, ids.length)
        this.#laneJobs.get(lane)?.wake()
      },
      isNotable: (thread) => this.feed.isNotable(thread),
      onAssembled: (threads) => this.feed.publish(threads),
    })
    this.#eraser = this.#createEraser()
  }

  async start(): Promise<void> {
    const { config, retention, features } = this.#options
    await this.assembler.start()
    await retention.load()
    if (this.#options.isMaintenance) return
    await retention.sweep(this.assembler)
    for (const feature of features) await feature.lead?.(this.feed)

    const { jobs } = this
    if (config['clickhouse-url']) jobs.repeat('Following other collectors', () => this.#followStored())
    for (const lane of LANES) {
      const job = jobs.repeat(`Assembling ${lane} threads`, () => this.#followLane(lane))
      this.#laneJobs.set(lane, job)
    }
    jobs.repeat('Applying retention', async () => {
      await retention.reassemble(() => this.rebuild())
      await jobs.pause(retention.intervalMs)
      if (!jobs.isStopped) await retention.sweep(this.assembler)
      return 0
    })
    this.erasingJobs.repeat('Removing expired data', async () => {
      await this.#eraser.expire()
      return CLEAN_UP_MS
    })
    this.erasingJobs.repeat('Finishing a forget that was cut short', async () => {
      if (await this.#eraser.isUnfinished()) await this.#upkeep.run(() => this.#eraser.resume())
      return CLEAN_UP_MS
    })
    jobs.repeat('Learning the stored ids', () => this.#learnIds())
    jobs.repeat('Bringing threads up to date', async () => {
      await this.#bringUpToDate()
      return Infinity
    })
  }

  rebuild(): Promise<void> {
    return this.#upkeep.run(() => this.#rebuild())
  }

  async #rebuild(): Promise<void> {
    const { store, retention } = this.#options
    await rebuild(store, this.assembler, retention.keptFromMs, () => {
      if (this.jobs.isStopped) throw new Error('The collector stopped assembling before the rebuild was done.')
    })
    await store.saveState('assembled-with', this.#fingerprint())
  }

  forget(request: ForgetRequest): Promise<Forgotten> {
    return this.#upkeep.run(() => this.#eraser.forget(request))
  }

  previewForget(request: ForgetRequest): Promise<Forgotten> {
    return this.#upkeep.run(() => this.#eraser.preview(request))
  }

  async stop(): Promise<void> {
    await Promise.all([this.jobs.stop(), this.erasingJobs.stop()])
    await this.#upkeep.run(async () => {})
    await this.assembler.withLock(async () => {})
    await this.#resign()
  }

  /** Has the features start again, each from where it left off, while assembly goes on. */
  async restartFeatures(): Promise<void> {
    await this.erasingJobs.retry('Taking up new settings', () =>
      this.#upkeep.run(async () => {
        await this.#resign()
        this.feed.dropSubscribers()
        for (const feature of this.#options.features) await feature.lead?.(this.feed)
      }),
    )
  }

  async #resign(): Promise<void> {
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
    const { store, clock, queues } = this.#options
    const lookedAtMs = clock.now()
    let threads: AssembledThread[] | null = null
    try {
      const work = await queues.stored.take(store.writes, 8)
      threads = work ? await this.assembler.follow(work.ids) : []
      await work?.finish()
      if (work) this.#lastStoredAtMs = clock.elapsedMs()
      const isIdle = clock.elapsedMs() - this.#lastStoredAtMs > POLL.idleAfterMs
      return work ? 0 : isIdle ? POLL.idleMs : POLL.busyMs
    } finally {
      this.feed.noteOthers(lookedAtMs, threads)
    }
  }

  async #followLane(lane: Lane): Promise<number> {
    const { store, queues } = this.#options
    const startedAtMs = performance.now()
    const work = await queues[lane].take(store.background, 64)
    if (!work) return Infinity
    await this.assembler.followLane(lane, work.ids)
    await work.finish()
    await this.jobs.pause((performance.now() - startedAtMs) * (1 / LANE_SHARE - 1))
    return 0
  }

  #createEraser(): Eraser {
    const { features, threads, store, catalogue } = this.#options
    const withExpired = new ThreadReader(
      { ...threads.scope, pool: store.background, retention: { keptFromMs: 0 } },
      catalogue,
    )
    const ofFeature = (feature: Feature): Holder => ({
      erase: async ({ subject, names }) => feature.remove?.(subject, names),
      expire: async (beforeMs) => feature.expire?.(beforeMs),
    })
    return new Eraser({
      ...this.#options,
      assembler: this.assembler,
      locate: async (id) => (await withExpired.locate(id))?.threadId,
      others: [{ erase: async (plan) => this.feed.noteErased(threadIdsIn(plan)) }, ...features.map(ofFeature)],
    })
  }

  /** Rows of another version, or made with other protocol definitions, would disagree with their threads' pages. */
  #bringUpToDate(): Promise<void> {
    const { store, log } = this.#options
    return this.#upkeep.run(async () => {
      const saved = await store.loadState<string>(store.background, 'assembled-with')
      if (saved === this.#fingerprint()) return
      if (saved === undefined) return store.saveState('assembled-with', this.#fingerprint())
      log.info('The meaning of reports or the protocol definitions have changed; rebuilding threads in the background')
      await this.#rebuild()
      log.info('Threads are rebuilt')
    })
  }

  #fingerprint(): string {
    return `${ROWS_VERSION} ${createHash('sha256').update(JSON.stringify(this.#options.config.protocols)).digest('hex').slice(0, 16)}`
  }
}
