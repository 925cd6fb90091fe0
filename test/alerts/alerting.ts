import { rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { stringify } from 'yaml'
import type { Alert, AlertPage } from '../../collector/features/alerts/model/schemas.ts'
import { startCollector, temporaryFolder, type Collector } from '../support/collector.ts'
import { wireReport } from '../support/reports.ts'

/** A collector, with a config file that tests can change between starts. */
export class Alerting {
  readonly data = temporaryFolder()
  readonly configPath = join(this.data, 'didtrace.yaml')
  collector!: Collector

  async start(config: object, args: string[] = []): Promise<void> {
    writeFileSync(this.configPath, stringify(config))
    this.collector = await startCollector({ data: this.data, args: ['--config', this.configPath, ...args] })
  }

  async restart(signal: NodeJS.Signals): Promise<void> {
    this.collector = await this.collector.restart(signal)
  }

  /** Posts reports, and waits until the rules have seen them. */
  async post(...reports: unknown[]): Promise<void> {
    await this.collector.post(reports.flat())
    await this.collector.settle()
  }

  async import(...reports: unknown[]): Promise<void> {
    const response = await this.request('POST', '/v1/reports?imported=true', reports.flat())
    if (response.status !== 202) throw new Error(await response.text())
    await this.collector.settle()
  }

  async alertsOf(handler: string): Promise<Alert[]> {
    return (await this.collector.get<AlertPage>(`/api/alerts?handler=${encodeURIComponent(handler)}`)).alerts
  }

  request(method: string, path: string, body?: unknown): Promise<Response> {
    const json = body !== undefined && { body: JSON.stringify(body), headers: { 'content-type': 'application/json' } }
    return fetch(this.collector.url + path, { method, ...json })
  }

  async stop(): Promise<void> {
    await this.collector.kill('SIGKILL')
    rmSync(this.data, { recursive: true })
  }
}

export function failure(id: string, handler: string, cause = 'wallet is locked'): Record<string, unknown> {
  return wireReport(id, handler, { outcome: `ERR (${cause})` })
}
