import { spawn, type ChildProcess } from 'node:child_process'
import { once } from 'node:events'
import { rmSync, writeFileSync } from 'node:fs'
import { createServer, type AddressInfo } from 'node:net'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { stringify } from 'yaml'
import { temporaryFolder } from './collector.ts'

export interface Jaeger {
  /** The OTLP/HTTP base URL. */
  otlpUrl: string
  queryUrl: string
  /** Badger's folder. */
  data: string
  process: ChildProcess
  /** Jaeger answers before it stores, so this is what counts. */
  storedSpans(): Promise<number>
  stop(): Promise<void>
}

const START_MS = 60_000

async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'))
  await Promise.all(servers.map((server) => once(server, 'listening')))
  const ports = servers.map((server) => (server.address() as AddressInfo).port)
  await Promise.all(servers.map((server) => once(server.close(), 'close')))
  return ports
}

// Jaeger's defaults listen on every interface.
function configuration(data: string, [otlp, query, metrics]: number[]): object {
  const badger = { ephemeral: false, directories: { keys: data, values: data } }
  return {
    service: {
      extensions: ['jaeger_storage', 'jaeger_query'],
      pipelines: { traces: { receivers: ['otlp'], processors: ['batch'], exporters: ['jaeger_storage_exporter'] } },
      telemetry: {
        logs: { level: 'warn' },
        metrics: { readers: [{ pull: { exporter: { prometheus: { host: '127.0.0.1', port: metrics } } } }] },
      },
    },
    extensions: {
      jaeger_storage: { backends: { badger: { badger } } },
      jaeger_query: {
        storage: { traces: 'badger' },
        http: { endpoint: `127.0.0.1:${query}` },
        grpc: { endpoint: '127.0.0.1:0' },
      },
    },
    receivers: { otlp: { protocols: { http: { endpoint: `127.0.0.1:${otlp}` } } } },
    processors: { batch: {} },
    exporters: { jaeger_storage_exporter: { trace_storage: 'badger' } },
  }
}

/** Starts the Jaeger v2 that `DIDTRACE_JAEGER_BIN` names, on loopback, with Badger in a new folder. */
export async function startJaeger(): Promise<Jaeger> {
  const binary = process.env.DIDTRACE_JAEGER_BIN
  if (!binary) throw new Error('Set DIDTRACE_JAEGER_BIN to a Jaeger v2 binary; CONTRIBUTING.md says how to get one.')
  const folder = temporaryFolder()
  const [data, file] = [join(folder, 'badger'), join(folder, 'jaeger.yaml')]
  const ports = await freePorts(3)
  const [otlpUrl = '', queryUrl = '', metricsUrl = ''] = ports.map((port) => `http://127.0.0.1:${port}`)
  writeFileSync(file, stringify(configuration(data, ports)))

  // With no sampler set, it traces itself.
  const child = spawn(binary, ['--config', file], {
    env: { OTEL_TRACES_SAMPLER: 'always_off' },
    stdio: ['ignore', 'ignore', 'pipe'],
  })
  let output = ''
  child.stderr.on('data', (chunk: Buffer) => (output = (output + chunk.toString()).slice(-4000)))
  child.on('error', (error) => (output += error.message))
  const closed = new Promise((resolve) => child.on('close', resolve))

  process.once('exit', () => child.kill('SIGKILL'))

  const jaeger: Jaeger = {
    otlpUrl,
    queryUrl,
    data,
    process: child,
    async storedSpans() {
      const text = await (await fetch(`${metricsUrl}/metrics`)).text()
      return Number(/^otelcol_exporter_sent_spans\S* (\S+)$/m.exec(text)?.[1] ?? 0)
    },
    async stop() {
      child.kill('SIGKILL')
      await closed
      rmSync(folder, { recursive: true, force: true })
    },
  }

  const isUp = (): Promise<boolean> =>
    Promise.all([otlpUrl, `${queryUrl}/api/services`].map(async (url) => (await fetch(url)).text())).then(
      Boolean,
      () => false,
    )
  for (const deadlineMs = Date.now() + START_MS; !(await isUp()); await sleep(100)) {
    if (child.exitCode === null && Date.now() < deadlineMs) continue
    await jaeger.stop()
    throw new Error(`Jaeger did not start:\n${output}`)
  }
  return jaeger
}
