import { Jobs, type Job } from '../../base/jobs.ts'
import { Mutex } from '../../base/mutex.ts'
import { ThreadFeed } from '../../threads/feed/feed.ts'
import { dropStaleSlices, expireSlices, rollOnce, type RollSizes } from '../../threads/totals/roll.ts'
import type { FeatureContext } from '../feature.ts'

/** While threads keep coming, rolling up gets this share of one core. Once they stop it catches up at full speed. */
const BUSY_SHARE = 1 / 16
/** At its top rate, the assembler takes a second or two between one batch of threads and the next. */
const BUSY_FOR_MS = 3000
const LOOK_AGAIN_MS = 1000

/** Keeps the rollups close behind the assembler. Answers are right without it, only slower. */
export class Roller {
  readonly #context: FeatureContext
  readonly #sizes: RollSizes
  readonly #lock = new Mutex()
  #jobs: Jobs | undefined
  #job: Job | undefined
  #changedThreads = 0
  #changedAtMs = -Infinity
  #restUntilMs = 0
  #isIdle = false

  constructor(context: FeatureContext, sizes: RollSizes) {
    this.#context = context
    this.#sizes = sizes
  }

  get failures(): string[] {
    return this.#jobs?.failures ?? []
  }

  start(feed: ThreadFeed): void {
    feed.onChange((threads) => this.#noteChanged(threads.length))
    this.#jobs = new Jobs(this.#context)
    this.#job = this.#jobs.repeat('Rolling up threads', () => this.#step(feed))
  }

  async stop(): Promise<void> {
    await this.#jobs?.stop()
    this.#jobs = this.#job = undefined
  }

  #noteChanged(threads: number): void {
    this.#changedAtMs = performance.now()
    this.#changedThreads += threads
    if (this.#isIdle && this.#changedThreads >= this.#sizes.minRows) this.#job?.wake()
  }

  /** Takes the next turn now: someone is waiting on rows that are not rolled up. */
  hurry(): void {
    if (this.#isIdle && this.#changedThreads === 0) return
    this.#restUntilMs = 0
    this.#job?.wake()
  }

  async expire(beforeMs: number): Promise<void> {
    await this.#lock.run(() => expireSlices(this.#context.store, beforeMs))
    // Nothing else tells of the rows that a rebuild writes.
    this.#job?.wake()
  }

  dropStale(): Promise<void> {
    return this.#lock.run(() => dropStaleSlices(this.#context.store))
  }

  async #step({ threads }: ThreadFeed): Promise<number> {
    const { store } = this.#context
    const startedAtMs = performance.now()
    this.#isIdle = false
    const isBusy = startedAtMs - this.#changedAtMs < BUSY_FOR_MS
    if (isBusy && startedAtMs < this.#restUntilMs) return LOOK_AGAIN_MS

    this.#changedThreads = 0
    const { keptFromMs } = threads.scope.retention
    const left = await this.#lock.run(() => rollOnce({ store, sizes: this.#sizes, keptFromMs }))
    this.#restUntilMs = startedAtMs + (performance.now() - startedAtMs) / BUSY_SHARE
    if (left === 'more') return 0
    this.#isIdle = left === 'done'
    return this.#isIdle ? Infinity : LOOK_AGAIN_MS
  }
}
