import type { Logger } from 'pino'
import type { Clock } from './clock.ts'
import { describeError } from './errors.ts'

const FIRST_RETRY_MS = 100
const MAX_RETRY_MS = 2000

export interface Job {
  /** Ends the job's present pause, or skips its next. */
  wake(): void
}

/** Work that goes on until stopped, and is tried again when it fails. */
export class Jobs {
  readonly #log: Logger
  readonly #clock: Clock
  readonly #failures = new Map<string, string>()
  readonly #running: Promise<void>[] = []
  readonly #sleepers = new Set<() => void>()
  #isStopped = false

  constructor({ log, clock }: { log: Logger; clock: Clock }) {
    this.#clock = clock
    this.#log = log
  }

  get isStopped(): boolean {
    return this.#isStopped
  }

  /** A sentence for each job whose last try failed. */
  get failures(): string[] {
    return [...this.#failures.values()]
  }

  /** Runs `step` again and again. Each step returns how long to pause, which may be `Infinity`. */
  repeat(name: string, step: () => Promise<number>): Job {
    let isWoken = false
    let endPause = (): void => {}
    const loop = async (): Promise<void> => {
      while (!this.#isStopped) {
        isWoken = false
        const pauseMs = await this.retry(name, step)
        if (pauseMs && !isWoken) await this.pause(pauseMs, (end) => (endPause = end))
      }
    }
    this.#running.push(loop())
    return {
      wake() {
        isWoken = true
        endPause()
      },
    }
  }

  /** Retries `work` until it succeeds, or gives `undefined` once stopped. A failure is logged once, and so is its end. */
  async retry<Result>(name: string, work: () => Promise<Result>): Promise<Result | undefined> {
    for (let waitMs = FIRST_RETRY_MS; !this.#isStopped; waitMs = Math.min(2 * waitMs, MAX_RETRY_MS)) {
      try {
        const result = await work()
        if (this.#failures.delete(name)) this.#log.info(`${name} works again`)
        return result
      } catch (error) {
        const sentence = `${name} is failing and will be retried: ${describeError(error)}`
        if (!this.#failures.has(name) && !this.#isStopped) this.#log.error(sentence)
        this.#failures.set(name, sentence)
        await this.pause(waitMs)
      }
    }
    return undefined
  }

  /** Sleeps, but not past `stop`. */
  pause(ms: number, giveEnd?: (end: () => void) => void): Promise<void> {
    if (this.#isStopped) return Promise.resolve()
    return new Promise((resolve) => {
      const end = (): void => {
        cancel?.()
        this.#sleepers.delete(end)
        resolve()
      }
      const cancel = ms === Infinity ? undefined : this.#clock.setTimer(ms, end)
      this.#sleepers.add(end)
      giveEnd?.(end)
    })
  }

  async stop(): Promise<void> {
    this.#isStopped = true
    for (const end of this.#sleepers) end()
    await Promise.all(this.#running)
  }
}
