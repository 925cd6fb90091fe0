import { describeError } from '../base/errors.ts'
import type { StoreError } from './errors.ts'
import { onCluster } from './migrate.ts'
import type { Pool } from './pool.ts'

export const SKIP_THOSE_DOWN = 'SETTINGS skip_unavailable_shards = 1'

/** A system table, as every replica of every shard has it. */
export function onAllReplicas(cluster: string, table: string): string {
  return `clusterAllReplicas('${cluster}', system.${table})`
}

/** A remote server would take `currentDatabase()` for its own. */
export async function databaseOf(pool: Pool): Promise<string> {
  const [row] = await pool.rows<{ name: string }>('SELECT currentDatabase() AS name')
  return row?.name ?? ''
}

/**
 * Gives a new or replaced replica the tables that the others have, and returns a sentence for what it did or could not do.
 * Running the migrations there would fail, since a replica must be created as its table is now.
 */
export async function completeReplicas(pool: Pool, cluster: string): Promise<string | undefined> {
  try {
    const database = await databaseOf(pool)
    const [up] = await pool.rows<{ count: number }>(
      `SELECT count() AS count FROM ${onAllReplicas(cluster, 'one')} ${SKIP_THOSE_DOWN}`,
    )
    // Views read Distributed tables, which read the local ones.
    const lacking = await pool.rows<{ statement: string }>(
      `SELECT argMax(create_table_query, metadata_modification_time) AS statement FROM ${onAllReplicas(cluster, 'tables')}
       WHERE database = {database: String} GROUP BY name HAVING count() < {up: UInt32}
       ORDER BY indexOf(['Distributed', 'View'], any(engine)), name ${SKIP_THOSE_DOWN}`,
      { database, up: up?.count ?? 0 },
    )
    if (!lacking.length) return undefined
    await pool.command(`CREATE DATABASE IF NOT EXISTS ${database} ${onCluster(cluster)}`)
    for (const { statement } of lacking)
      await pool.command(
        statement.replace(/^CREATE (TABLE|VIEW) (\S+)/, `CREATE $1 IF NOT EXISTS $2 ${onCluster(cluster)}`),
      )
    return `Made ${lacking.length} tables and views on the replicas that lacked them.`
  } catch (error) {
    const advice =
      (error as StoreError).type === 'REPLICA_ALREADY_EXISTS'
        ? " Run SYSTEM DROP REPLICA 'its name' on another replica of its shard, and restart this collector."
        : ''
    return `Could not make sure that every replica has the tables: ${describeError(error)}${advice}`
  }
}
