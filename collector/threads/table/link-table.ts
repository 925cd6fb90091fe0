import { chunks } from '../../clickhouse/chunks.ts'
import { Lines } from '../../clickhouse/lines.ts'
import type { InsertTarget, Pool } from '../../clickhouse/pool.ts'

export interface Link {
  key: number
  mentionedUnder: number
}

/** How many of the groups that mention one id are followed. An agent that reuses one message id can make any number. */
export const MAX_MENTIONS = 32

const LINK_BYTES = 46
export const LINKS: InsertTarget = {
  table: 'links',
  columns: ['key', 'mentioned_under', 'day'],
  format: 'TabSeparated',
}

/** A link has to outlast the last report that needs it. */
export function encodeLinks(links: readonly Link[], lastReceivedAtMs: number): Buffer {
  const day = new Date(lastReceivedAtMs).toISOString().slice(0, 10)
  const lines = new Lines(links.length * LINK_BYTES)
  for (const { key, mentionedUnder } of links)
    lines.number(key).text('\t').number(mentionedUnder).text('\t').text(day).end()
  return lines.bytes()
}

/** For each of these keys that is mentioned, the keys that mention it, smallest first. */
export async function readLinks(pool: Pool, keys: number[]): Promise<Map<number, number[]>> {
  const links = new Map<number, number[]>()
  for (const some of chunks(keys)) {
    const rows = await pool.rows<{ key: number; under: number[] }>(
      `SELECT key, groupArraySorted(${MAX_MENTIONS})(DISTINCT mentioned_under) AS under
       FROM links WHERE key IN {keys: Array(UInt64)} GROUP BY key`,
      { keys: some },
    )
    for (const { key, under } of rows) links.set(key, under)
  }
  return links
}
