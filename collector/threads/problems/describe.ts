import { formatTime } from '../../../protocol/time.ts'
import { groupNamer } from '../../base/config/handler-groups.ts'
import { END_OF_TIME_MS } from '../../base/end-of-time.ts'
import { agentOf } from '../../reconstruct/model/agent-key.ts'
import type { ThreadReader } from '../read/thread-reader.ts'
import type { AgentNames } from '../table/agent-names.ts'
import type { Mark } from '../table/problem-lives.ts'
import { isRateEpisode } from '../table/problem-sql.ts'
import { seriesText, type Series } from '../table/trials.ts'
import { Totals } from '../totals/totals.ts'
import { countLike, readDetails, readHealthy, readSamples, type Detail, type Likeness, type Sample } from './details.ts'
import type { Problem, Trait } from './schemas.ts'
import { sentenceFor } from './sentence.ts'
import type { Standing, Survey } from './standing.ts'
import { comparingWith, loneReplicaAmong, mostTelling, releaseAmong, type Traits } from './traits.ts'

export const TREND_BUCKETS = 24
/** So many problems, the first in the order, are also compared with the time before they began. */
const MAX_COMPARED_WITH_BEFORE = 10

/** The buckets of problems' trends. */
export interface Trend {
  fromMs: number
  trendMs: number
}

type Place = Pick<Problem, 'kind' | 'handler' | 'endpoint'>

/** The series of a problem that only a rate shows. */
function seriesOf({ episode, series }: Standing): Series | undefined {
  return episode && isRateEpisode(episode) ? series : undefined
}

/** Its series, with its agent's name in place of the key. */
function withNames(standing: Standing, names: AgentNames): Standing {
  const { episode, series } = standing
  if (!episode || !series || names.isPlain) return standing
  const name = names.nameOf(series.name)
  return {
    ...standing,
    series: { ...series, name },
    episode: { ...episode, series: seriesText(series.kind, series.protocol, name) },
  }
}

/** Whether all its threads count, in whatever window it is shown. */
function isWhole(standing: Standing): boolean {
  return standing.state === 'active' || seriesOf(standing) !== undefined || standing.tally.inWindow === 0
}

function placeOf(standing: Standing, detail: Detail | undefined): Place {
  const series = seriesOf(standing)
  switch (series?.kind) {
    case undefined: {
      const [name, other] = detail?.names ?? []
      const kind = standing.tally.kind || 'no-receipt'
      return { kind, handler: name && other === undefined ? name : null, endpoint: detail?.endpoint || null }
    }
    case 'endpoint':
      return { kind: 'no-receipt', handler: null, endpoint: series.name }
    case 'handling':
      return { kind: 'slower-handling', handler: series.name, endpoint: null }
    case 'reports':
      return { kind: 'silent-agent', handler: series.name, endpoint: null }
    default:
      return { kind: 'no-receipt', handler: standing.episode?.vanished ?? series?.name ?? null, endpoint: null }
  }
}

/** Where its latest stretch began. The sample's oldest thread is the nearer mark when a batch holds both sides of that. */
function startOf({ episode, tally, recovery }: Standing, detail: Detail | undefined, sample: Sample[]): Mark {
  if (episode) return episode.from
  const startMs = tally.spell[0] ? tally.spell[1] : (recovery?.fromMs ?? detail?.firstMs ?? 0)
  const oldest = sample.at(-1)?.mark
  return oldest && oldest[0] === startMs ? oldest : [startMs, 0]
}

function trendOf(detail: Detail | undefined): number[] {
  const [buckets, counts] = detail?.trend ?? [[], []]
  const trend = Array<number>(TREND_BUCKETS).fill(0)
  for (const [index, bucket] of buckets.entries()) {
    // A thread may be heard of after the window's open end was fixed.
    const place = Math.min(Math.max(bucket, 0), TREND_BUCKETS - 1)
    trend[place] = (trend[place] ?? 0) + (counts[index] ?? 0)
  }
  return trend
}

function lifeOf(
  standing: Standing,
  threads: number,
): Pick<Problem, 'state' | 'regressed' | 'resolvedAt' | 'recoveredAt' | 'episodes'> {
  const { state, regressed, resolvedMs, recovery, episodes, episode } = standing
  const spans = episodes.map((one) => ({
    fromMs: one.from[0],
    toMs: one.to?.[0],
    hit: one === episode && isRateEpisode(one) ? Math.max(one.hit, threads) : one.hit,
  }))
  const all =
    recovery && !seriesOf(standing) ? [...spans.filter(({ toMs }) => toMs !== recovery.toMs), recovery] : spans
  return {
    state,
    regressed,
    resolvedAt: resolvedMs === null ? null : formatTime(resolvedMs),
    recoveredAt: state === 'recovered' && recovery ? formatTime(recovery.toMs) : null,
    episodes: all
      .sort((a, b) => a.fromMs - b.fromMs)
      .map(({ fromMs, toMs, hit }) => ({ from: formatTime(fromMs), to: toMs ? formatTime(toMs) : null, threads: hit })),
  }
}

