import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { UserError } from '../base/errors.ts'
import { packageRoot } from '../base/package-root.ts'
import type { Pool } from './pool.ts'

export interface Migration {
  name: string
  statements: string[]
}

/** The files of `sql/` in order. A statement ends with a semicolon at the end of a line. */
export function readMigrations(cluster?: string, folder = join(packageRoot, 'sql')): Migration[] {
  return readdirSync(folder)
    .filter((name) => /^\d+-.*\.sql$/.test(name))
    .sort()
    .map((name) => ({
      name,
      statements: readFileSync(join(folder, name), 'utf8')
        .replace(/^\s*--.*$/gm, '')
        .split(/;\s*$/m)
        .map((statement) => statement.trim())
        .filter(Boolean)
        .flatMap((statement) => (cluster ? forCluster(statement, cluster) : [statement])),
    }))
}

/** Every statement can be run twice, so a migration that was cut short is simply run again. */
export async function migrate(pool: Pool, migrations: Migration[]): Promise<void> {
  const [table] = await pool.rows<{ result: number }>('EXISTS TABLE migrations')
  const rows = table?.result ? await pool.rows<{ name: string }>('SELECT name FROM migrations') : []
  const applied = new Set(rows.map(({ name }) => name))

  const unknown = [...applied].find((name) => !migrations.some((migration) => migration.name === name))
  if (unknown) {
    throw new UserError(
      `This data was written by a newer didtrace (it has the migration ${unknown}). Upgrade didtrace.`,
    )
  }
  for (const { name, statements } of migrations.filter((migration) => !applied.has(migration.name))) {
    for (const statement of statements) await pool.command(statement)
    await pool.insert('migrations', [{ name }])
  }
}

const CREATE_TABLE = /^CREATE TABLE IF NOT EXISTS (\w+)/
const CREATE_VIEW = /^CREATE OR REPLACE VIEW \w+/

export function onCluster(cluster: string): string {
  return `ON CLUSTER '${cluster}'`
}

/**
 * Turns a migration's statement into those for a cluster: a replicated `<table>_local` on each shard, and a Distributed
 * table under the plain name. The first column of the sorting key picks the shard, so a row's versions meet on one.
 */
export function forCluster(statement: string, cluster: string): string[] {
  if (CREATE_VIEW.test(statement)) return [statement.replace(CREATE_VIEW, `$& ${onCluster(cluster)}`)]

  const [, altered, change = ''] = /^ALTER TABLE (\w+)\s+([^]*)/.exec(statement) ?? []
  if (altered) {
    // A Distributed table has the columns of its local tables, and none of their data, indexes or settings.
    const tables = /^(ADD|DROP|MODIFY|RENAME) COLUMN (?!\w+ MODIFY SETTING )/.test(change)
      ? [`${altered}_local`, altered]
      : [`${altered}_local`]
    return tables.map((name) => `ALTER TABLE ${name} ${onCluster(cluster)} ${change}`)
  }

  const table = CREATE_TABLE.exec(statement)?.[1]
  const shardBy = /^ORDER BY \(?(\w+)/m.exec(statement)?.[1]
  if (!table || !shardBy) throw new Error(`No cluster form is known for: ${statement.slice(0, 60)}`)
  const local = statement
    .replace(/^(CREATE .* AS \w+)$/m, '$1_local')
    .replace(CREATE_TABLE, `$&_local ${onCluster(cluster)}`)
    .replace(/^ENGINE = (\w*MergeTree)(?:\((.*)\))?$/m, (_, engine: string, columns?: string) => {
      const parameters = [`'/clickhouse/tables/{shard}/{database}/${table}'`, `'{replica}'`, columns]
      return `ENGINE = Replicated${engine}(${parameters.filter(Boolean).join(', ')})`
    })
  const distributed =
    `CREATE TABLE IF NOT EXISTS ${table} ${onCluster(cluster)} AS ${table}_local\n` +
    `ENGINE = Distributed('${cluster}', currentDatabase(), ${table}_local, cityHash64(${shardBy}))`
  return [local, distributed]
}
