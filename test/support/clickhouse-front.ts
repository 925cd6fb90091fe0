import { once } from 'node:events'
import { readFileSync, rmSync } from 'node:fs'
import { createServer, type IncomingMessage, type RequestListener } from 'node:http'
import { createServer as createTlsServer } from 'node:https'
import type { AddressInfo } from 'node:net'
import { text } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { Session } from 'chdb'
import { setParameters } from '../../collector/clickhouse/chdb-session.ts'
import { temporaryFolder } from './collector.ts'

export type Fault = 'down' | 'errors' | 'slow' | 'hanging' | 'answers-lost'

export interface ClickHouseFront {
  /** With credentials, and a database that no other call has given. */
  newUrl(): string
  fault: Fault | undefined
  /** What `SELECT version()` answers, in place of the truth. */
  version: string | undefined
  /** Called before each statement. */
  onQuery: ((sql: string) => void | Promise<void>) | undefined
  /** Runs SQL in a URL's database, and gives the result as tab-separated text. */
  ask(url: string, sql: string): Promise<string>
  close(): Promise<void>
}

const CREDENTIALS = 'tester:p@ss/word'
const NOT_SETTINGS = /^(query|query_id|database|default_format|wait_end_of_query|param_.*|.*http.*)$/

/**
 * ClickHouse's HTTP interface in front of chDB, so that the server code path runs over real HTTP on the real engine.
 * chDB allows a process one folder, so there can be one front at a time in a process.
 */
export async function startClickHouseFront(tls?: { key: string; cert: string }): Promise<ClickHouseFront> {
  const folder = temporaryFolder()
  const idle = new Map<string, Session[]>()
  const running = new Set<Promise<unknown>>()
  let databases = 0

  // A connection keeps its database and settings, so there is a pool for each combination.
  async function run(setUp: string, sql: string, format = 'TabSeparated'): Promise<Uint8Array> {
    const pool = idle.get(setUp) ?? []
    idle.set(setUp, pool)
    const session = pool.pop() ?? new Session(folder)
    try {
      // The SELECT takes with it whatever a failed query left in the output buffer.
      await session.queryAsync(`${setUp}; SELECT 1`)
      return (await session.queryAsync(sql, { format })).bytes()
    } finally {
      pool.push(session)
    }
  }

  async function answer(request: IncomingMessage): Promise<Uint8Array | string> {
    const search = [...new URL(request.url ?? '', 'http://front').searchParams]
    const { query = '', database = 'default', default_format: format } = Object.fromEntries(search)
    const sql = `${query}\n${await text(request)}`.trimStart()
    if (request.headers.authorization !== `Basic ${btoa(CREDENTIALS)}`) {
      throw new Error(
        'Code: 516. DB::Exception: tester: Authentication failed: password is incorrect. (AUTHENTICATION_FAILED)',
      )
    }
    if (front.fault === 'errors') throw new Error('Code: 252. DB::Exception: Too many parts. (TOO_MANY_PARTS)')
    if (front.fault === 'slow') await sleep(150)
    while (front.fault === 'hanging') await sleep(20)
    if (search.some(([, value]) => value.length > 131_072)) throw new Error('HTML Form Exception: Field value too long')
    await front.onQuery?.(sql)
    if (front.version && sql.startsWith('SELECT version()')) return front.version

    const settings = search
      .filter(([name]) => !NOT_SETTINGS.test(name))
      .map(([name, value]) => `SET ${name} = '${value}'`)
    const params = search
      .filter(([name]) => name.startsWith('param_'))
      .map(([name, value]) => [name.slice(6), value] as [string, string])
    return run(
      [`USE ${database}`, 'SET max_query_size = 16777216', ...settings].join('; '),
      setParameters(params) + sql,
      format,
    )
  }

  const listener: RequestListener = (request, response) => {
    if (front.fault === 'down') return void request.destroy()
    const answered = answer(request).then(
      (body) => (front.fault === 'answers-lost' ? response.destroy() : response.end(body)),
      (error: Error) => response.writeHead(500).end(error.message),
    )
    running.add(answered)
    void answered.finally(() => running.delete(answered))
  }
  const options = { maxHeaderSize: 2 ** 20 }
  const server = tls
    ? createTlsServer({ ...options, key: readFileSync(tls.key), cert: readFileSync(tls.cert) }, listener)
    : createServer(options, listener)
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const credentials = CREDENTIALS.split(':').map(encodeURIComponent).join(':')
  const origin = `${tls ? 'https' : 'http'}://${credentials}@127.0.0.1:${(server.address() as AddressInfo).port}`

  const front: ClickHouseFront = {
    fault: undefined,
    version: undefined,
    onQuery: undefined,
    newUrl: () => `${origin}/traces_${++databases}`,
    ask: async (url, sql) =>
      Buffer.from(await run(`USE ${new URL(url).pathname.slice(1)}`, sql))
        .toString()
        .trim(),
    async close() {
      front.fault = 'down'
      server.close().closeAllConnections()
      await Promise.all(running)
      for (const session of [...idle.values()].flat()) session.close()
      rmSync(folder, { recursive: true, force: true })
    },
  }
  return front
}
