import type { Miss, Reply } from '../../../threads/totals/endpoint-history.ts'

// Whether a run of unanswered threads is more than chance. `docs/alerts.md` states the test, with its error rates.

export const RUN_TEST = {
  /** An endpoint's rate is known from this many threads on. */
  minEarlier: 20,
  /** A shorter run may be one person who ignores several offers. */
  minRun: 15,
  /** Each reply starts a run, so this bounds the chance of a false alarm for each answered thread. */
  maxChance: 1e-8,
  /** How many replies the rate goes back, and how many threads of a run are weighed. */
  maxReplies: 200,
  maxRun: 5000,
}

/** How an endpoint answered before a run. */
export interface Baseline {
  threads: number
  replyTimesMs: number[]
}

/**
 * Whether threads that have waited this long, the longest first, are too unlikely to be all unanswered. Each has the chance
 * that Laplace's rule of succession gives it, after the baseline and the run so far, so a short baseline proves less.
 */
function isTooUnlikely({ threads, replyTimesMs }: Baseline, waitsMs: number[]): boolean {
  if (threads < RUN_TEST.minEarlier || waitsMs.length < RUN_TEST.minRun) return false
  let chance = 1
  for (const [index, waitMs] of waitsMs.entries()) {
    const answeredByThen = replyTimesMs.reduce((count, ms) => count + Number(ms <= waitMs), 0)
    chance *= 1 - (answeredByThen + 1) / (threads + index + 2)
    if (chance < RUN_TEST.maxChance) return true
  }
  return false
}

/** Leaves out earlier outages, which would make the next one look usual. */
export function baselineOf(replies: Reply[]): Baseline {
  const replyTimesMs = replies.map(({ afterMs }) => afterMs)
  const gaps = replies.map(({ misses }) => misses).sort((a, b) => b - a)
  let threads = gaps.reduce((sum, gap) => sum + gap, replies.length)
  for (const gap of gaps) {
    const waitsMs = Array<number>(Math.min(gap, RUN_TEST.maxRun)).fill(Infinity)
    if (!isTooUnlikely({ threads: threads - gap, replyTimesMs }, waitsMs)) break
    threads -= gap
  }
  return { threads, replyTimesMs }
}

/** A thread that is still pending is no evidence. */
export function isSilent(baseline: Baseline, run: Miss[], nowMs: number): boolean {
  const waitsMs = run.filter(({ quietAtMs }) => quietAtMs <= nowMs).map(({ lastHeardMs }) => nowMs - lastHeardMs)
  return isTooUnlikely(
    baseline,
    waitsMs.sort((a, b) => b - a),
  )
}
