import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { temporaryFolder } from './collector.ts'
import { freePort } from './free-port.ts'
import { needs, python } from './needs.ts'

await needs(python)

export const USER = { name: 'tester', password: 'p@ss/word' }
export const CLUSTER = 'shards'

/** `DIDTRACE_TEST_SHARDS`, with which the contract suite, the upgrade and Grafana's queries run on that many. */
export const shardsToTest = Number(process.env.DIDTRACE_TEST_SHARDS) || undefined

/** The user that `grafana/clickhouse-user.xml` defines. */
export const grafanaUser = {
  options: {
    files: { 'users.d/grafana.xml': new URL('../../grafana/clickhouse-user.xml', import.meta.url) },
    env: { GRAFANA_CLICKHOUSE_PASSWORD: 'viewer' },
  },
  signIn: (url: string): string => Object.assign(new URL(url), { username: 'grafana', password: 'viewer' }).href,
}

export interface ServerOptions {
  /** With more than one, they make up `CLUSTER`. They have no Keeper, so no replicas and no `ON CLUSTER`. */
  shards?: number
  /** Files to copy into each server's folder, by their place there, such as `users.d/grafana.xml`. */
  files?: Record<string, URL>
  env?: Record<string, string>
}

export interface ClickHouseServer {
  httpPort: number
  stop(): Promise<void>
}

const USERS = `<clickhouse>
  <profiles><default/></profiles>
  <users>
    <default><password></password><profile>default</profile></default>
    <${USER.name}><password>${USER.password}</password><profile>default</profile></${USER.name}>
  </users>
</clickhouse>`

function configFor(folder: string, tcpPorts: number[]): string {
  const shards = tcpPorts.map((port) => `<shard><replica><host>127.0.0.1</host><port>${port}</port></replica></shard>`)
  // With a secret, a shard runs its part of a query as the user who asked.
  return `<clickhouse>
    <users_config>${folder}/users.xml</users_config>
    <!-- As in the stock configuration. -->
    <access_control_improvements>
      <settings_constraints_replace_previous>true</settings_constraints_replace_previous>
    </access_control_improvements>
    <remote_servers><${CLUSTER}><secret>shared</secret>${shards.join('')}</${CLUSTER}></remote_servers>
  </clickhouse>`
}

function chdbLibrary(): string {
  const packages = join(dirname(createRequire(import.meta.url).resolve('chdb')), '..', '@chdb')
  const found = readdirSync(packages).map((name) => join(packages, name, 'libchdb.so'))
  return found.find(existsSync) ?? 'libchdb.so'
}

async function startOne(tcpPort: number, tcpPorts: number[], { files, env }: ServerOptions): Promise<ClickHouseServer> {
  const [folder, httpPort] = [temporaryFolder(), await freePort()]
  writeFileSync(join(folder, 'users.xml'), USERS)
  writeFileSync(join(folder, 'config.xml'), configFor(folder, tcpPorts))
  for (const [place, file] of Object.entries(files ?? {})) cpSync(file, join(folder, place))

  const script = fileURLToPath(new URL('clickhouse-server.py', import.meta.url))
  const flags = [`--config-file=${folder}/config.xml`, `--path=${folder}/data`, '--listen_host=127.0.0.1']
  const child = spawn(
    'python3',
    [script, chdbLibrary(), ...flags, `--http_port=${httpPort}`, `--tcp_port=${tcpPort}`],
    {
      env: { ...process.env, ...env },
      stdio: ['pipe', 'ignore', 'inherit'],
    },
  )
  await once(child, 'spawn')
  const closed = once(child, 'close')
  // Otherwise a server that dies shows only as refused connections.
  const reportDeath = (code: number | null, signal: string | null): void =>
    console.error(`The ClickHouse server on ports ${httpPort} and ${tcpPort} ended by itself, with ${signal ?? code}.`)
  child.once('exit', reportDeath)
  async function stop(): Promise<void> {
    child.off('exit', reportDeath)
    child.stdin.destroy()
    await closed
    rmSync(folder, { recursive: true, force: true })
  }

  while (!(await fetch(`http://127.0.0.1:${httpPort}/ping`).catch(() => undefined))?.ok) {
    if (child.exitCode !== null || child.signalCode) {
      await stop()
      throw new Error('ClickHouse did not start; it has said why above.')
    }
    await sleep(50)
  }
  return { httpPort, stop }
}

/** Starts real ClickHouse listeners on loopback, from the library in the `chdb` package. */
export async function startClickHouseServers(options: ServerOptions, tries = 3): Promise<ClickHouseServer[]> {
  // Shards must know each other's ports before they start.
  const tcpPorts = await Promise.all(Array.from({ length: options.shards ?? 1 }, freePort))
  const starting = tcpPorts.map((port) => startOne(port, tcpPorts, options))
  return Promise.all(starting).catch(async (error: unknown) => {
    await Promise.allSettled(starting.map(async (server) => (await server).stop()))
    // A port that was free may have been taken since.
    if (tries === 1) throw error
    return startClickHouseServers(options, tries - 1)
  })
}
