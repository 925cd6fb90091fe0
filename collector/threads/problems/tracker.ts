import { isDeepStrictEqual } from 'node:util'
import type { Logger } from 'pino'
import { MINUTE_MS } from '../../base/clock.ts'
import { Jobs, type Job } from '../../base/jobs.ts'
import { Mutex } from '../../base/mutex.ts'
import type { ThreadFeed } from '../feed/feed.ts'
import type { ThreadReader } from '../read/thread-reader.ts'
import { loadLives, saveLife } from '../table/problem-lives.ts'
import { isRateEpisode } from '../table/problem-sql.ts'
import { LookSchedule } from './look-schedule.ts'
import type { ProblemBook } from './problems.ts'
import { watchRates } from './rate-watch.ts'
import { countHit, findRecoveryMs } from './recovery.ts'
import { recentFromMs } from './series-reader.ts'
import { watchAgents } from './silent-agents.ts'
import { surveyProblems, type Standing, type Survey } from './standing.ts'

/** Most looks read only this many of the latest threads. A series that has few of them needs the look at all. */
const RECENT_THREADS = 200_000
const FULL_LOOK = { restFactor: 200, leastRestMs: 5 * MINUTE_MS }
/** How many causes each look tests for recovery. */
const CAUSES_A_LOOK = 10

/** When a tracker has reason to look, and when it may. */
export interface Pace {
  lastChangeMs(): number
  inTurn(look: () => Promise<void>, jobs: Jobs): Promise<void>
}

/** Keeps one audience's problems up to date, on the leading collector. All that it finds is stored, so any leader can go on. */
export class ProblemTracker {
  /** Where problems stood after the last look. Unset until there has been one. */
  survey: Survey | undefined
  /** It reads on the pool for background work. */
  readonly book: ProblemBook
  readonly #log: Logger
  readonly #lock = new Mutex()
  readonly #afterLook: () => void
  /** The causes that are waiting to recover, the least recently tested first. */
  #untested = new Set<string>()
  #running: { jobs: Jobs; job: Job; feed: ThreadFeed; sinceMs: number } | undefined
  #fullLookAtMs = 0
  #isWoken = false

  constructor(book: ProblemBook, log: Logger, afterLook: () => void) {
    this.#afterLook = afterLook
    this.book = book
    this.#log = log
  }

  get failures(): string[] {
    return this.#running?.jobs.failures ?? []
  }

