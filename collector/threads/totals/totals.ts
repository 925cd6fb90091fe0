import { END_OF_TIME_MS } from '../../base/end-of-time.ts'
import type { Parameters } from '../../clickhouse/pool.ts'
import { ThreadReader } from '../read/thread-reader.ts'
import type { AgentNames } from '../table/agent-names.ts'
import { groupSql, sqlFor } from '../table/scope.ts'
import { blocksOf, inStored, withBlocks } from './blocks.ts'
import { HEARD_MS, selectRollup, type Rollup } from './rollups.ts'
import type { Window } from './schemas.ts'
import { currentSlices, loadSliceIndex, rowsIn, type Block, type Slice } from './slices.ts'
import { gapsBetween, inRanges, MAX_RANGES, runsOf, type TimeRange } from './time-ranges.ts'

/** Gives handlers other names, under which their rows are added up. */
export interface Renaming {
  sql(column: string): string
  /** The agent's own name, where `sql` may give its group's. */
  memberSql(column: string): string
  parameters: Parameters
}

export interface TotalsQuery {
  rollup: Rollup
  /** With it, `where` and `select` see the new names, and `member` is the handler's own. */
  renaming?: Renaming
  /** On the columns that the rollup is grouped by. */
  where?: string
  /** As `where`, before any renaming. */
  keysWhere?: string
  /** Further narrows the rows of `threads` that are read live. It must follow from `where`. */
  threadsWhere?: string
  select: string
  /** From GROUP BY on. */
  rest: string
  parameters?: Parameters
  /** Keeps every row that is added up within one bucket of this length. */
  bucketMs?: number | undefined
}

// Strangers choose the names that are grouped by, so there may be as many groups as threads. And merging percentiles
// costs so much more than reading them that even a few stored rows are worth sharing between cores.
const SETTINGS = `SETTINGS max_bytes_before_external_group_by = 134217728, max_block_size = 8192,
  merge_tree_min_rows_for_concurrent_read = 4096, merge_tree_min_bytes_for_concurrent_read = 1`

/** The rollups' rows for one window: stored where a current slice lies wholly inside it, and made live elsewhere. */
export class Totals {
  /** The window, within retention. */
  readonly range: TimeRange
  /** SQL for the status of a row with `quiet_status`, `last_heard_at` and `protocol`. */
  readonly status: string
  readonly nowMs: number
  readonly #threads: ThreadReader
  #names: Promise<AgentNames> | undefined
  readonly #slices: Slice[]
  readonly #blocks: Block[]
  readonly #parameters: Parameters

  static async over(threads: ThreadReader, window: Window): Promise<Totals> {
    const { scope } = threads
    // No rollup has a tenant. A tenant's rows lie together, and are all read live.
    if (scope.tenants !== null) return new Totals(threads, window, [], [])
    const sliceIndex = await loadSliceIndex(scope.store, scope.pool)
    return new Totals(threads, window, await currentSlices(scope.pool, sliceIndex), sliceIndex.blocks)
  }

  private constructor(threads: ThreadReader, window: Window, slices: Slice[], blocks: Block[]) {
    const { scope } = (this.#threads = threads)
    this.nowMs = scope.store.clock.now()
    const { status, parameters } = sqlFor(scope, this.nowMs)
    const fromMs = Math.max(window.from ?? 0, scope.retention.keptFromMs)
    const toMs = window.to === undefined ? END_OF_TIME_MS : window.to + 1
    this.range = { fromMs, toMs }
    this.status = status
    this.#slices = slices.filter(({ firstMs, lastMs }) => firstMs >= fromMs && lastMs < toMs)
    this.#blocks = blocks
    this.#parameters = parameters
  }

  names(): Promise<AgentNames> {
    return (this.#names ??= this.#threads.agentNames())
  }

  /** Gives each agent its name, unless every key is one. */
  async byAgent(): Promise<Renaming | undefined> {
    const names = await this.names()
    const sql = (column: string): string => names.sql(column)
    return names.isPlain ? undefined : { sql, memberSql: sql, parameters: names.parameters }
  }

  /** As `byAgent`, with the config's handler groups as one each. */
  async byGroup(): Promise<Renaming | undefined> {
    const { scope } = this.#threads
    if (!Object.keys(scope.handlerGroups).length) return this.byAgent()
    const names = await this.names()
    const memberSql = (column: string): string => names.sql(column)
    return { sql: (column) => groupSql(scope, column, memberSql(column)), memberSql, parameters: names.parameters }
  }

  rows<Row>(query: TotalsQuery): Promise<Row[]> {
    return this.query(query, (source) => `SELECT ${query.select} FROM ${source} ${query.rest}`)
  }

  /** For a query of another shape. `around` is given SQL for the rollup's rows. */
  query<Row>(query: Omit<TotalsQuery, 'select' | 'rest'>, around: (source: string) => string): Promise<Row[]> {
    const { rollup, renaming, keysWhere = '1', threadsWhere = '1', parameters, bucketMs } = query
    const where = `${keysWhere} AND ${renaming ? '1' : (query.where ?? '1')}`
    const slices = this.#usableSlices(bucketMs ?? Infinity)
    const live = inRanges(gapsBetween(slices, this.range))
    const slice = { ms: bucketMs ? `intDiv(${HEARD_MS}, {bucketMs: Int64})` : '0', id: '0' }
    const parts = [selectRollup(rollup, slice, `${live.where} AND ${threadsWhere} AND ${where}`)]
    const stored = inStored(withBlocks(slices, bucketMs ? [] : blocksOf(slices, this.#blocks)))
    if (slices.length) parts.push(`SELECT * FROM ${rollup.table} WHERE ${stored.where} AND ${where}`)
    let source = `(${parts.join(' UNION ALL ')})`
    const names = rollup.groupBy.split(', ').filter((column) => column.endsWith('handler'))
    if (names.includes('handler'))
      source = `(SELECT *, ${renaming?.memberSql('handler') ?? 'handler'} AS member FROM ${source})`
    if (renaming) {
      const renamed = names.map((name) => `${renaming.sql(name)} AS ${name}`).join(', ')
      source = `(SELECT * FROM (SELECT * REPLACE (${renamed}) FROM ${source}) WHERE ${query.where ?? 1})`
    }
    return this.#threads.scope.pool.rows<Row>(`${around(source)} ${SETTINGS}`, {
      ...parameters,
      ...this.#parameters,
      ...renaming?.parameters,
      ...live.parameters,
      ...stored.parameters,
      bucketMs: bucketMs ?? 0,
    })
  }

  /** Only the fullest runs of slices, if the gaps between them would be more than a query can name. */
  #usableSlices(bucketMs: number): Slice[] {
    const whole = this.#slices.filter(
      ({ firstMs, lastMs }) => Math.floor(firstMs / bucketMs) === Math.floor(lastMs / bucketMs),
    )
    return runsOf(whole, (before, slice) => before.toMs === slice.fromMs)
      .sort((a, b) => rowsIn(b) - rowsIn(a))
      .slice(0, MAX_RANGES - 1)
      .flat()
      .sort((a, b) => a.fromMs - b.fromMs)
  }
}
