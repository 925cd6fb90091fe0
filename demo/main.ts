import { spawn, type ChildProcess } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { parseArgs } from 'node:util'
import { loadConfig } from '../collector/base/config/config.ts'
import { readConfigFile } from '../collector/base/config/file.ts'
import type { Traffic } from './traffic.ts'

const COMMAND = fileURLToPath(new URL('../bin/didtrace.cjs', import.meta.url))
const STALL_AFTER = '15s'

const flags = process.argv.slice(2)
const text = { type: 'string' } as const
const options = { data: text, config: text, 'stall-after': text, 'ingest-token': text, 'log-level': text }
const { values: given } = parseArgs({ args: flags, options, strict: false })

// A variable that names the user's real store must not bring the demo's reports there; a flag may.
const { DIDTRACE_CLICKHOUSE_URL: _url, DIDTRACE_CLICKHOUSE_CLUSTER: _cluster, ...env } = process.env
const scratch = given.data === undefined ? mkdtempSync(join(tmpdir(), 'didtrace-demo-')) : undefined
const defaults = [...(scratch ? ['--data', scratch] : []), ...(setsStallAfter() ? [] : ['--stall-after', STALL_AFTER])]
// Only the collector's log says where it listens, so it can't be made quieter.
const logLevel = ['--log-level', given['log-level'] === 'debug' ? 'debug' : 'info']
const collector = spawn(process.execPath, [COMMAND, 'serve', ...defaults, ...flags, ...logLevel], { env })
const collectorEnded = once(collector, 'close')

let stopping = false
const interrupted = new Promise<void>((resolve) => {
  const stop = (): void => {
    stopping = true
    resolve()
  }
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, stop)
  // When npm is ended, the shell between it and us does not pass the signal on.
  const parent = process.ppid
  setInterval(() => process.ppid !== parent && stop(), 1000).unref()
  void collectorEnded.then(stop)
})

let traffic: Traffic | undefined
try {
  const [url, { startTraffic }] = await Promise.all([urlOf(collector), import('./traffic.ts')])
  if (url && !stopping) {
    console.log(`Dashboard: ${url}`)
    console.log('Real Credo agents connect, issue and prove; some of it goes wrong on purpose. Ctrl-C stops.')
    const [token] = loadConfig({ config: given.config, 'ingest-token': given['ingest-token'] }, env)['ingest-token']
    // Ctrl-C reaches the collector too, so the agents' last reports have nowhere to go.
    const logger = { info: console.log, warn: (line: string) => void (stopping || console.warn(line)) }
    traffic = await startTraffic({ target: `${url}/v1/reports`, token, logger })
    await interrupted
  }
} finally {
  stopping = true
  await traffic?.stop()
  collector.kill()
  await collectorEnded
  if (scratch) rmSync(scratch, { recursive: true, force: true })
}
process.exit(collector.exitCode ?? (collector.signalCode === 'SIGKILL' ? 1 : 0))

function setsStallAfter(): boolean {
  if (given['stall-after'] || env.DIDTRACE_STALL_AFTER) return true
  const path = given.config ?? env.DIDTRACE_CONFIG
  try {
    return typeof path === 'string' && 'stall-after' in readConfigFile(path).values
  } catch {
    // The collector will say what is wrong with the file.
    return false
  }
}

/** Passes the collector's output on. Gives `undefined` if it ends without listening. */
function urlOf(child: ChildProcess): Promise<string | undefined> {
  child.stdout?.pipe(process.stdout)
  child.stderr?.pipe(process.stderr)
  return new Promise((resolve) => {
    const look = (chunk: Buffer): void => {
      const url = /listening on (http:\/\/[\w.:[\]-]+)/.exec(String(chunk))?.[1]
      if (url) resolve(url.replace('0.0.0.0', '127.0.0.1').replace('[::]', '[::1]'))
    }
    for (const stream of [child.stdout, child.stderr]) stream?.on('data', look)
    child.once('close', () => resolve(undefined))
  })
}
