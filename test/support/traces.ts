import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import type { Pool } from '../../collector/clickhouse/pool.ts'

/** The files below a folder that have this text among their bytes. */
export function filesHolding(folder: string, text: string): string[] {
  try {
    return readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile())
      .map(({ parentPath, name }) => join(parentPath, name))
      .filter((path) => readFileSync(path).includes(text))
  } catch (error) {
    // ClickHouse has removed a part meanwhile.
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error
    return filesHolding(folder, text)
  }
}

/** The tables that have this text in any column of any row, replaced rows too. Their files are compressed. */
export async function tablesHolding(pool: Pool, text: string): Promise<string[]> {
  const tables = await pool.rows<{ name: string }>(
    "SELECT name FROM system.tables WHERE database = currentDatabase() AND engine != 'View' ORDER BY name",
  )
  const holding = []
  for (const { name } of tables)
    if ((await pool.text(`SELECT * FROM ${name}`, {}, 'TabSeparatedRaw')).includes(text)) holding.push(name)
  return holding
}