  get #hasActive(): boolean {
    return (
      Boolean(this.survey?.isAlerting) ||
      [...(this.survey?.standings.values() ?? [])].some(({ state }) => state === 'active')
    )
  }

  start(feed: ThreadFeed, pace: Pace): void {
    const { clock } = feed.threads.scope.store
    const jobs = new Jobs({ log: this.#log, clock })
    const schedule = new LookSchedule(feed, pace.lastChangeMs)
    const job = jobs.repeat('Tracking problems', async () => {
      const hasUntestedCauses = schedule.looksSinceNews * CAUSES_A_LOOK + CAUSES_A_LOOK < this.#untested.size
      const isOwed = this.#isWoken || !this.survey || hasUntestedCauses
      this.#isWoken = false
      return schedule.run(isOwed, async () => {
        await pace.inTurn(() => this.look(), jobs)
        return this.#hasActive
      })
    })
    this.#running = { jobs, job, feed, sinceMs: clock.now() }
  }

  async stop(): Promise<void> {
    const running = this.#running
    this.#running = undefined
    await running?.jobs.stop()
    await this.#lock.run(async () => (this.survey = undefined))
  }

  wake(): void {
    this.#isWoken = true
    this.#running?.job.wake()
  }

  /** Tests every rate and some causes, and stores what has changed. */
  look(): Promise<void> {
    return this.#lock.run(async () => {
      if (!this.#running?.feed.nowMs) return
      const { feed, sinceMs } = this.#running
      const [{ nowMs }, { threads }] = [feed, this.book]
      await this.#followEpisodes(threads, nowMs, sinceMs)
      const query = await this.book.surveyQuery()
      const survey = await surveyProblems(threads, query)
      const isChanged = (await this.#noteHits(survey)) || (await this.#testCauses(threads, survey, nowMs))
      this.survey = isChanged ? await surveyProblems(threads, query) : survey
      this.#afterLook()
    })
  }

  /** Runs work that changes its lives between two looks, and has the next start afresh. */
  change(work: () => Promise<void>): Promise<void> {
    return this.#lock.run(async () => {
      await work()
      this.survey = undefined
      this.wake()
    })
  }

  async #followEpisodes(threads: ThreadReader, nowMs: number, listeningSinceMs: number): Promise<void> {
    const { scope } = threads
    const { clock } = scope.store
    const { episodes } = await loadLives(scope)
    const startedMs = clock.elapsedMs()
    const mayLapse = episodes.some(({ to, foundAt }) => !to && foundAt[0] < scope.retention.keptFromMs)
    const isFull = mayLapse || startedMs >= this.#fullLookAtMs
    const fromMs = isFull ? 0 : await recentFromMs(scope, nowMs, RECENT_THREADS)
    const rates = await watchRates(scope, { nowMs, fromMs, episodes })
    const tookMs = clock.elapsedMs() - startedMs
    if (isFull) this.#fullLookAtMs = startedMs + Math.max(FULL_LOOK.restFactor * tookMs, FULL_LOOK.leastRestMs)
    const agents = await watchAgents(threads, { nowMs, listeningSinceMs, episodes: [...episodes, ...rates] })

    const watched = new Map([...rates, ...agents].map((episode) => [episode.key, episode]))
    for (const earlier of episodes) {
      // Once retention has taken all its threads, nothing says that it goes on, nor that it is over.
      const hasThreads = rates.some(({ key }) => key === earlier.key)
      if (!earlier.to && earlier.foundAt[0] < scope.retention.keptFromMs && !hasThreads) {
        watched.delete(earlier.key)
        await saveLife(scope, 'episode', earlier.key, null)
      }
      if (isDeepStrictEqual(watched.get(earlier.key), earlier)) watched.delete(earlier.key)
    }
    for (const episode of watched.values()) await saveLife(scope, 'episode', episode.key, episode)
  }

  /** Remembers each episode's highest count, and takes the end of a cause's episode for its recovery. */
  async #noteHits({ standings }: Survey): Promise<boolean> {
    const { scope } = this.book.threads
    let isChanged = false
    for (const { id, episodes, tally, recovery } of standings.values()) {
      const episode = episodes.at(-1)
      if (episode && isRateEpisode(episode) && tally.threads > episode.hit) {
        await saveLife(scope, 'episode', episode.key, { ...episode, hit: tally.threads })
      } else if (episode?.to && !isRateEpisode(episode) && (recovery?.toMs ?? 0) < episode.to[0]) {
        const [fromMs, toMs] = [episode.from[0], episode.to[0]]
        const hit = await countHit(scope, episode)
        await saveLife(scope, 'recovery', id, { key: id, fromMs, toMs, hit })
        isChanged = true
      }
    }
    return isChanged
  }

  async #testCauses({ scope }: ThreadReader, { standings }: Survey, nowMs: number): Promise<boolean> {
    const waiting = [...standings.values()].filter(mayRecover).map(({ id }) => id)
    const stillWaiting = new Set(waiting)
    const known = [...this.#untested].filter((id) => stillWaiting.has(id))
    const queue = [...waiting.filter((id) => !this.#untested.has(id)), ...known]
    // An active cause is worth more than a quiet one, but none waits for ever.
    const due = new Set(queue.filter((id) => standings.get(id)?.state === 'active').slice(0, CAUSES_A_LOOK - 2))
    for (const id of queue) if (due.size < CAUSES_A_LOOK) due.add(id)
    this.#untested = new Set([...queue.filter((id) => !due.has(id)), ...due])

    let isChanged = false
    for (const { id, tally } of [...due].flatMap((one) => standings.get(one) ?? [])) {
      const toMs = await findRecoveryMs(scope, tally, nowMs)
      if (toMs === null) continue
      await saveLife(scope, 'recovery', id, { key: id, fromMs: tally.spell[1], toMs, hit: tally.spell[0] })
      isChanged = true
    }
    return isChanged
  }
}

function mayRecover({ state, episode, tally }: Standing): boolean {
  return (state === 'active' || state === 'quiet') && !episode && tally.spell[0] > 0
}
