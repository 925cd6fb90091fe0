import { END_OF_TIME_MS } from '../../base/end-of-time.ts'
import { keyOf } from '../../clickhouse/key.ts'
import type { Episode, Mark } from './problem-lives.ts'
import { groupSql, type ScopeSql, type ThreadScope } from './scope.ts'

// Which problem a thread counts in. The list, the totals, the tracker and the alerts all ask here. A thread belongs to
// its cause, unless an episode claims it. What is written into the SQL is numbers or hex digits.

export const MARK = '(toUnixTimestamp64Milli(first_heard_at), toUnixTimestamp64Milli(started_at))'

/** The id of a cause at one handler or group, which links may still hold. */
const ID_AT_HANDLER = /^([\da-f]{12})-[\da-f]+$/

/** As ClickHouse's `hex` writes it. */
export function hexOf(text: string): string {
  return Buffer.from(text).toString('hex').toUpperCase()
}

export function textSql(text: string): string {
  return `unhex('${hexOf(text)}')`
}

export function markSql([heardMs, startedMs]: Mark): string {
  return `(toInt64(${heardMs}), toInt64(${startedMs}))`
}

/** The id of the problem that an episode's key, or the id of a cause at one handler, points to. */
export function problemIdIn(reference: string): string {
  return reference.split(/[.-]/, 1)[0] ?? ''
}

/** Whether it makes a problem of its own, as against being part of a cause's life. */
export function isRateEpisode({ problemId }: Episode): boolean {
  return problemId.startsWith('r')
}

/** The bound on `first_heard_at` alone is what the primary key serves. */
export function beforeSql(mark: Mark): string {
  return `first_heard_at <= fromUnixTimestamp64Milli(toInt64(${mark[0]})) AND ${MARK} < ${markSql(mark)}`
}

export function duringSql({ from, to }: Episode): string {
  const until = to ? ` AND ${beforeSql(to)}` : ''
  return `first_heard_at >= fromUnixTimestamp64Milli(toInt64(${from[0]})) AND ${MARK} >= ${markSql(from)}${until}`
}

/** Whether a row is one of an episode's threads, or will be once it is quiet. */
export function inEpisodeSql(episode: Episode): string {
  const { series, handling, problemId } = episode
  if (!isRateEpisode(episode)) return `(cause_id = '${problemId}' AND ${duringSql(episode)})`
  if (!handling) return `(has(missed_keys, toUInt64(${keyOf(series)})) AND ${duringSql(episode)})`
  const ms = `trial_ms[indexOf(trial_series, ${textSql(series)})]`
  return `(${ms} > ${handling.slowMs} AND NOT imported AND ${duringSql(episode)})`
}

interface Lookup {
  /** SQL for what to look up, and the literal that each episode goes by. */
  subject: string
  subjectOf(episode: Episode): string
  /** Text that is safe between quotes. */
  valueOf(episode: Episode): string
}

/**
 * The value of the subject's episode that a row falls into, or the empty string. Episodes are listed in arrays, since
 * a condition for each would take ClickHouse seconds to plan. A subject's n-th episode is in the n-th branch.
 */
export function lookUpSql(episodes: Episode[], { subject, subjectOf, valueOf }: Lookup): string {
  const layers: Episode[][] = []
  const counts = new Map<string, number>()
  for (const episode of episodes) {
    const nth = counts.get(subjectOf(episode)) ?? 0
    counts.set(subjectOf(episode), nth + 1)
    ;(layers[nth] ??= []).push(episode)
  }
  const branches = layers.map((layer) => {
    const among = `${subject}, [${layer.map(subjectOf).join()}]`
    const time = (read: (episode: Episode) => number): string =>
      `transform(${among}, CAST([${layer.map(read).join()}], 'Array(Int64)'), toInt64(0))`
    const from = `(${time(({ from }) => from[0])}, ${time(({ from }) => from[1])})`
    const to = `(${time(({ to }) => to?.[0] ?? END_OF_TIME_MS)}, ${time(({ to }) => to?.[1] ?? 0)})`
    return `${MARK} >= ${from} AND ${MARK} < ${to}, transform(${among}, [${layer.map((one) => `'${valueOf(one)}'`).join()}], '')`
  })
  return branches.length ? `multiIf(${branches.join(', ')}, '')` : "''"
}

/** The value of the episode that takes an unanswered thread from its cause. One at an endpoint comes first, as its key does. */
export function claimSql(episodes: Episode[], valueOf: Lookup['valueOf']): string {
  const claiming = episodes.filter((episode) => isRateEpisode(episode) && !episode.handling)
  if (!claiming.length) return "''"
  const found = lookUpSql(claiming, { subject: 'missed', subjectOf: ({ series }) => String(keyOf(series)), valueOf })
  return `arrayFirst(value -> value != '', arrayMap(missed -> ${found}, missed_keys))`
}

/** The key of the episode that claims a row, or else its cause's id, which is empty if it has none. */
export function ownerSql(episodes: Episode[]): string {
  const claim = `if(trouble_heard_ms = 0, '', ${claimSql(episodes, ({ key }) => key)})`
  return `arrayFirst(owner -> owner != '', [${claim}, CAST(cause_id, 'String')])`
}

/** Whether a row's trouble shows yet. A stall shows once the thread is quiet, unless its agent has said why. */
export function showsTroubleSql({ status }: Pick<ScopeSql, 'status'>): string {
  return `(${status} != 'pending' OR problem_kind = 'controller-unreachable')`
}

/** Stands for the threads that a problem's alerts have counted. */
export function alertedReference(problemId: string): string {
  return `${problemId}.alerted`
}

/** The `thread_id`s that alerts have counted, by `problem_id`, for SQL that gives a list of those. */
export function alertedThreadsSql(problemIds: string): string {
  const alerts = `SELECT key AS alert_id, JSONExtractString(body, 'problemId') AS problem_id FROM alert_log FINAL
    WHERE shard = 0 AND kind = 'alert' AND has(${problemIds}, problem_id)`
  return `SELECT DISTINCT problem_id, thread_id
    FROM (SELECT alert_id, thread_id FROM alert_log WHERE shard = 0 AND kind = 'occurrence') AS occurrences
    GLOBAL JOIN (${alerts}) AS alerts USING alert_id`
}

/** The threads of a problem, of one episode, or of a cause at one handler. It binds `reference` as `problem`. */
export function inProblemSql(reference: string, episodes: Episode[], scope: ThreadScope, sql: ScopeSql): string {
  const shows = showsTroubleSql(sql)
  const problemId = problemIdIn(reference)
  if (problemId.startsWith('n') || reference === alertedReference(problemId))
    return `id GLOBAL IN (SELECT thread_id FROM (${alertedThreadsSql(`[${textSql(problemId)}]`)}))`
  if (ID_AT_HANDLER.test(reference)) {
    const id = `concat(cause_id, '-', lower(hex(toUInt32(cityHash64(${groupSql(scope, 'problem_handler')})))))`
    return `${id} = {problem: String} AND ${shows}`
  }
  const episode = episodes.filter(isRateEpisode).findLast((one) => [one.key, one.problemId].includes(reference))
  if (!episode) return `cause_id = {problem: String} AND ${ownerSql(episodes)} = {problem: String} AND ${shows}`
  if (episode.handling) return inEpisodeSql(episode)
  return `${inEpisodeSql(episode)} AND ${ownerSql(episodes)} = '${episode.key}' AND ${shows}`
}
