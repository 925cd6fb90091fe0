import { rmSync } from 'node:fs'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { startCollector, temporaryFolder, type Collector } from '../support/collector.ts'
import { freePort } from '../support/free-port.ts'
import type { Admin } from './admin.ts'
import { startAgent, stopAll, WALLET_KEY, type Agent } from './agent.ts'
import { connect, converse, ping, type Exchange } from './exchanges.ts'
import { expectSuccess, SET_UP_LIMIT_MS } from './threads.ts'
import { installFromWheel } from './wheel.ts'

// One multitenant agent, installed from the wheel and started before its collector. The tests follow its life.

const TOKEN = 'the-ingest-token'
const folder = temporaryFolder()
let port: number
let host: Agent
let acme: Admin
let bob: Admin
let collector: Collector
let whileDown: Exchange[]

beforeAll(async () => {
  port = await freePort()
  host = await startAgent({
    label: 'host',
    python: await installFromWheel(folder),
    flags: ['--multitenant', '--multitenant-admin', '--jwt-secret', WALLET_KEY],
    plugin: { target: `http://127.0.0.1:${port}/v1/reports`, token: TOKEN, decorate: 'all' },
  })
  acme = await host.addTenant('acme', WALLET_KEY)
  bob = await host.addTenant('bob', WALLET_KEY)
}, SET_UP_LIMIT_MS)

afterAll(async () => {
  await stopAll([host, collector])
  rmSync(folder, { recursive: true })
})

test('starts and works with the collector down, and says so once', async () => {
  whileDown = await converse(acme, bob)
  const stats = await host.call('GET', '/didtrace/stats')
  expect(stats).toMatchObject({ delivered: 0, dropped: 0 })
  expect(stats.queued).toBeGreaterThan(30)
  await expect.poll(() => host.output().match(/Reports can't be delivered/g)).toHaveLength(1)
})

test('delivers what waited once the collector is up, under each tenant’s label', async () => {
  collector = await startCollector({ port, args: ['--ingest-token', TOKEN] })
  for (const exchange of whileDown) await expectSuccess(collector, exchange)
  const wallets = (await host.call('GET', '/multitenancy/wallets')).results as { wallet_id: string }[]
  const { tenants } = await collector.get(`/api/threads/${whileDown[0]?.threadId}`)
  expect(tenants.sort()).toEqual(wallets.map(({ wallet_id: id }) => id).sort())
})

test('keeps the token out of the admin API and the log', async () => {
  const shown = JSON.stringify(await host.call('GET', '/status/config'))
  expect(shown).toContain('didtrace_acapy')
  expect(shown + host.output()).not.toContain(TOKEN)
})

test('sends its last reports as it shuts down', async () => {
  const exchange = await ping((await connect(acme, bob)).inviter)
  await host.stop('SIGTERM')
  await expectSuccess(collector, exchange)
})

test('an agent with a bad option does not start, and names it', async () => {
  await expect(startAgent({ label: 'typo', plugin: { target: 'localhost:9700' } })).rejects.toThrow(
    'didtrace_acapy.target: must be an http or https URL, or log',
  )
})
