import { rmSync } from 'node:fs'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import type { Problems } from '../../collector/threads/problems/schemas.ts'
import type { Endpoints } from '../../collector/threads/totals/schemas.ts'
import { startCollector, temporaryFolder } from '../support/collector.ts'
import { runCommand } from '../support/command.ts'
import { listAll } from '../support/reading.ts'
import { brokenPromises } from './amendments.ts'
import { metricPromises, routePromises } from './collector-surface.ts'
import { deploy, waitFor, type Deployment } from './deployment.ts'
import { readFixtures, unpack } from './fixture.ts'
import { readAnswers, readNotifications, readSpans, readStored, resume } from './reopen.ts'

describe.each(readFixtures())('a data folder written by $release', ({ archive, reopening, outcome, surface }) => {
  let data: string
  let deployment: Deployment

  beforeAll(async () => {
    data = temporaryFolder()
    unpack(archive, data)
    deployment = await deploy({ start: startCollector, data, ...reopening })
    await resume(deployment, reopening)
    const { webhook, otlp } = deployment
    // If they never come, the tests below say which are missing.
    await waitFor(
      () => webhook.taken.length >= outcome.notifications.length && otlp.spans.length >= outcome.spans.length,
    )
  })

  afterAll(async () => {
    await deployment?.stop('SIGKILL')
    rmSync(data, { recursive: true, force: true })
  })

  async function expectWhole(): Promise<void> {
    // A cause was a problem at each of its handlers then. Each of those ids still lists its threads, and leads to the cause.
    const all = Object.entries(outcome.answers)
    const answers = Object.fromEntries(all.filter(([path]) => !path.startsWith('/api/problems')))
    const released = all.find(([path]) => path.startsWith('/api/problems'))?.[1] as Problems | undefined
    expect.soft(await readStored(deployment.collector)).toEqual(outcome.stored)
    // A delivery is noted a moment after the webhook has taken it.
    await expect.poll(() => readAnswers(deployment.collector, reopening), { timeout: 10_000 }).toMatchObject(answers)
    for (const { id, threads } of released?.problems ?? []) {
      expect(
        await listAll(deployment.collector, `problem=${id}&from=${released?.from}&to=${released?.to}`),
      ).toHaveLength(threads)
      expect(await deployment.collector.get(`/api/problems/${id}`)).toMatchObject({ id: id.split('-')[0] })
    }
  }

  it('has the same reports, threads, totals, alerts and silences, the journal’s included', expectWhole)

  it('gains problems and endpoints by itself', async () => {
    const { collector } = deployment
    const problemThreads = async (): Promise<number> =>
      (await collector.get<Problems>('/api/problems')).problems
        .filter(({ kind }) => kind !== 'alert')
        .reduce((sum, { threads }) => sum + threads, 0)
    const troubled = await listAll(collector, 'status=error,stalled')
    expect(troubled.map(({ id }) => id)).toContain('failed')
    await expect.poll(problemThreads).toBe(troubled.length)
    // The release had rolled up most of these threads, with no totals for endpoints.
    const pings = await listAll(collector, 'protocol=trust_ping&handler=faber&fromHandler=wallet-1')
    const busiest = async () => (await collector.get<Endpoints>('/api/endpoints')).endpoints[0]
    expect(pings.length).toBeGreaterThan(500)
    await expect.poll(async () => (await busiest())?.threads).toBeGreaterThan(3 * pings.length)
    expect(await busiest()).toMatchObject({ endpoint: 'https://faber.example', traced: true })
  })

  it('has them still after a rebuild', async () => {
    expect(await runCommand(['rebuild', '--data', data])).toMatchObject({ code: 0 })
    await expectWhole()
  })

  it('is served by the same routes, with their parameters and fields', async () => {
    expect(brokenPromises(surface.routes, await routePromises(deployment.collector))).toEqual([])
  })

  it('is measured by the same metrics', async () => {
    expect(brokenPromises(surface.metrics, await metricPromises(deployment.collector))).toEqual([])
  })

  // These two come last, to give anything that should not be sent the longest time to arrive.
  it('sends the notifications that are owed, and none that was sent, acknowledged or silenced', () => {
    expect(readNotifications(deployment, reopening)).toMatchObject(outcome.notifications)
  })

  it('exports the spans that are owed, and none again', () => {
    expect(readSpans(deployment)).toMatchObject(outcome.spans)
  })
})
