import { randomUUID } from 'node:crypto'
import { Mutex } from '../base/mutex.ts'
import type { Pool } from './pool.ts'
import type { Store } from './store.ts'

/** `stored` is for collectors that don't assemble. `long` and `cut` are the assembler's lanes for long threads. */
export type QueueName = 'stored' | 'long' | 'cut'

export interface PendingWork {
  ids: string[]
  reportCount: number
  /** Saves the position after this work. */
  finish(): Promise<void>
}

/** For each writer, the sequence number of its last finished row. */
type Positions = Record<string, number>

/** SQL for the rows of a queue that are past these positions, which are given as JSON. */
function rowsPast(positions: string): string {
  return `queue = {queue: String} AND sequence > JSONExtract(ifNull(${positions}, ''), 'Map(String, UInt64)')[writer]`
}

// The positions are read by the same query, since an idle leader asks this again and again.
const UNFINISHED = rowsPast("(SELECT any(value) FROM state FINAL WHERE name = concat('pending/', {queue: String}))")

/** One queue of the `pending` table. Any collector adds to it, and the leading one takes from it. */
export class PendingQueue {
  readonly #store: Store
  readonly #queue: string
  #writer = randomUUID()
  #sequence = 0
  readonly #lock = new Mutex()

  constructor(store: Store, queue: QueueName) {
    this.#store = store
    this.#queue = queue
  }

  add(ids: string[], reportCount: number): Promise<void> {
    return this.#lock.run(async () => {
      const row = {
        writer: this.#writer,
        queue: this.#queue,
        sequence: ++this.#sequence,
        report_count: reportCount,
        ids,
      }
      await this.#store.writes.insert('pending', [row]).catch((error: unknown) => {
        // An insert that seemed to fail may yet land, after later ones. A new writer id keeps those from hiding it.
        this.#writer = randomUUID()
        throw error
      })
    })
  }

  async take(pool: Pool, maxRows: number): Promise<PendingWork | undefined> {
    const rows = await pool.rows<{ writer: string; sequence: number; report_count: number; ids: string[] }>(
      `SELECT writer, sequence, report_count, ids FROM pending WHERE ${UNFINISHED} ORDER BY sequence LIMIT ${maxRows}`,
      { queue: this.#queue },
    )
    if (!rows.length) return undefined
    const positions = await this.#positions(pool)
    const hasNewWriter = rows.some(({ writer }) => !(writer in positions))
    for (const { writer, sequence } of rows) positions[writer] = sequence
    return {
      ids: [...new Set(rows.flatMap(({ ids }) => ids))],
      reportCount: rows.reduce((sum, row) => sum + row.report_count, 0),
      finish: async () =>
        this.#store.saveState(`pending/${this.#queue}`, hasNewWriter ? await withRows(pool, positions) : positions),
    }
  }

  /** Deletes the finished rows, which name threads. */
  async deleteFinished(): Promise<void> {
    const positions = JSON.stringify(await this.#positions(this.#store.background))
    const finished = `queue = {queue: String} AND NOT (${rowsPast('{positions: String}')})`
    await this.#store.deleteRows('pending', finished, { queue: this.#queue, positions })
  }

  async #positions(pool: Pool): Promise<Positions> {
    return (await this.#store.loadState<Positions>(pool, `pending/${this.#queue}`)) ?? {}
  }
}

/** What waits in these queues together. */
export async function backlogIn(
  pool: Pool,
  queues: QueueName[],
): Promise<{ reports: number; oldestAtMs: number | null }> {
  const [row] = await pool.rows<{ reports: number; oldestAtMs: number | null }>(
    `WITH (SELECT mapFromArrays(groupArray(toString(name)), groupArray(value)) FROM state FINAL WHERE startsWith(name, 'pending/')) AS positions
     SELECT sum(greatest(report_count, 1)) AS reports, toUnixTimestamp(minOrNull(written_at)) * 1000 AS oldestAtMs
     FROM pending WHERE queue IN {queues: Array(String)}
       AND sequence > JSONExtract(positions[concat('pending/', toString(queue))], 'Map(String, UInt64)')[writer]`,
    { queues },
  )
  return row ?? { reports: 0, oldestAtMs: null }
}

/** The positions of the writers that still have rows in `pending`. */
async function withRows(pool: Pool, positions: Positions): Promise<Positions> {
  const rows = await pool.rows<{ writer: string }>('SELECT DISTINCT writer FROM pending')
  return Object.fromEntries(Object.entries(positions).filter(([name]) => rows.some(({ writer }) => writer === name)))
}