/** Every count and sentence of a problem comes from here. `alertId` and `resolvedBy` are left `null`. */
export async function describeProblems(
  threads: ThreadReader,
  survey: Survey,
  found: Standing[],
  trend: Trend,
): Promise<Problem[]> {
  if (found.length === 0) return []
  const { scope } = threads
  const { window, totals } = survey
  const names = await totals.names()
  const standings = found.map((standing) => withNames(standing, names))
  const keyOf = ({ tally }: Standing): string => tally.key
  const shown = { keys: standings.map(keyOf), whole: standings.filter(isWhole).map(keyOf) }
  const [details, healthy] = await Promise.all([readDetails(survey, shown, trend), readHealthy(scope)])
  const likenessOf = (standing: Standing): Likeness => {
    const { kind, handler, endpoint } = placeOf(standing, details.get(keyOf(standing)))
    return {
      handler,
      endpoint: kind === 'controller-unreachable' ? null : endpoint,
      protocols: standing.tally.protocols,
    }
  }
  const limits = {
    ...(window.fromMs > 0 && { from: window.fromMs }),
    ...(window.toMs < END_OF_TIME_MS && { to: window.toMs - 1 }),
  }
  const isWindowed = (standing: Standing): boolean => Object.keys(limits).length > 0 && !isWhole(standing)
  const windowed = standings.filter(isWindowed)
  const totalsInWindow = windowed.length ? Totals.over(threads, limits) : Promise.resolve(totals)
  const [samples, likeInAll, likeInWindow] = await Promise.all([
    readSamples(scope, survey, shown, [...details.values()]),
    countLike(totals, standings.filter((one) => !isWindowed(one)).map(likenessOf)),
    totalsInWindow.then((within) => countLike(within, windowed.map(likenessOf))),
  ])
  const groupOfLabel = groupNamer(scope.handlerGroups)
  function groupOf(key: string): string {
    const { label } = agentOf(key)
    const group = groupOfLabel(label)
    return group === label ? names.nameOf(key) : group
  }
  const [sinceLatest, loneReplicaOf] = [comparingWith(healthy, groupOf), loneReplicaAmong(healthy, groupOf)]

  async function describe(standing: Standing, index: number): Promise<Problem> {
    const detail = details.get(keyOf(standing))
    const sample = samples.get(keyOf(standing)) ?? []
    const isCompared = index < MAX_COMPARED_WITH_BEFORE && standing.state !== 'normal' && sample.length > 2
    const before: Traits[] = isCompared ? await readHealthy(scope, startOf(standing, detail, sample)) : []
    const sinceBefore = comparingWith(
      before.filter(({ protocol }) => standing.tally.protocols.includes(protocol)),
      groupOf,
    )(sample)
    const place = placeOf(standing, detail)
    const count = detail?.threads ?? 0
    const facts = {
      ...place,
      handlers: seriesOf(standing) ? Number(place.handler !== null) : (detail?.handlers ?? 0),
      instance: seriesOf(standing) ? null : loneReplicaOf(place.handler ?? '', detail?.instances ?? []),
      release: releaseAmong(sinceBefore),
      threads: count,
      looseReports: detail?.looseReports ?? 0,
      likeThreads: Math.max(count, (isWindowed(standing) ? likeInWindow : likeInAll)(likenessOf(standing))),
    }
    const isSaid = ({ kind, value }: Trait): boolean =>
      (kind === 'endpoint' && value === place.endpoint) ||
      (kind === 'agent' && [place.handler, seriesOf(standing)?.name].includes(value))
    const beganMs = standing.episode?.from[0] ?? 0
    const within = isWindowed(standing) && Object.entries(limits).map(([name, ms]) => [name, formatTime(ms)])
    return {
      id: standing.id,
      text: sentenceFor({ ...facts, cause: detail?.cause ?? '' }, standing, totals.nowMs),
      ...lifeOf(standing, count),
      ...facts,
      errors: detail?.errors ?? 0,
      share: count / (facts.likeThreads || 1),
      firstAt: formatTime(detail?.firstMs ?? beganMs),
      lastAt: formatTime(detail?.lastMs ?? beganMs),
      trend: trendOf(detail),
      inCommon: mostTelling([...sinceLatest(sample), ...sinceBefore].filter((trait) => !isSaid(trait))),
      threadIds: sample.slice(0, 5).map(({ id }) => id),
      threadFilter: { problem: keyOf(standing), ...Object.fromEntries(within || []) },
      alertId: null,
      resolvedBy: null,
    }
  }
  return Promise.all(standings.map(describe))
}
