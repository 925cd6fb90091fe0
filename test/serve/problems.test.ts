import { afterAll, beforeAll, expect, it } from 'vitest'
import { startCollector, type Collector } from '../support/collector.ts'
import { runCommand } from '../support/command.ts'
import { offerReports, swallowedOffers } from '../support/offers.ts'
import { listAll } from '../support/reading.ts'

let collector: Collector
beforeAll(async () => void (collector = await startCollector({ args: ['--stall-after', '1s'] })))
afterAll(() => collector.stop())

const problems = (...args: string[]) => runCommand(['problems', '--url', collector.url, ...args])

it('prints that all is well, and then the worst problem first', async () => {
  expect(await problems()).toMatchObject({ code: 0, stdout: expect.stringContaining('All is well') })
  await collector.post(swallowedOffers())
  await expect.poll(async () => (await collector.get('/api/problems')).problems).toHaveLength(4)
  const { stdout } = await problems('--since', '1h')
  expect(stdout).toMatch(/^! https:\/\/relay.example has answered none of 60 threads/)
  expect(stdout).toContain('active: 60 of 100 like threads (60%)')
  expect(await problems('--since', 'yesterday')).toMatchObject({ code: 1, stderr: expect.stringContaining('--since') })
})

it("forgets one connection's threads, and no other's", async () => {
  const offer = (id: string, connection_id: string) =>
    offerReports({ id, endpoint: 'https://phone.example', atMs: 0, isAnswered: true, fields: { connection_id } })
  const loose = { handler: 'issuer', outcome: 'ERR (cannot decrypt)', connection_id: 'ann' }
  await collector.post([...offer('ann-1', 'ann'), ...offer('ann-2', 'ann'), ...offer('anna-1', 'anna'), loose])
  const forget = (...args: string[]) => runCommand(['forget', '--data', collector.data, ...args])

  expect(await forget('--connection', 'ann')).toMatchObject({ code: 0, stdout: 'Reports removed: 9. Threads: 3.\n' })
  expect(await listAll(collector, 'endpoint=https://phone.example')).toMatchObject([{ id: 'anna-1' }])
  expect(await (await fetch(`${collector.url}/api/export`)).text()).not.toMatch(/"ann["-]/)
  expect(await forget('--connection', 'ann')).toMatchObject({ code: 1, stderr: expect.stringContaining('No stored') })
  expect(await forget('anna-1', '--connection', 'anna')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('either'),
  })
})
