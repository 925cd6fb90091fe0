import { appendTo } from '../../../protocol/append-to.ts'
import type { Mark } from '../table/problem-lives.ts'
import { beforeSql, inEpisodeSql, MARK, ownerSql, showsTroubleSql } from '../table/problem-sql.ts'
import { sqlFor, type ThreadScope } from '../table/scope.ts'
import { AT_TIMES } from '../table/thread-table.ts'
import { endingRollup, endpointRollup, handlerRollup, HEARD_MS } from '../totals/rollups.ts'
import type { Totals, TotalsQuery } from '../totals/totals.ts'
import type { Survey } from './standing.ts'
import { IN_WINDOW, queryMembers, windowParameters } from './tallies.ts'
import { TRAIT_COLUMNS, type Traits } from './traits.ts'

// What is read only for the problems that are shown.

/** A problem's threads at its latest moments stand for all of them, when they are compared with healthy ones. */
const SAMPLE = { moments: 12, troubled: 100, latest: 2000, before: 500 }

export interface Shown {
  /** The keys of the tallies, and those of them that count whatever the window. */
  keys: string[]
  whole: string[]
}

export interface Detail {
  key: string
  /** Up to two of its handlers or groups, and of its replicas. */
  names: string[]
  instances: string[]
  handlers: number
  endpoint: string
  cause: string
  threads: number
  errors: number
  looseReports: number
  firstMs: number
  lastMs: number
  trend: [buckets: number[], counts: number[]]
  /** Negated, so that the latest sort first. */
  moments: number[]
}

export type Sample = Traits & { id: string; mark: Mark }

/** What a problem's share is taken of. */
export interface Likeness {
  endpoint: string | null
  handler: string | null
  protocols: string[]
}

const IS_COUNTED = `has({keys: Array(String)}, key) AND (${IN_WINDOW} OR has({whole: Array(String)}, key))`

export async function readDetails(
  { totals, lives, window }: Survey,
  shown: Shown,
  trend: { fromMs: number; trendMs: number },
): Promise<Map<string, Detail>> {
  const renaming = await totals.byGroup()
  const handler = renaming?.sql('problem_handler') ?? 'problem_handler'
  const member = renaming?.memberSql('problem_handler') ?? 'problem_handler'
  const rows = await queryMembers<Detail>(
    totals,
    lives,
    { ...shown, ...trend, ...renaming?.parameters, ...windowParameters(window) },
    (members) => `
      SELECT key, groupUniqArray(2)(toString(${handler})) AS names,
        groupUniqArrayArray(2)(replicas) AS instances, uniqExactIf(${member}, problem_handler != '') AS handlers,
        any(problem_endpoint) AS endpoint, any(problem_cause) AS cause, count() AS threads,
        countIf(quiet_status = 'error') AS errors, countIf(is_loose) AS looseReports,
        min(${HEARD_MS}) AS firstMs, max(${HEARD_MS}) AS lastMs, groupArraySorted(${SAMPLE.moments})(-${HEARD_MS}) AS moments,
        sumMapIf([intDiv(${HEARD_MS} - {fromMs: Int64}, {trendMs: Int64})], [toUInt64(1)], ${IN_WINDOW}) AS trend
      FROM ${members} WHERE ${IS_COUNTED} GROUP BY key`,
  )
  return new Map(rows.map((row) => [row.key, row]))
}

/** The latest threads of each problem, by its key. */
export async function readSamples(
  scope: ThreadScope,
  { totals, lives: { episodes }, window }: Survey,
  shown: Shown,
  details: Detail[],
): Promise<Map<string, Sample[]>> {
  const sql = sqlFor(scope, totals.nowMs)
  const slow = episodes.filter(({ handling }) => handling).map((one) => `if(${inEpisodeSql(one)}, '${one.key}', '')`)
  const keys = [`if(${showsTroubleSql(sql)}, ${ownerSql(episodes)}, '')`, ...slow]
  const found = await scope.pool.rows<Sample & { key: string }>(
    `SELECT id, arrayJoin([${keys.join(', ')}]) AS key, ${MARK} AS mark, ${TRAIT_COLUMNS}
     FROM threads FINAL PREWHERE ${AT_TIMES} WHERE ${sql.kept} AND ${IS_COUNTED}
     ORDER BY first_heard_at DESC, started_at DESC, id LIMIT ${SAMPLE.troubled} BY key`,
    {
      ...sql.parameters,
      ...shown,
      ...windowParameters(window),
      timesMs: [...new Set(details.flatMap(({ moments }) => moments.map((ms) => -ms)))],
    },
  )
  const samples = new Map<string, Sample[]>()
  for (const row of found) appendTo(samples, row.key, row)
  return samples
}

/** The latest healthy threads, or the last before a mark. With no FINAL: the few replaced rows hardly change a share. */
export function readHealthy(scope: ThreadScope, before?: Mark): Promise<Traits[]> {
  const { kept, parameters } = sqlFor(scope)
  const isEarlier = before ? beforeSql(before) : '1'
  return scope.pool.rows<Traits>(
    `SELECT ${TRAIT_COLUMNS} FROM threads
     WHERE ${kept} AND ${isEarlier} AND kind = 'thread' AND NOT deleted AND cause_id = '' AND empty(missed_keys)
     ORDER BY first_heard_at DESC LIMIT ${before ? SAMPLE.before : SAMPLE.latest}`,
    parameters,
  )
}

/** Counts the threads that were sent to a problem's endpoint; or else that have its handler; or else its protocols. */
export async function countLike(totals: Totals, all: Likeness[]): Promise<(likeness: Likeness) => number> {
  async function count(
    query: Pick<TotalsQuery, 'rollup' | 'renaming'>,
    column: string,
    wanted: (string | null)[],
  ): Promise<Map<string, number>> {
    const names = [...new Set(wanted.filter((name) => name !== null).map((name) => name.slice(0, 1000)))].slice(0, 100)
    if (!names.length) return new Map()
    const found = await totals.rows<{ name: string; total: number }>({
      ...query,
      where: `${column} IN {names: Array(String)}`,
      parameters: { names },
      select: `${column} AS name, sum(threads) AS total`,
      rest: 'GROUP BY name',
    })
    return new Map(found.map(({ name, total }) => [name, total]))
  }
  const unplaced = all.filter(({ endpoint }) => endpoint === null)
  const renaming = unplaced.some(({ handler }) => handler !== null) ? await totals.byGroup() : undefined
  const [byEndpoint, byHandler, byProtocol] = await Promise.all([
    count(
      { rollup: endpointRollup },
      'endpoint',
      all.map(({ endpoint }) => endpoint),
    ),
    count(
      { rollup: handlerRollup, renaming },
      'handler',
      unplaced.map(({ handler }) => handler),
    ),
    count(
      { rollup: endingRollup },
      'protocol',
      unplaced.flatMap(({ handler, protocols }) => (handler ? [] : protocols)),
    ),
  ])
  return ({ endpoint, handler, protocols }) => {
    if (endpoint !== null) return byEndpoint.get(endpoint) ?? 0
    if (handler !== null) return byHandler.get(handler) ?? 0
    return protocols.reduce((sum, name) => sum + (byProtocol.get(name) ?? 0), 0)
  }
}
