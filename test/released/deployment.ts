import { once } from 'node:events'
import { rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { join } from 'node:path'
import { json } from 'node:stream/consumers'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { startReceiver, type Receiver } from '../otlp/receiver.ts'
import { temporaryFolder, type Collector, type startCollector } from '../support/collector.ts'

const CLOCK = fileURLToPath(new URL('clock.cjs', import.meta.url))

export interface Notification {
  id: string
  reason: string
  alert: { rule: string; handler: string }
}

export interface DeploymentOptions {
  /** `startCollector` of the version to run. */
  start: typeof startCollector
  data: string
  /** The config file's text. */
  config: string
  /** The time on the collector's clock as it starts. */
  at: string
}

/** A collector whose clock is set, with a webhook and an OTLP endpoint that keep what they take. */
export interface Deployment {
  collector: Collector
  webhook: { status: number; taken: Notification[]; refused: Notification[] }
  otlp: Receiver
  stop(signal?: NodeJS.Signals): Promise<void>
}

export async function deploy({ start, data, config, at }: DeploymentOptions): Promise<Deployment> {
  const webhook: Deployment['webhook'] = { status: 200, taken: [], refused: [] }
  const server = createServer(async (request, response) => {
    const notification = (await json(request)) as Notification
    webhook[webhook.status === 200 ? 'taken' : 'refused'].push(notification)
    response.writeHead(webhook.status).end()
  }).listen(0, '127.0.0.1')
  await once(server, 'listening')
  const otlp = await startReceiver()
  const folder = temporaryFolder()
  writeFileSync(join(folder, 'config.yaml'), config)
  const release = (): void => {
    server.close().closeAllConnections()
    otlp.stop()
    rmSync(folder, { recursive: true })
  }

  const args = [
    ...['--config', join(folder, 'config.yaml')],
    ...['--alert-webhook', `http://127.0.0.1:${(server.address() as AddressInfo).port}`],
    ...['--otlp-endpoint', otlp.url],
  ]
  const env = {
    NODE_OPTIONS: `--require ${JSON.stringify(CLOCK)}`,
    CLOCK_OFFSET_MS: String(Date.parse(at) - Date.now()),
    OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
  }
  const collector = await start({ data, args, env }).catch((error: unknown) => {
    release()
    throw error
  })
  return { collector, webhook, otlp, stop: (signal) => collector.kill(signal).then(release) }
}

/** Says whether the condition came true in time. */
export async function waitFor(condition: () => boolean | Promise<boolean>, timeoutMs = 60_000): Promise<boolean> {
  for (const endMs = Date.now() + timeoutMs; Date.now() < endMs; await sleep(50)) if (await condition()) return true
  return false
}
