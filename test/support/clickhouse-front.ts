import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { Agent, createServer, request, type IncomingMessage, type ServerResponse } from 'node:http'
import { createServer as createTlsServer } from 'node:https'
import type { AddressInfo } from 'node:net'
import { buffer, text } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'
import { setTimeout as sleep } from 'node:timers/promises'
import { CLUSTER, startClickHouseServers, USER, type ServerOptions } from './clickhouse-server.ts'

export type Fault = 'down' | 'errors' | 'slow' | 'hanging' | 'answers-lost'

export interface FrontOptions extends ServerOptions {
  /** Paths of a key and a certificate. */
  tls?: { key: string; cert: string }
}

export interface ClickHouseFront {
  /** With credentials, and a database that no other call has given. */
  newUrl(): string
  /** The flags that give a collector the store at this URL, or else a new one. */
  flags(url?: string): string[]
  /** What `--clickhouse-cluster` must be, if there are shards. */
  cluster: string | undefined
  fault: Fault | undefined
  /** A request is dropped once nothing has come back for this long, as proxies do. 0 is never. */
  silenceMs: number
  /** Called before each statement. It may change the URL's settings, give another statement to run, or throw. */
  onQuery: ((sql: string, settings: URLSearchParams) => unknown) | undefined
  /** Runs SQL past any fault, as a URL's user and in its database, and gives the result as tab-separated text. */
  ask(url: string, sql: string): Promise<string>
  close(): Promise<void>
}

interface Query {
  search: URLSearchParams
  headers: Record<string, string | undefined>
  body: Buffer
}

/** What nginx takes of a request's first line. */
const MAX_URL_BYTES = 8192
const ON_CLUSTER = ` ON CLUSTER '${CLUSTER}'`

/** The statement is in the URL, in the first part of a form, or else it is the body. */
function statementOf({ search, headers, body }: Query): string {
  if (!headers['content-type']?.startsWith('multipart/')) return search.get('query') ?? body.toString()
  return body.toString().split(/\r\n\r\n|\r\n--/)[1] ?? ''
}

function withStatement(query: Query, sql: string): Query {
  if (query.search.has('query'))
    return { ...query, search: new URLSearchParams({ ...Object.fromEntries(query.search), query: sql }) }
  return { ...query, body: Buffer.from(query.body.toString().replace(statementOf(query), () => sql)) }
}

/** A shard's own form of an `ON CLUSTER` statement, since these servers have no Keeper. */
function forOneShard(sql: string): string {
  return sql.replace(ON_CLUSTER, '').replace(/Replicated(\w*MergeTree)\('[^']*', '\{replica\}'(?:, )?/, '$1(')
}

/** Starts real ClickHouse servers behind a proxy that adds TLS and faults, and hands DDL to every shard. */
export async function startClickHouseFront({ tls, ...options }: FrontOptions = {}): Promise<ClickHouseFront> {
  const servers = await startClickHouseServers(options)
  // The servers close a connection that has been idle for 10 s or more.
  const agent = new Agent({ keepAlive: true, timeout: 2000 })
  let databases = 0

  function send(port: number, { search, headers, body }: Query, silenceMs: number): Promise<IncomingMessage> {
    const given = Object.fromEntries(Object.entries(headers).filter(([, value]) => value))
    return new Promise((resolve, reject) => {
      const target = { host: '127.0.0.1', port, path: `/?${search}`, method: 'POST', headers: given, agent }
      const sent = request(target, resolve).on('error', reject)
      sent.setTimeout(silenceMs, () => silenceMs && sent.destroy(new Error('Gateway Time-out'))).end(body)
    })
  }

  async function forward(query: Query, silenceMs = 0): Promise<IncomingMessage> {
    const sql = statementOf(query)
    const [targets, sent] = sql.includes(ON_CLUSTER)
      ? [servers, withStatement(query, forOneShard(sql))]
      : [servers.slice(0, 1), query]
    const answers = await Promise.all(targets.map(({ httpPort }) => send(httpPort, sent, silenceMs)))
    const chosen = answers.find(isFailure) ?? (answers[0] as IncomingMessage)
    for (const answer of answers) if (answer !== chosen) answer.resume()
    return chosen
  }

  async function relay(incoming: IncomingMessage, outgoing: ServerResponse): Promise<unknown> {
    const { url = '', headers } = incoming
    if (front.fault === 'down') return incoming.destroy()
    if (url.length > MAX_URL_BYTES) return outgoing.writeHead(414).end('Request-URI Too Large')
    const query = {
      search: new URLSearchParams(url.split('?')[1]),
      headers: { authorization: headers.authorization, 'content-type': headers['content-type'] },
      body: await buffer(incoming),
    }
    if (front.fault === 'errors') return outgoing.writeHead(503).end('Service Unavailable')
    if (front.fault === 'slow') await sleep(150)
    while (front.fault === 'hanging') await sleep(20)

    const other = await front.onQuery?.(statementOf(query), query.search)
    const answer = await forward(typeof other === 'string' ? withStatement(query, other) : query, front.silenceMs)
    if (front.fault === 'answers-lost') outgoing.destroy()
    const { connection, 'keep-alive': keepAlive, ...kept } = answer.headers
    return pipeline(answer, outgoing.writeHead(answer.statusCode ?? 502, kept))
  }

  const listener = (incoming: IncomingMessage, outgoing: ServerResponse): void =>
    void relay(incoming, outgoing).catch((error: Error) =>
      outgoing.headersSent ? outgoing.destroy() : outgoing.writeHead(504).end(error.message),
    )
  const limits = { maxHeaderSize: 2 ** 20, keepAliveTimeout: 60_000 }
  const proxy = tls
    ? createTlsServer({ ...limits, key: readFileSync(tls.key), cert: readFileSync(tls.cert) }, listener)
    : createServer(limits, listener)
  await once(proxy.listen(0, '127.0.0.1'), 'listening')
  const credentials = `${USER.name}:${encodeURIComponent(USER.password)}`
  const origin = `${tls ? 'https' : 'http'}://${credentials}@127.0.0.1:${(proxy.address() as AddressInfo).port}`

  const front: ClickHouseFront = {
    cluster: servers.length > 1 ? CLUSTER : undefined,
    fault: undefined,
    silenceMs: 0,
    onQuery: undefined,
    newUrl: () => `${origin}/traces_${++databases}`,
    flags: (url = front.newUrl()) => [
      '--clickhouse-url',
      url,
      ...(front.cluster ? ['--clickhouse-cluster', CLUSTER] : []),
    ],
    async ask(url, sql) {
      const { username, password, pathname } = new URL(url)
      const answer = await forward({
        search: new URLSearchParams({ database: pathname.slice(1) }),
        headers: { authorization: `Basic ${btoa(decodeURIComponent(`${username}:${password}`))}` },
        body: Buffer.from(sql),
      })
      const result = (await text(answer)).trim()
      if (isFailure(answer)) throw new Error(result)
      return result
    },
    async close() {
      front.fault = 'down'
      proxy.close().closeAllConnections()
      agent.destroy()
      await Promise.all(servers.map((server) => server.stop()))
    },
  }
  return front
}

function isFailure({ statusCode, headers }: IncomingMessage): boolean {
  return statusCode !== 200 || 'x-clickhouse-exception-code' in headers
}
