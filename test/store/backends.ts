import { randomUUID } from 'node:crypto'
import { createClient } from '@clickhouse/client'
import { startClickHouseFront } from '../support/clickhouse-front.ts'
import { shardsToTest } from '../support/clickhouse-server.ts'

export interface Backend {
  /** Flags that give a collector an empty store. */
  newStore(): string[]
  close(): Promise<void>
}

async function embedded(): Promise<Backend> {
  return { newStore: () => [], close: async () => {} }
}

async function listeners(shards: number): Promise<Backend> {
  const front = await startClickHouseFront({ shards })
  return { newStore: () => front.flags(), close: () => front.close() }
}

async function server(address: string): Promise<Backend> {
  const databases: string[] = []
  return {
    newStore() {
      databases.push(`didtrace_test_${randomUUID().slice(0, 8)}`)
      return ['--clickhouse-url', new URL(`/${databases.at(-1)}`, address).href]
    },
    async close() {
      const client = createClient({ url: new URL('/', address).href })
      for (const database of databases) await client.command({ query: `DROP DATABASE IF EXISTS ${database}` })
      await client.close()
    },
  }
}

function chosenBackends(): Record<string, () => Promise<Backend>> {
  const [url, shards] = [process.env.DIDTRACE_TEST_CLICKHOUSE_URL, shardsToTest]
  if (url) return { 'the given server': () => server(url) }
  if (shards) return { [`${shards} shards`]: () => listeners(shards) }
  return { 'embedded ClickHouse': embedded, 'a server': () => listeners(1) }
}

export const backends = Object.entries(chosenBackends())
