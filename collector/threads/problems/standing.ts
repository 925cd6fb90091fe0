import { appendTo } from '../../../protocol/append-to.ts'
import { END_OF_TIME_MS } from '../../base/end-of-time.ts'
import type { ThreadReader } from '../read/thread-reader.ts'
import { loadLives, type Episode, type Lives, type Recovery } from '../table/problem-lives.ts'
import { isRateEpisode } from '../table/problem-sql.ts'
import { stallAfterMs } from '../table/scope.ts'
import { parseSeries, type Series } from '../table/trials.ts'
import type { TimeRange } from '../totals/time-ranges.ts'
import { Totals } from '../totals/totals.ts'
import { countLike, type Likeness } from './details.ts'
import { RATE_TEST } from './rate-test.ts'
import type { ProblemState } from './schemas.ts'
import { readTallies, type Tally } from './tallies.ts'

/** Where a problem stands. This file alone decides a problem's state. */
export interface Standing {
  id: string
  state: ProblemState
  regressed: boolean
  resolvedMs: number | null
  tally: Tally
  /** Its episodes, oldest first, and the one that it is told by. */
  episodes: Episode[]
  episode: Episode | undefined
  /** The series of that episode. */
  series?: Series
  /** The last time that it was over. */
  recovery: Recovery | undefined
}

export interface Survey {
  /** Over all time. */
  totals: Totals
  lives: Lives
  window: TimeRange
  standings: Map<string, Standing>
  isAlerting: boolean
}

export interface SurveyQuery {
  /** A cause with no new trouble for this long is quiet. */
  quietAfterMs: number
  /** The problems that a firing alert keeps active, each with when the alert's latest trouble was heard of. */
  alerting: ReadonlyMap<string, number>
  window?: TimeRange
  /** Problems that must not be left out, however many others there are. */
  wanted?: string[]
}

/** Some presentations never verify. Below this share of their protocol's threads they are no problem to act on. */
const USUAL_UNVERIFIED = 0.2

export function emptyTally(key: string): Tally {
  const counts = { threads: 0, errors: 0, unanswered: 0, inWindow: 0, lastHeardMs: 0 }
  return {
    key,
    kind: '',
    isStoppedPickup: false,
    protocols: [],
    ...counts,
    spell: [0, 0],
    happenedMs: [],
    recentMs: [],
  }
}

function byProtocols({ protocols }: Tally): Likeness {
  return { endpoint: null, handler: null, protocols }
}

export function overlaps({ from, to }: Episode, { fromMs, toMs }: TimeRange): boolean {
  return from[0] < toMs && (to?.[0] ?? Infinity) >= fromMs
}

export async function surveyProblems(threads: ThreadReader, query: SurveyQuery): Promise<Survey> {
  const { window = { fromMs: 0, toMs: END_OF_TIME_MS }, wanted = [], alerting } = query
  const [totals, lives] = await Promise.all([Totals.over(threads, {}), loadLives(threads.scope)])
  const tallies = await readTallies(totals, lives, window, [...wanted, ...alerting.keys()].slice(0, 2000))
  const unverified = tallies.filter(({ kind }) => kind === 'not-verified')
  const threadsLike = await countLike(totals, unverified.map(byProtocols))
  const byKey = new Map(tallies.map((tally) => [tally.key, tally]))
  const episodesOf = new Map<string, Episode[]>()
  for (const episode of lives.episodes) appendTo(episodesOf, episode.problemId, episode)

  function causeState(tally: Tally, episodes: Episode[]): ProblemState {
    const { key, kind, protocols, lastHeardMs } = tally
    if (episodes.some(({ to }) => to === null)) return 'active'
    const recoveredMs = lives.recoveries.get(key)?.toMs ?? 0
    if ((alerting.get(key) ?? 0) > recoveredMs) return 'active'
    if (recoveredMs && tally.spell[0] === 0) return 'recovered'
    const isUsual =
      kind === 'not-verified'
        ? tally.threads < USUAL_UNVERIFIED * threadsLike(byProtocols(tally))
        : tally.unanswered === tally.threads && kind !== 'prefix-mismatch'
    // Whoever resolved it took it for a fault, and wants to hear if it goes on.
    if (isUsual && (lives.resolutions.get(key)?.atMs ?? 0) <= recoveredMs) return 'normal'
    const showsAfterMs = tally.errors ? 0 : Math.max(...protocols.map((name) => stallAfterMs(threads.scope, name)))
    return lastHeardMs + showsAfterMs + query.quietAfterMs > totals.nowMs ? 'active' : 'quiet'
  }

  const standings = new Map<string, Standing>()
  for (const tally of tallies.filter(({ key }) => !key.includes('.'))) {
    const [id, episodes] = [tally.key, episodesOf.get(tally.key) ?? []]
    const episode = episodes.find(({ to }) => to === null)
    const life = {
      id,
      tally,
      episodes,
      episode,
      ...(episode && { series: parseSeries(episode.series) }),
      recovery: lives.recoveries.get(id),
    }
    standings.set(id, withResolution({ ...life, state: causeState(tally, episodes) }, lives))
  }
  for (const [id, episodes] of episodesOf) {
    const last = episodes.at(-1)
    if (!last || !isRateEpisode(last)) continue
    const episode = (last.to && episodes.findLast((one) => overlaps(one, window))) ?? last
    const tally = byKey.get(episode.key) ?? emptyTally(episode.key)
    const recovery = episode.to && { key: id, fromMs: episode.from[0], toMs: episode.to[0], hit: episode.hit }
    const life = { id, tally, episodes, episode, series: parseSeries(episode.series), recovery: recovery ?? undefined }
    standings.set(id, withResolution({ ...life, state: last.to ? 'recovered' : 'active' }, lives))
  }
  return { totals, lives, window, standings, isAlerting: alerting.size > 0 }
}

/** A resolution stands until trouble happens after it. */
export function withResolution(standing: Omit<Standing, 'regressed' | 'resolvedMs'>, { resolutions }: Lives): Standing {
  const resolvedMs = resolutions.get(standing.id)?.atMs ?? null
  if (resolvedMs === null) return { ...standing, resolvedMs, regressed: false }
  const { tally, episode, episodes } = standing
  // While only some threads are lost, a few more may be the people who never answer anyway.
  const happenedMs = tally.happenedMs[episode?.rate ? RATE_TEST.minMisses - 1 : 0] ?? 0
  const fellSilentMs = episodes.at(-1)?.series.startsWith('reports') ? (episodes.at(-1)?.from[0] ?? 0) : 0
  const regressed = Math.max(happenedMs, fellSilentMs) > resolvedMs
  return { ...standing, resolvedMs, regressed, state: regressed ? standing.state : 'resolved' }
}
