import { expect, it, onTestFinished } from 'vitest'
import { startClickHouseFront } from '../support/clickhouse-front.ts'
import { shardsToTest } from '../support/clickhouse-server.ts'
import { faultRun } from './fault-run.ts'

const TIMEOUT_MS = 180_000

it('keeps every acknowledged report exactly once over kill -9s under load', { timeout: TIMEOUT_MS }, async () => {
  expect((await faultRun({ seed: 1, minReports: 2500, kills: 4 })).reports).toBeGreaterThanOrEqual(2500)
})

it('does so over database outages too', { timeout: TIMEOUT_MS }, async () => {
  const front = await startClickHouseFront({ shards: shardsToTest })
  onTestFinished(() => front.close())
  expect((await faultRun({ seed: 2, minReports: 1500, kills: 3, front })).reports).toBeGreaterThanOrEqual(1500)
})

it('does so over SIGTERM under load', { timeout: TIMEOUT_MS }, async () => {
  expect((await faultRun({ seed: 3, minReports: 600, kills: 1, signal: 'SIGTERM' })).reports).toBeGreaterThanOrEqual(
    600,
  )
})
