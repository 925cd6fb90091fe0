import type { Logger } from 'pino'
import type { Jobs } from '../../base/jobs.ts'
import { Mutex } from '../../base/mutex.ts'
import { PLATFORM } from '../../base/tenants.ts'
import type { Reporter } from '../../reconstruct/model/agent-key.ts'
import type { ThreadFeed } from '../feed/feed.ts'
import { eraseLives, expireLives } from '../table/problem-lives.ts'
import type { ProblemBook } from './problems.ts'
import { ProblemTracker } from './tracker.ts'

export interface TrackersOptions {
  log: Logger
  /** The book of an audience, on the pool for background work. */
  openBook(audience: string): ProblemBook
  /** The tenants whose problems are followed. Strangers can make up tenants, so these are the ones that the config names. */
  watchedTenants(): string[]
}

/** Tenants' looks take turns, and together get this share of the time. */
const TENANTS_SHARE = 1 / 10

/** The platform's tracker, and one for each watched tenant, which judges that tenant's threads by those alone. */
export class ProblemTrackers {
  readonly platform: ProblemTracker
  readonly #options: TrackersOptions
  readonly #listeners = new Set<() => void>()
  readonly #turns = new Mutex()
  #tenants = new Map<string, ProblemTracker>()
  #nextTurnAtMs = 0

  constructor(options: TrackersOptions) {
    this.#options = options
    this.platform = this.#create(PLATFORM)
  }

  /** By audience, the platform's first. Tenants have theirs while this collector leads. */
  get all(): Map<string, ProblemTracker> {
    return new Map([[PLATFORM, this.platform], ...this.#tenants])
  }

  get failures(): string[] {
    return [...new Set(this.#each((tracker) => tracker.failures).flat())]
  }

  of(audience: string): ProblemTracker | undefined {
    return audience === PLATFORM ? this.platform : this.#tenants.get(audience)
  }

  start(feed: ThreadFeed): void {
    this.platform.start(feed, { lastChangeMs: () => feed.lastChangeMs, inTurn: (look) => look() })

    this.#tenants = new Map(this.#options.watchedTenants().map((tenant) => [tenant, this.#create(tenant)]))
    if (!this.#tenants.size) return
    const changedMs = new Map([...this.#tenants.keys()].map((tenant) => [tenant, feed.lastChangeMs]))
    feed.onChange((threads) => {
      const { lastChangeMs } = feed
      for (const { head } of threads)
        for (const tenant of head.tenants) if (changedMs.has(tenant)) changedMs.set(tenant, lastChangeMs)
    })
    for (const [tenant, tracker] of this.#tenants)
      tracker.start(feed, {
        lastChangeMs: () => changedMs.get(tenant) ?? 0,
        inTurn: (...turn) => this.#inTurn(...turn),
      })
  }

  async stop(): Promise<void> {
    await Promise.all(this.#each((tracker) => tracker.stop()))
    this.#tenants = new Map()
  }

  /** Gives the function that stops the calls. */
  afterEachLook(listener: () => void): () => void {
    this.#listeners.add(listener)
    return () => this.#listeners.delete(listener)
  }

  wakeAll(): void {
    this.#each((tracker) => tracker.wake())
  }

  /** No tracker looks meanwhile, since it might store again what it had read before. */
  erase(reporter: Reporter): Promise<void> {
    let work = (): Promise<void> => eraseLives(this.platform.book.threads.scope.store, reporter)
    for (const tracker of this.all.values()) {
      const inner = work
      work = () => tracker.change(inner)
    }
    return work()
  }

  async expire(beforeMs: number): Promise<void> {
    const mayHaveAny = this.#each(
      ({ survey }) => !survey || survey.lives.episodes.length + survey.lives.recoveries.size,
    )
    if (mayHaveAny.some(Boolean)) await expireLives(this.platform.book.threads.scope.store, beforeMs)
  }

  #create(audience: string): ProblemTracker {
    const { openBook, log } = this.#options
    return new ProblemTracker(openBook(audience), log, () => this.#listeners.forEach((listener) => listener()))
  }

  #each<Result>(use: (tracker: ProblemTracker) => Result): Result[] {
    return [...this.all.values()].map(use)
  }

  #inTurn(look: () => Promise<void>, jobs: Jobs): Promise<void> {
    const { clock } = this.platform.book.threads.scope.store
    return this.#turns.run(async () => {
      await jobs.pause(Math.max(0, this.#nextTurnAtMs - clock.elapsedMs()))
      const startedMs = performance.now()
      await look()
      this.#nextTurnAtMs = clock.elapsedMs() + (performance.now() - startedMs) * (1 / TENANTS_SHARE - 1)
    })
  }
}
