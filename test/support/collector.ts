import { spawn, type ChildProcess } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { backoffMs } from '../../collector/base/backoff.ts'
import type { Stats } from '../../collector/threads/read/schemas.ts'
import { copyEmptyStore } from './empty-store.ts'

export const command = fileURLToPath(new URL('../../bin/didtrace.cjs', import.meta.url))

export interface CollectorOptions {
  /** Flags for `didtrace serve`. */
  args?: string[]
  env?: Record<string, string>
  /** By default a new folder, which `stop` removes. */
  data?: string
  port?: number
  readToken?: string
  /** The `bin/didtrace.cjs` of another build. */
  bin?: string
}

export interface Collector {
  url: string
  data: string
  process: ChildProcess
  /** What it has printed. */
  output(): string
  /** Posts a report or a list of them, and throws unless the answer is 202. */
  post(reports: unknown): Promise<void>
  /** Reads JSON, and throws unless the answer is 200. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- tests look at whatever came
  get<Body = any>(path: string): Promise<Body>
  /** Waits until everything accepted is stored and assembled. */
  settle(): Promise<Stats>
  /** Ends the process and keeps its data. */
  kill(signal?: NodeJS.Signals): Promise<void>
  /** Ends it with this signal if it still runs, and starts another on the same folder and port. */
  restart(signal?: NodeJS.Signals): Promise<Collector>
  stop(): Promise<void>
}

export function temporaryFolder(): string {
  return mkdtempSync(join(tmpdir(), 'didtrace-'))
}

/** Starts the built `didtrace serve` on loopback. */
export async function startCollector(options: CollectorOptions = {}, ownsData = !options.data): Promise<Collector> {
  const { args = [], env, data = temporaryFolder(), port = 0, readToken, bin = command } = options
  if (!options.data && !args.includes('--clickhouse-url')) copyEmptyStore(data)
  const flags = ['--port', String(port), '--data', data, ...(readToken ? ['--read-token', readToken] : []), ...args]
  const child = spawn(process.execPath, [bin, 'serve', ...flags], { env: { ...process.env, ...env } })
  const closed = once(child, 'close')
  let output = ''
  const url = await new Promise<string>((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk: Buffer) => {
        output += chunk.toString()
        const found = /listening on (http:\/\/[\w.:[\]]+)/.exec(output)?.[1]
        if (found) resolve(found)
      })
    }
    void closed.then(() => reject(new Error(`The collector did not start:\n${output}`)))
  })

  const collector: Collector = {
    url,
    data,
    process: child,
    output: () => output,
    async post(reports) {
      const response = await fetch(`${url}/v1/reports`, { method: 'POST', body: JSON.stringify(reports) })
      const answer = await response.text()
      if (response.status !== 202) throw new Error(`POST answered ${response.status}: ${answer}`)
    },
    async get(path) {
      const response = await fetch(url + path, { headers: readToken ? { authorization: `Bearer ${readToken}` } : {} })
      if (!response.ok) throw new Error(`GET ${path} answered ${response.status}: ${await response.text()}`)
      return response.json()
    },
    async settle() {
      // Each look costs two queries, which take the cores from what it waits for.
      for (let looks = 1; ; looks++) {
        const stats = await collector.get<Stats>('/api/stats')
        if (stats.backlog === 0) return stats
        await sleep(backoffMs({ firstMs: 100, lastMs: 1000 }, looks))
      }
    },
    async kill(signal = 'SIGTERM') {
      child.kill(signal)
      await closed
    },
    async restart(signal) {
      await collector.kill(signal)
      return startCollector({ ...options, data, port: Number(new URL(url).port) }, ownsData)
    },
    async stop() {
      await collector.kill(ownsData ? 'SIGKILL' : 'SIGTERM')
      if (ownsData) rmSync(data, { recursive: true, force: true })
    },
  }
  return collector
}
