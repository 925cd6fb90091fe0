import { HTTPException } from 'hono/http-exception'
import { audiencesOf, type Tenants } from '../../base/tenants.ts'
import type { Parameters, RowReader } from '../../clickhouse/pool.ts'
import { THREADS } from './thread-row.ts'

// Every query that is made for a reader passes through here, where each table that it names is replaced by the reader's
// part of it. A table that is not listed is refused to a tenant, so a query that nobody has thought about fails.

const TABLE = /(?<!ARRAY )\b(FROM|JOIN)\s+([a-z][\w.]*)(\s+FINAL)?(?:\s+PREWHERE (.*?)\s+(?=WHERE))?/gs
const OWN = '{audiences: Array(String)}'
const OWN_TENANTS = `arrayFilter(one -> has(${OWN}, one), tenants) AS tenants`

/** These hold nothing that a query passes on: saved positions, and hashes of ids to leave out. */
const SHARED_TABLES = ['state', 'counted_threads']

/** These have the platform's rows and each tenant's side by side. */
const TABLES_BY_AUDIENCE = ['alert_log', 'problem_lives']

/** The audience of a thread's row as all of its tenants see it together. No tenant's id starts with a space. */
function jointAudience(tenants: readonly string[]): string {
  return ` ${tenants[0]}`
}

/** A thread's rows in `tenant_threads`: each one's audience, and the tenants whose reports it has in full. */
export function viewsOf(threadTenants: readonly string[]): [audience: string, tenants: readonly string[]][] {
  const views: ReturnType<typeof viewsOf> = threadTenants.map((tenant) => [tenant, [tenant]])
  if (threadTenants.length > 1) views.push([jointAudience(threadTenants), threadTenants])
  return views
}

/** The view of a thread that a reader gets: the joint one if all its tenants are theirs, or else that of the first that is. */
export function viewFor(tenants: readonly string[], threadTenants: readonly string[]): readonly string[] {
  const own = threadTenants.filter((tenant) => tenants.includes(tenant))
  return own.length === threadTenants.length ? own : own.slice(0, 1)
}

/** `viewFor`, as a condition on `tenant_threads`. */
function isViewFor(tenants: readonly string[]): string {
  if (tenants.length < 2) return `audience IN ${OWN}`
  const audience = `if(length(tenants) > 1 AND hasAll(${OWN}, tenants), concat(' ', tenants[1]), arrayFirst(one -> has(${OWN}, one), tenants))`
  return `audience IN {withJoint: Array(String)} AND (deleted OR audience = ${audience})`
}

/** ClickHouse takes longer to plan a subquery of every column than to read a page of rows. */
function threadColumnsIn(query: string): string {
  const words = new Set(query.match(/\w+/g))
  return THREADS.columns.filter((column) => column === 'tenants' || words.has(column)).join(', ')
}

type Mention = [table: string, final: string, prewhere: string]

/** SQL for a reader's part of a table, or `undefined` if they have all of it. */
function partOf(query: string, [table, final, where]: Mention, tenants: Tenants): string | undefined {
  if (TABLES_BY_AUDIENCE.includes(table)) return `SELECT * FROM ${table}${final} WHERE audience IN ${OWN} AND ${where}`
  if (tenants === null || SHARED_TABLES.includes(table)) return undefined
  const withOwnTenants = (rows: string): string => `SELECT * REPLACE (${OWN_TENANTS}) FROM (${rows})`
  if (table === 'threads')
    return withOwnTenants(
      `SELECT ${threadColumnsIn(query)} FROM tenant_threads${final} WHERE ${isViewFor(tenants)} AND ${where}`,
    )
  if (table === 'result_history')
    return withOwnTenants(`SELECT * FROM ${table}${final} WHERE hasAny(tenants, ${OWN}) AND ${where}`)
  throw new HTTPException(403, { message: 'This cannot be limited to a tenant, and needs a grant for all of them.' })
}

/** A pool on which a query sees only what these tenants may. */
export function gated(pool: RowReader, tenants: Tenants): RowReader {
  const audiences = audiencesOf(tenants)
  const withJoint = audiences.flatMap((tenant) => [tenant, jointAudience([tenant])])
  return {
    async rows<Row>(query: string, parameters: Parameters = {}): Promise<Row[]> {
      const narrowed = query.replace(TABLE, (found, keyword: string, table: string, final = '', prewhere = '1') => {
        const part = partOf(query, [table, final as string, prewhere as string], tenants)
        return part === undefined ? found : `${keyword} (${part}) `
      })
      return pool.rows<Row>(narrowed, narrowed === query ? parameters : { ...parameters, audiences, withJoint })
    },
  }
}
