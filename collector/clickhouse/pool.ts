import { Readable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import type { ClickHouseClient } from '@clickhouse/client'
import { errorType, StoreError } from './errors.ts'

export type Parameters = Record<string, unknown>

export interface InsertTarget {
  table: string
  columns: string[]
  format: 'TabSeparated' | 'JSONCompactEachRow'
}

const QUORUM_TRIES = 100
const LEAN_INSERT = [
  // Encoded rows are few enough for one thread, and hold a null only where a column takes one.
  'input_format_parallel_parsing = 0',
  'input_format_null_as_default = 0',
  'input_format_defaults_for_omitted_fields = 0',
  // Merging a batch with itself would take a third of the time, and find next to nothing to replace.
  'optimize_on_insert = 0',
].join(', ')

/** A time as ClickHouse reads it into a `DateTime64(3)`, in any format. */
export function dateTime(ms: number): string {
  return `${Math.floor(ms / 1000)}.${String(1000 + (ms % 1000)).slice(1)}`
}

/**
 * A few connections with one purpose, so that work in one pool never waits for work in another.
 * Values reach SQL only as bound parameters: `{name: Type}`. 64-bit integers come back as numbers.
 */
export class Pool {
  readonly #idle: ClickHouseClient[]
  readonly #waiting: ((client: ClickHouseClient) => void)[] = []
  readonly #size: number

  constructor(clients: ClickHouseClient[]) {
    this.#idle = [...clients]
    this.#size = clients.length
  }

  async rows<Row>(query: string, parameters: Parameters = {}): Promise<Row[]> {
    return this.#run(async (client) => {
      const result = await client.query({ query, query_params: parameters, format: 'JSONEachRow' })
      return result.json<Row>()
    })
  }

  /** The result as ClickHouse writes it, for reads too large to make an object of each row. */
  async text(query: string, parameters: Parameters, format: 'TabSeparatedRaw' | 'TabSeparated'): Promise<string> {
    return this.#run(async (client) => (await client.query({ query, query_params: parameters, format })).text())
  }

  async command(query: string, parameters: Parameters = {}): Promise<void> {
    await this.#run((client) => client.command({ query, query_params: parameters }))
  }

  /** Inserts objects as rows. A `DateTime64(3)` is given as whole milliseconds since the epoch. */
  async insert(table: string, rows: readonly object[]): Promise<void> {
    if (rows.length) await this.#run((client) => client.insert({ table, values: rows, format: 'JSONEachRow' }))
  }

  /** Inserts rows that are already encoded. */
  async insertBytes({ table, columns, format }: InsertTarget, bytes: Buffer): Promise<void> {
    if (!bytes.length) return
    await this.#run(async (client) => {
      const query = `INSERT INTO ${table} (${columns.join(', ')}) SETTINGS ${LEAN_INSERT} FORMAT ${format}`
      const { stream } = await client.exec({ query, values: Readable.from([bytes]) })
      await stream.toArray()
    })
  }

  /** Waits for running queries first: closing a busy connection aborts embedded ClickHouse. */
  async close(): Promise<void> {
    for (let closed = 0; closed < this.#size; closed++) await (await this.#acquire()).close()
  }

  async #acquire(): Promise<ClickHouseClient> {
    return this.#idle.pop() ?? new Promise((resolve) => this.#waiting.push(resolve))
  }

  async #run<Result>(work: (client: ClickHouseClient) => Promise<Result>): Promise<Result> {
    const client = await this.#acquire()
    try {
      for (let tries = 1; ; tries++) {
        try {
          return await work(client)
        } catch (error) {
          // A cluster takes one insert into a table at a time, and refuses the others before writing anything.
          if (errorType(error) !== 'UNSATISFIED_QUORUM_FOR_PREVIOUS_WRITE' || tries === QUORUM_TRIES) throw error
          await sleep(Math.random() * 100)
        }
      }
    } catch (cause) {
      throw new StoreError(cause)
    } finally {
      const next = this.#waiting.shift()
      if (next) next(client)
      else this.#idle.push(client)
    }
  }
}
