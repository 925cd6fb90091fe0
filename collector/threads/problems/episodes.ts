import { hash } from 'node:crypto'
import { DAY_MS } from '../../../protocol/time.ts'
import { HOUR_MS } from '../../base/clock.ts'
import { compareMarks, type Episode } from '../table/problem-lives.ts'
import { parseSeries } from '../table/trials.ts'
import { findFall, findReturn, RATE_TEST, rateOf } from './rate-test.ts'
import { SLOW, type StoredTrial } from './series-reader.ts'

// How a series' trials open an episode, and end it. Nothing here reads the store.

/** An episode before it is known whose it is. */
export type Finding = Omit<Episode, 'key' | 'problemId'>

/** After none succeeded, this many in a row end an episode. One reply is enough to show that an endpoint is back. */
const SUCCESSES_TO_END = 3
/** The day before is known by this many trials from the same time on, if they begin within some hours. */
const DAY_BEFORE_TRIALS = 60
/** If this share of the usual rate was reached on the day before, the hour explains nothing. */
const AS_USUAL = 0.9
const SAME_HOURS_MS = 3 * HOUR_MS

export function rateProblemId(series: string): string {
  return `r${hash('sha256', series).slice(0, 11)}`
}

function median(trials: StoredTrial[]): number {
  return trials.map(({ ms }) => ms).sort((a, b) => a - b)[Math.floor((trials.length - 1) / 2)] ?? 0
}

/** A slow thread is a miss, and has had all the time that it needs. */
function judged(trials: StoredTrial[], slowMs: number | undefined): StoredTrial[] {
  if (slowMs === undefined) return trials
  return trials.map((trial) => ({ ...trial, ms: trial.ms > slowMs ? -1 : 0, waitedMs: Infinity }))
}

/** The first fall in a series' trials. With a `baseline`, they are tested against that. */
function findEpisode(series: string, latest: StoredTrial[], baseline: StoredTrial[] = []): Finding | null {
  const { kind } = parseSeries(series)
  const trials = [...baseline, ...latest.filter(({ isMature }) => isMature)]
  const usualMs = median(trials.slice(0, baseline.length || Math.max(RATE_TEST.minBaseline, trials.length / 4)))
  const slowMs = kind === 'handling' ? Math.max(SLOW.times * usualMs, usualMs + SLOW.byMs) : undefined
  const outcomes = judged(trials, slowMs)
  const fall =
    findFall(outcomes, baseline.length) ?? (kind === 'endpoint' && !baseline.length ? findDeadStart(trials) : null)
  const [first, last] = [trials[fall?.start ?? -1], trials[fall?.provedAt ?? -1]]
  if (!fall || !first || !last) return null
  return {
    series,
    from: first.mark,
    foundAt: last.mark,
    to: null,
    usualRate: fall.usualRate,
    rate: rateOf(outcomes.slice(fall.start, fall.provedAt + 1)),
    hit: 0,
    ...(slowMs !== undefined && { handling: { usualMs, slowMs, nowMs: slowMs } }),
  }
}

/** People answer less at night, so a fall must also be one against the same hours of the day before, if they had threads. */
export async function findUnusual(
  series: string,
  trials: StoredTrial[],
  readEarlier: (fromMs: number, toMs: number) => Promise<StoredTrial[]>,
): Promise<Finding | null> {
  const since = (mark: Episode['from']): StoredTrial[] => trials.filter((one) => compareMarks(one.mark, mark) >= 0)
  let finding = findEpisode(series, trials)
  while (finding && finding.usualRate !== null) {
    const { from, foundAt } = finding
    const earlier = await readEarlier(from[0] - DAY_MS, from[0] - DAY_MS / 2)
    const hasDayBefore = (earlier[0]?.mark[0] ?? Infinity) < from[0] - DAY_MS + SAME_HOURS_MS
    const dayBefore = hasDayBefore ? earlier.slice(0, DAY_BEFORE_TRIALS) : []
    if (dayBefore.length >= RATE_TEST.minBaseline) {
      const waitedMs = since(foundAt)[0]?.waitedMs ?? 0
      const inTime = dayBefore.filter(
        ({ ms }) => ms >= 0 && ms <= Math.min(waitedMs, finding?.handling?.slowMs ?? Infinity),
      )
      if (inTime.length >= AS_USUAL * finding.usualRate * dayBefore.length) return finding
      finding = findEpisode(series, since(from), dayBefore)
      if (finding && compareMarks(finding.from, foundAt) <= 0) return finding
    } else {
      // Retention may have taken the day before a night that is long past.
      const isLongPast = trials.some(({ mark, ms }) => ms >= 0 && mark[0] > foundAt[0] + DAY_MS)
      if (!isLongPast) return finding
      finding = findEpisode(series, since(foundAt))
    }
  }
  return finding
}

/** An endpoint that fell silent before its rate was known. */
function findDeadStart(trials: StoredTrial[]): { start: number; provedAt: number; usualRate: null } | null {
  const start = trials.findLastIndex(({ ms }) => ms >= 0) + 1
  if (start >= RATE_TEST.minBaseline || trials.length - start < RATE_TEST.minMisses) return null
  return { start, provedAt: start + RATE_TEST.minMisses - 1, usualRate: null }
}

/** The episode as its series' trials now show it. */
export function followEpisode<Followed extends Finding>(
  episode: Followed,
  latest: StoredTrial[],
  stallMs: number,
): Followed {
  const { from, handling } = episode
  const trials = latest.filter(({ mark }) => compareMarks(mark, from) >= 0)
  const outcomes = judged(trials, handling?.slowMs)
  const to = endOf(episode, outcomes, stallMs)
  const isInside = ({ mark, isMature }: StoredTrial): boolean => isMature && (!to || compareMarks(mark, to) < 0)
  const inside = outcomes.filter(isInside)
  const slow = handling && trials.filter((trial) => isInside(trial) && trial.ms > handling.slowMs)
  return {
    ...episode,
    to,
    // Late answers don't change what it was like.
    rate: to || !inside.length ? episode.rate : Math.round(100 * rateOf(inside)) / 100,
    ...(handling && slow?.length && { handling: { ...handling, nowMs: median(slow) } }),
  }
}

function endOf({ series, rate, usualRate, foundAt }: Finding, trials: StoredTrial[], stallMs: number): Episode['to'] {
  const since = trials.filter(({ mark }) => compareMarks(mark, foundAt) >= 0)
  if (rate > 0 && usualRate !== null) {
    const mature = since.filter(({ isMature }) => isMature)
    return mature[findReturn(mature, rate, usualRate) ?? -1]?.mark ?? null
  }
  const needed = parseSeries(series).kind === 'endpoint' ? 1 : SUCCESSES_TO_END
  const known = since.filter(({ ms, isMature }) => ms >= 0 || isMature)
  const first = known.find(
    (_, index) => known.slice(index, index + needed).filter(({ ms }) => ms >= 0).length === needed,
  )
  if (!first) return null
  // An answer that comes long after its question shows when the trouble ended, and the question's time does not.
  return first.ms > stallMs ? [first.lastHeardMs, 0] : first.mark
}
