import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { closeSync, openSync, readFileSync, rmSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { temporaryFolder } from '../support/collector.ts'
import { freePort } from '../support/free-port.ts'
import { connectAdmin, type Admin } from './admin.ts'
import { acapyEnvironment, applicationPath, pluginFolder } from './environment.ts'
import type { Relay } from './relay.ts'

/** A raw key skips the slow key derivation. */
export const WALLET_KEY = '7kxyoY3xrwBLDB9yFmcthUUj7nzonN6NnsCi4jQ868yv'

const FLAGS = `
  --no-ledger --admin-insecure-mode --outbound-transport http
  --auto-provision --wallet-name test --wallet-key ${WALLET_KEY} --wallet-key-derivation-method RAW
  --auto-accept-invites --auto-accept-requests --monitor-ping --preserve-exchange-records
  --auto-respond-credential-request --auto-store-credential
  --auto-respond-presentation-request`
  .trim()
  .split(/\s+/)

const START_LIMIT_MS = 120_000

export interface AgentOptions {
  label: string
  flags?: string[]
  /** Loads the plugin with these options. Without them the agent is stock. */
  plugin?: Record<string, unknown>
  /** Also loads `application/helpdesk/`, which has a `tags` function and gives each request an OpenTelemetry span. */
  instrumented?: boolean
  /** An interpreter that has the plugin installed. By default, the pinned one with the plugin's source. */
  python?: string
  /** The agent tells its peers this relay's address, and the relay is pointed at the agent. */
  behind?: Relay
  /** For a replica: the folder of the wallet that it shares, and the balancer's address. */
  replicaOf?: { home: string; endpoint: string }
}

export interface Agent extends Admin {
  endpoint: string
  /** Where it listens, which is its endpoint unless it is behind something. */
  address: string
  /** Holds everything that it prints. */
  logFile: string
  output(): string
  /** Ends the process, by default at once, and removes its files. */
  stop(signal?: NodeJS.Signals): Promise<void>
}

function pluginFlags(options: Record<string, unknown>): string[] {
  const values = Object.entries(options).map(([name, value]) => `didtrace_acapy.${name}=${JSON.stringify(value)}`)
  return ['--plugin', 'didtrace_acapy', ...values.flatMap((value) => ['--plugin-config-value', value])]
}

/** Compares the endpoint, in case an agent of another test took the port first. */
async function isReady(adminUrl: string, endpoint: string): Promise<boolean> {
  try {
    const { config } = await (await fetch(`${adminUrl}/status/config`)).json()
    return config.default_endpoint === endpoint
  } catch {
    return false
  }
}

/** Starts a real ACA-Py agent on loopback. */
export async function startAgent(options: AgentOptions): Promise<Agent> {
  const { label, flags = [], plugin, instrumented, behind, replicaOf } = options
  const python = options.python ?? (await acapyEnvironment()).python
  const imports = [plugin && !options.python && pluginFolder, instrumented && (await applicationPath())]
  const [port, adminPort] = [String(await freePort()), String(await freePort())]
  const address = `http://127.0.0.1:${port}`
  if (behind) behind.upstream = address
  const endpoint = replicaOf?.endpoint ?? behind?.url ?? address
  const home = temporaryFolder()
  const logFile = join(home, `${label}.log`)
  const log = openSync(logFile, 'a')
  const child = spawn(
    python,
    [
      ['-m', 'acapy_agent', 'start', '--label', label, '--endpoint', endpoint],
      ['--inbound-transport', 'http', '127.0.0.1', port, '--admin', '127.0.0.1', adminPort],
      FLAGS,
      flags,
      plugin ? pluginFlags(plugin) : [],
      instrumented ? ['--plugin', 'helpdesk'] : [],
    ].flat(),
    {
      cwd: home,
      stdio: ['ignore', log, log],
      env: {
        PATH: process.env.PATH,
        HOME: home,
        ACAPY_HOME: replicaOf?.home ?? home,
        PYTHONUNBUFFERED: '1',
        PYTHONPATH: imports.filter(Boolean).join(delimiter) || undefined,
      },
    },
  )
  closeSync(log)
  const closed = once(child, 'close')
  const kill = (): boolean => child.kill('SIGKILL')
  process.once('exit', kill)

  const output = (): string => readFileSync(logFile, 'utf8')
  async function stop(signal: NodeJS.Signals = 'SIGKILL'): Promise<void> {
    child.kill(signal)
    await closed
    process.off('exit', kill)
    rmSync(home, { recursive: true, force: true })
  }

  const adminUrl = `http://127.0.0.1:${adminPort}`
  const deadline = Date.now() + START_LIMIT_MS
  while (!(await isReady(adminUrl, endpoint))) {
    const printed = output()
    const lostPort = printed.includes('Unable to start webserver')
    if (lostPort || child.exitCode !== null || child.signalCode || Date.now() > deadline) {
      await stop()
      if (lostPort) return startAgent(options)
      throw new Error(`${label} did not start:\n${printed.slice(-3000)}`)
    }
    await sleep(100)
  }
  return { ...(await connectAdmin(label, adminUrl)), endpoint, address, logFile, output, stop }
}

/** Starts agents side by side. If one fails, none is left running. */
export async function startAgents<Label extends string>(
  options: Record<Label, Omit<AgentOptions, 'label'>>,
): Promise<Record<Label, Agent>> {
  const entries = Object.entries<Omit<AgentOptions, 'label'>>(options)
  const results = await Promise.allSettled(entries.map(([label, rest]) => startAgent({ label, ...rest })))
  const agents = results.flatMap((result) => (result.status === 'fulfilled' ? [result.value] : []))
  const failure = results.find((result) => result.status === 'rejected')
  if (failure) {
    await stopAll(agents)
    throw failure.reason
  }
  return Object.fromEntries(agents.map((agent) => [agent.label, agent])) as Record<Label, Agent>
}

/** Takes `undefined`, for the things that a failed set-up never started. */
export async function stopAll(running: ({ stop(): Promise<void> } | undefined)[]): Promise<void> {
  await Promise.all(running.map((each) => each?.stop()))
}
