// Whether a rate of success has fallen by more than chance explains, and whether it has come back.
// `docs/rates.md` states the test, with its error rates.

export interface Trial {
  /** How long it took to succeed. Negative if it has not. */
  ms: number
  /** How long it has had. */
  waitedMs: number
}

export interface Fall {
  /** The places of its first trial, and of the one that proved it. */
  start: number
  provedAt: number
  /** The share that succeeded before it. */
  usualRate: number
}

export const RATE_TEST = {
  /** A rate is known from this many trials on, and goes back this many. */
  minBaseline: 20,
  maxBaseline: 300,
  /** Fewer may be one person who ignores several offers. */
  minMisses: 15,
  /** How much better a fall, or a return, must explain the trials than no change does. */
  fallOdds: 1e8,
  returnOdds: 1e5,
}

/** What a rate may fall to, as a share of what it was: nothing, or half. */
const FACTORS = [0, 0.5]

const isSuccess = ({ ms }: Trial): boolean => ms >= 0

export function rateOf(trials: Trial[]): number {
  return trials.filter(isSuccess).length / Math.max(1, trials.length)
}

/**
 * The evidence that the rate was multiplied by `factor` at some trial, by Page's cumulative sum: a stretch that speaks
 * against a fall is dropped, and becomes part of the baseline.
 */
class Evidence {
  start = 0
  logOdds = 0
  #misses = 0
  #baseline: Trial[] = []
  #successesMs: number[] = []
  /** The successes since `start`, and how many the baseline led one to expect. */
  #seen = 0
  #expected = 0
  readonly #factor: number

  constructor(factor: number) {
    this.#factor = factor
  }

  get isProof(): boolean {
    return this.#misses >= RATE_TEST.minMisses && this.logOdds > Math.log(RATE_TEST.fallOdds)
  }

  get usualRate(): number {
    return rateOf(this.#baseline)
  }

  weigh(trial: Trial, index: number, trials: Trial[]): void {
    if (this.logOdds <= 0) {
      if (isSuccess(trial)) return
      this.#beginAt(index, trials)
    }
    // Laplace's rule of succession. It learns from the stretch too, so a short baseline proves less.
    const byThen = this.#successesMs.reduce((count, ms) => count + Number(ms <= trial.waitedMs), 0)
    const usual = (byThen + 1) / (this.#baseline.length + 2)
    const known = this.#successesMs.length + 1
    const chance = usual * Math.min(1, (known + this.#seen) / (known + this.#expected))
    const fallen = usual * this.#factor
    this.logOdds += Math.log(isSuccess(trial) ? Math.min(1, fallen / chance) : Math.max(1, (1 - fallen) / (1 - chance)))
    this.#expected += usual
    if (isSuccess(trial)) this.#seen++
    else this.#misses++
  }

  #beginAt(index: number, trials: Trial[]): void {
    this.#baseline = trials.slice(Math.max(0, index - RATE_TEST.maxBaseline), index)
    this.#successesMs = this.#baseline.filter(isSuccess).map(({ ms }) => ms)
    this.start = index
    this.logOdds = this.#misses = this.#seen = this.#expected = 0
  }
}

/** The first fall that begins at `earliest` or later, in trials that are in order. */
export function findFall(trials: Trial[], earliest = 0): Fall | null {
  const weighed = FACTORS.map((factor) => new Evidence(factor))
  for (const [index, trial] of trials.entries()) {
    if (index < Math.max(earliest, RATE_TEST.minBaseline)) continue
    for (const evidence of weighed) evidence.weigh(trial, index, trials)
    if (!weighed.some(({ isProof }) => isProof)) continue
    // A total fall explains a run of misses better, though a half one may take in a stray miss before it.
    const best = weighed.reduce((a, b) => (b.logOdds > a.logOdds ? b : a))
    if (best.isProof) return { start: best.start, provedAt: index, usualRate: best.usualRate }
  }
  return null
}

/** Where trials that had fallen to `rate` went back to `usualRate`, if they have. */
export function findReturn(trials: Trial[], rate: number, usualRate: number): number | null {
  const usual = Math.min(usualRate, 0.98)
  // The rate that proved a fall is lower than the true one more often than not.
  const fallen = Math.min(Math.max(rate, usual / 2), usual * 0.8)
  let [start, logOdds] = [0, 0]
  for (const [index, trial] of trials.entries()) {
    if (logOdds <= 0) [start, logOdds] = [index, 0]
    logOdds += Math.log(isSuccess(trial) ? usual / fallen : (1 - usual) / (1 - fallen))
    if (logOdds > Math.log(RATE_TEST.returnOdds)) return start
  }
  return null
}
