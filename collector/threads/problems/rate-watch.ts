import { compareMarks, MAX_EPISODES, type Episode } from '../table/problem-lives.ts'
import { beforeSql, duringSql, MARK, markSql } from '../table/problem-sql.ts'
import { stallAfterMs, type ThreadScope } from '../table/scope.ts'
import { FAILED, parseSeries } from '../table/trials.ts'
import { findUnusual, followEpisode, rateProblemId, type Finding } from './episodes.ts'
import { readSeries, readWitnesses, type SeriesQuery, type StoredTrial, type Witness } from './series-reader.ts'

/** One endpoint explains a handler's fall if it has this share of the misses. */
const EXPLAINING_SHARE = 0.8
/** A handler that has vanished was in this share of the threads before. */
const VANISHED_SHARE = 0.2
/** The nearer a series is to a cause, the sooner it gets to claim the threads. */
const ORDER = ['endpoint', 'verifies', 'qr', 'answers', 'handling']

function commonest(values: string[]): [value: string, count: number] {
  const counts = new Map<string, number>()
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1)
  return [...counts].reduce((a, b) => (b[1] > a[1] ? b : a), ['', 0])
}

export function numbered(finding: Finding, problemId: string, episodes: Episode[]): Episode {
  const numbers = episodes.filter((other) => other.problemId === problemId).map(({ key }) => Number(key.split('.')[1]))
  return { ...finding, problemId, key: `${problemId}.${Math.max(0, ...numbers) + 1}` }
}

/** Tests every series, and gives the episodes that are open or have just ended. */
export async function watchRates(scope: ThreadScope, query: SeriesQuery): Promise<Episode[]> {
  const { episodes } = query
  const all = await readSeries(scope, query)
  const rank = (series: string): number => ORDER.indexOf(parseSeries(series).kind)
  const watched: Episode[] = []
  let room = MAX_EPISODES - episodes.filter(({ to }) => to === null).length
  for (const [series, trials] of [...all].sort(([a], [b]) => rank(a) - rank(b))) {
    const stallMs = stallAfterMs(scope, parseSeries(series).protocol)
    const open = episodes.find((episode) => episode.series === series && episode.to === null)
    if (open) watched.push(followEpisode(open, trials, stallMs))
    const readEarlier = async (fromMs: number, toMs: number): Promise<StoredTrial[]> => {
      // A partial fall that came at this hour yesterday may be the night's, but nobody's habit is to answer nothing.
      const outages = episodes.filter(({ rate }) => rate === 0)
      return (await readSeries(scope, { ...query, episodes: outages, fromMs, toMs, only: series })).get(series) ?? []
    }
    const finding = open || room <= 0 ? null : await findUnusual(series, trials, readEarlier)
    if (!finding) continue
    const found = await attribute(scope, finding, [...episodes, ...watched], new Set(all.keys()))
    if (!found) continue
    watched.push(followEpisode(found, trials, stallMs))
    room--
  }
  return watched
}

/** Gives a finding its problem, or `null` if another series tells the same story better. */
async function attribute(
  scope: ThreadScope,
  finding: Finding,
  episodes: Episode[],
  suspects: Set<string>,
): Promise<Episode | null> {
  const { series, from, foundAt } = finding
  const { kind } = parseSeries(series)
  const own = numbered(finding, rateProblemId(series), episodes)
  if (kind === 'handling') return own

  const during = await readWitnesses(scope, series, `${duringSql(own)} AND ${MARK} <= ${markSql(foundAt)}`)
  const misses = during.filter(({ ms }) => ms < 0)
  const failures = misses.filter(({ ms }) => ms === FAILED)
  if (failures.length > misses.length / 2) {
    const [causeId] = commonest(failures.map((failure) => failure.causeId))
    const isTold = episodes.some(({ problemId, to }) => problemId === causeId && (!to || compareMarks(to, from) > 0))
    return isTold || !causeId ? null : numbered(finding, causeId, episodes)
  }
  if (kind === 'endpoint') return own

  const [endpoint, count] = commonest(misses.flatMap(({ endpoints }) => endpoints))
  if (count >= EXPLAINING_SHARE * misses.length && suspects.has(endpoint)) return null
  const before = await readWitnesses(scope, series, beforeSql(from))
  const vanished = vanishedBetween(before, during)
  return vanished === undefined ? own : { ...own, vanished }
}

/** The first handler on the way that was in many threads before, and is in none of the later ones. Both are newest first. */
function vanishedBetween(before: Witness[], during: Witness[]): string | undefined {
  const present = new Set(during.slice(0, Math.ceil(during.length / 2)).flatMap(({ labels }) => labels))
  const [handler, count] = commonest(before.flatMap(({ labels }) => labels.filter((one) => !present.has(one))))
  return count >= VANISHED_SHARE * before.length && count > 0 ? handler : undefined
}
