import { Readable } from 'node:stream'
import { setTimeout as sleep } from 'node:timers/promises'
import type { BaseQueryParams, ClickHouseClient, ClickHouseSettings } from '@clickhouse/client'
import { errorType, StoreError } from './errors.ts'

export type Parameters = Record<string, unknown>

type TextFormat = 'TabSeparatedRaw' | 'TabSeparated'

export interface InsertTarget {
  table: string
  columns: string[]
  format: 'TabSeparated' | 'JSONCompactEachRow'
}

// A cluster takes one insert into a table at a time, and a replica that lags answers no read. An insert that is refused
// may have written some of its partitions or shards, so to try it again may write those rows twice.
const NOT_YET = /^(UNSATISFIED_QUORUM_FOR_PREVIOUS_WRITE|REPLICA_IS_NOT_IN_QUORUM)$/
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

/** The part of a pool that a query for rows needs. */
export type RowReader = Pick<Pool, 'rows'>

/**
 * A few connections with one purpose, so that work in one pool never waits for work in another.
 * Values reach SQL only as bound parameters: `{name: Type}`. 64-bit integers come back as numbers.
 */
export class Pool {
  readonly #idle: ClickHouseClient[]
  readonly #waiting: ((client: ClickHouseClient) => void)[] = []
  readonly #size: number
  readonly #settings: () => ClickHouseSettings

  constructor(clients: ClickHouseClient[], settings: () => ClickHouseSettings) {
    this.#settings = settings
    this.#idle = [...clients]
    this.#size = clients.length
  }

  async rows<Row>(query: string, parameters: Parameters = {}): Promise<Row[]> {
    return this.#run(async (client, common) => {
      const result = await client.query({ ...common, query, query_params: parameters, format: 'JSONEachRow' })
      return result.json<Row>()
    })
  }

  /** The result as ClickHouse writes it, for reads too large to make an object of each row. */
  async text(query: string, parameters: Parameters, format: TextFormat): Promise<string> {
    return this.#text(query, parameters, format, QUORUM_TRIES)
  }

  /** For an insert whose rows would count twice if they were written twice. It is not tried again. */
  async commandOnce(query: string, parameters: Parameters = {}): Promise<void> {
    await this.#text(query, parameters, 'TabSeparated', 1)
  }

  async command(query: string, parameters: Parameters = {}): Promise<void> {
    // The client's own `command` always puts parameters in the URL, however long they are.
    await this.text(query, parameters, 'TabSeparated')
  }

  /** Inserts objects as rows. A `DateTime64(3)` is given by `dateTime`: the unit of a bare number differs by version. */
  async insert(table: string, rows: readonly object[]): Promise<void> {
    if (rows.length)
      await this.#run((client, common) => client.insert({ ...common, table, values: rows, format: 'JSONEachRow' }))
  }

  /** Inserts rows that are already encoded. */
  async insertBytes({ table, columns, format }: InsertTarget, bytes: Buffer): Promise<void> {
    if (!bytes.length) return
    await this.#run(async (client, common) => {
      const query = `INSERT INTO ${table} (${columns.join(', ')}) SETTINGS ${LEAN_INSERT} FORMAT ${format}`
      const { stream } = await client.exec({ ...common, query, values: Readable.from([bytes]) })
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

  async #text(query: string, parameters: Parameters, format: TextFormat, mostTries: number): Promise<string> {
    return this.#run(
      async (client, common) => (await client.query({ ...common, query, query_params: parameters, format })).text(),
      mostTries,
    )
  }

  async #run<Result>(
    work: (client: ClickHouseClient, common: BaseQueryParams) => Promise<Result>,
    mostTries = QUORUM_TRIES,
  ): Promise<Result> {
    const client = await this.#acquire()
    try {
      for (let tries = 1; ; tries++) {
        try {
          return await work(client, { clickhouse_settings: this.#settings() })
        } catch (error) {
          if (!NOT_YET.test(errorType(error) ?? '') || tries === mostTries) throw error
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
