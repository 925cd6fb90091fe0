export const SECOND_MS = 1000
export const MINUTE_MS = 60 * SECOND_MS
export const HOUR_MS = 60 * MINUTE_MS

/** The clock may differ from the time that has passed by this much, as over a restart, and not have stepped. */
export const STEP_TOLERANCE_MS = 2 * MINUTE_MS

/** The engine's only source of the time of day, so that a test can move it on. */
export interface Clock {
  /** Milliseconds since the epoch. It can step either way, so it is no measure of a pause or a deadline. */
  now(): number
  /** Milliseconds since some moment in this process. It never steps. */
  elapsedMs(): number
  /** Calls `callback` once after `ms`, and returns the function that cancels the timer. */
  setTimer(ms: number, callback: () => void): () => void
}

export const systemClock: Clock = {
  now: () => Date.now(),
  elapsedMs: () => performance.now(),
  setTimer(ms, callback) {
    const timer = setTimeout(callback, ms)
    return () => clearTimeout(timer)
  },
}

/** How far the clock has stepped, if it has moved by `movedMs` while `ranMs` passed. */
export function stepBetween(movedMs: number, ranMs: number): number {
  return Math.abs(movedMs - ranMs) > STEP_TOLERANCE_MS ? Math.round(movedMs - ranMs) : 0
}

/** A stored time that is later than this was taken under a clock that has since been set back. */
export function latestTrueMs(nowMs: number): number {
  return nowMs + STEP_TOLERANCE_MS
}

/** Gives the function that says whether the clock has stepped, either way, since it was last called. */
export function watchSteps(clock: Clock): () => boolean {
  let last = { nowMs: clock.now(), elapsedMs: clock.elapsedMs() }
  return () => {
    const earlier = last
    last = { nowMs: clock.now(), elapsedMs: clock.elapsedMs() }
    return stepBetween(last.nowMs - earlier.nowMs, last.elapsedMs - earlier.elapsedMs) !== 0
  }
}

/** A time of day that steps forwards with the clock, but never back: it then runs on, ahead of the clock. */
export class SteadyClock {
  readonly #clock: Clock
  /** This clock's time when `elapsedMs` was 0. */
  #originMs = -Infinity
  #aheadMs = 0

  constructor(clock: Clock) {
    this.#clock = clock
  }

  /** How far it is ahead of the clock. Changes of under a second are passed over, so this moves only with a step. */
  get aheadMs(): number {
    return this.#aheadOf(this.#clock.now())
  }

  now(): number {
    const nowMs = this.#clock.now()
    return nowMs + this.#aheadOf(nowMs)
  }

  /** Runs on from this time, if it has not reached it yet. */
  keepAbove(ms: number): void {
    this.#originMs = Math.max(this.#originMs, ms - this.#clock.elapsedMs())
  }

  #aheadOf(nowMs: number): number {
    this.keepAbove(nowMs)
    const aheadMs = Math.floor(this.#originMs + this.#clock.elapsedMs() - nowMs)
    if (aheadMs < SECOND_MS) this.#aheadMs = 0
    else if (Math.abs(aheadMs - this.#aheadMs) >= SECOND_MS) this.#aheadMs = aheadMs
    return this.#aheadMs
  }
}
