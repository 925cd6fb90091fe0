import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { ClickHouseLogLevel, createClient, type ClickHouseClient, type ClickHouseSettings } from '@clickhouse/client'
import { detachStandardInput } from '../base/engine/standard-input.ts'
import { describeError, UserError } from '../base/errors.ts'
import { isolateQueries, type Connection } from './chdb-session.ts'
import { errorType, StoreError } from './errors.ts'
import { onCluster } from './migrate.ts'
import { serverSettings, TELLING_SETTINGS } from './server-settings.ts'

export interface Connector {
  client(settings: ClickHouseSettings, timeoutMs: number): Promise<ClickHouseClient>
  /** Makes sure that the database is there and usable. A `UserError` is permanent; any other is worth a retry. */
  check(): Promise<void>
  /** What to send with each query, by what `check` has learnt. */
  settings(): ClickHouseSettings
}

const DATABASE = 'didtrace'
const OLDEST_SERVER = '25.3'
// chDB's background threads look for work less often when there is none. An insert wakes them whatever these say.
const CHDB_ARGUMENTS = [
  '--memory_worker_period_ms=1000',
  '--background_processing_pool_task_sleep_seconds_when_no_work_multiplier=1.5',
  '--background_streaming_processing_pool_task_sleep_seconds_when_no_work_multiplier=1.5',
]
const log = { level: ClickHouseLogLevel.OFF }

/** Past its limit ClickHouse refuses a query, and the collector asks again or says so. */
function memoryArguments(bytes: number | undefined): string[] {
  if (bytes === undefined) return []
  const cacheBytes = Math.floor(bytes / 32)
  return [
    `--max_server_memory_usage=${bytes}`,
    // Otherwise it would count the whole container, and refuse inserts for memory that it cannot free.
    '--memory_worker_use_cgroup=0',
    `--merges_mutations_memory_usage_soft_limit=${Math.floor(bytes / 4)}`,
    ...['mark', 'index_mark', 'query_condition', 'compiled_expression'].map(
      (name) => `--${name}_cache_size=${cacheBytes}`,
    ),
  ]
}

export async function embeddedConnector(path: string, memoryBytes: number | undefined): Promise<Connector> {
  // For a store that is opened on the main thread. Before an engine thread starts, this has been done for it.
  detachStandardInput()
  const loading = Promise.all([import('chdb'), import('chdb/connection')])
  const [{ Session }, { createChdbConnection }] = await loading.catch((cause: unknown) => {
    throw new UserError(
      `Embedded ClickHouse cannot be loaded on this system (${process.platform} ${process.arch}): it is built for ` +
        'macOS and for Linux with glibc, not for Windows or musl. Use a ClickHouse server with --clickhouse-url.',
      { cause },
    )
  })
  let connections = 0
  function connect(): Connection {
    let starter: InstanceType<typeof Session> | undefined
    try {
      // chDB takes its settings from the first session, and the client's connections cannot pass any.
      if (!connections)
        starter = new Session(path, { connectionArgs: [...CHDB_ARGUMENTS, ...memoryArguments(memoryBytes)] })
      const embedded = createChdbConnection({ path })
      const scratchFile = join(path, `insert-${++connections}.tmp`)
      rmSync(scratchFile, { force: true })
      return isolateQueries(embedded, scratchFile)
    } catch (cause) {
      throw new UserError(
        `Cannot open the database in ${path}. Is another program using it? (${describeError(cause)})`,
        { cause },
      )
    } finally {
      starter?.close()
    }
  }
  return {
    // Settings given with a query become SET statements in front of it, so each connection gets its own once.
    async client(settings) {
      const client = createClient({ connection: connect(), log })
      await client.command({ query: `CREATE DATABASE IF NOT EXISTS ${DATABASE}` })
      await client.command({
        query: `USE ${DATABASE}`,
        clickhouse_settings: { ...settings, max_query_size: String(2 ** 24) },
      })
      return client
    },
    check: async () => {},
    settings: () => ({}),
  }
}

function databaseIn(url: URL): string {
  return url.pathname.replaceAll('/', '') || url.searchParams.get('database') || DATABASE
}

/** Names a store, with no credentials. */
export function storeName(address: string | undefined): string {
  return address ? `${new URL(address).origin}/${databaseIn(new URL(address))}` : 'embedded ClickHouse'
}

export function serverConnector(address: string, cluster?: string, { mustExist = false } = {}): Connector {
  const url = new URL(address)
  const database = databaseIn(url)
  if (!/^\w+$/.test(database)) throw new UserError('--clickhouse-url: a database name holds letters, digits and "_".')
  const common = {
    url: url.origin,
    username: decodeCredential(url.username) || 'default',
    password: decodeCredential(url.password),
    application: 'didtrace',
    // Proxies refuse a URL of over 8 kB, so long parameters go in the body.
    use_multipart_params_auto: true,
    // Room for the progress headers of the longest query.
    max_response_headers_size: 65_536,
    log,
  }
  let learnt: ClickHouseSettings = {}

  return {
    client: async (settings, timeoutMs) =>
      createClient({ ...common, database, clickhouse_settings: settings, request_timeout: timeoutMs }),
    settings: () => learnt,
    async check() {
      const client = createClient({ ...common, request_timeout: 10_000 })
      const ask = async (query: string): Promise<string> =>
        (await (await client.query({ query, format: 'TabSeparated' })).text()).trim()
      try {
        checkVersion(await ask('SELECT version()'), url.origin)
        const telling = (await ask(TELLING_SETTINGS)).split('\n').map((line) => line.split('\t'))
        learnt = serverSettings(Object.fromEntries(telling), cluster)
        // A user who may not create databases can be given one, so look before creating it.
        if ((await ask(`EXISTS DATABASE ${database}`)) === '1') return
        if (mustExist)
          throw new UserError(`ClickHouse at ${url.origin} has no database ${database}. Check --clickhouse-url.`)
        await client.command({
          query: `CREATE DATABASE IF NOT EXISTS ${database} ${cluster ? onCluster(cluster) : ''}`,
          clickhouse_settings: learnt,
        })
      } catch (cause) {
        if (cause instanceof UserError) throw cause
        if (!isPermanent(cause)) throw new StoreError(cause)
        throw new UserError(`Cannot use ClickHouse at ${url.origin}: ${describeError(cause)}`, { cause })
      } finally {
        await client.close()
      }
    },
  }
}

function decodeCredential(text: string): string {
  try {
    return decodeURIComponent(text)
  } catch (cause) {
    throw new UserError('--clickhouse-url: write a "%" in the user name or password as %25.', { cause })
  }
}

function checkVersion(version: string, origin: string): void {
  if (!/^\d+\.\d+/.test(version)) throw new UserError(`${origin} does not answer as ClickHouse's HTTP interface does.`)
  if (version.localeCompare(OLDEST_SERVER, 'en', { numeric: true }) < 0) {
    throw new UserError(`ClickHouse at ${origin} is version ${version}; didtrace needs ${OLDEST_SERVER} or later.`)
  }
}

function isPermanent(error: unknown): boolean {
  const refusals = /^(AUTHENTICATION_FAILED|REQUIRED_PASSWORD|UNKNOWN_USER|ACCESS_DENIED|CLUSTER_DOESNT_EXIST)$/
  const badCertificate = /CERT|SELF_SIGNED|UNABLE_TO_VERIFY|^EPROTO$/
  return refusals.test(errorType(error) ?? '') || badCertificate.test(String((error as NodeJS.ErrnoException).code))
}
