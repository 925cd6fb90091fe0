import { once } from 'node:events'
import { createServer, type AddressInfo } from 'node:net'
import { expect, onTestFinished, test } from 'vitest'
import type { Readiness } from '../../collector/http/schemas.ts'
import { startCollector, type Collector, type CollectorOptions } from '../support/collector.ts'
import { seriousFindings, texts, useBrowser } from './tab.ts'
import { issuance, offer } from './traffic.ts'

const open = useBrowser()

async function start(options: CollectorOptions): Promise<Collector> {
  const collector = await startCollector(options)
  onTestFinished(() => collector.stop())
  return collector
}

/** The address of a server that hangs up on everyone. */
async function brokenServer(): Promise<string> {
  const server = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1')
  onTestFinished(() => void server.close())
  await once(server, 'listening')
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`
}

test('the read token opens the page that was asked for, until sign-out', async () => {
  const readToken = 'a-read-token-for-the-dashboard'
  const collector = await start({ readToken })
  await collector.post(issuance('private'))
  await collector.settle()

  const page = await open(`${collector.url}/threads/private`, { allow: /status of 401/ })
  const token = page.getByLabel('Read token')
  await token.fill('wrong')
  await token.press('Enter')
  await texts(page.getByRole('alert')).toEqual([expect.stringContaining('token')])
  expect(await seriousFindings(page)).toEqual([])
  await token.fill(readToken)
  await token.press('Enter')
  await page.getByRole('region', { name: 'Verdict' }).waitFor()

  await page.reload()
  await page.getByRole('button', { name: 'Sign out' }).click()
  await token.waitFor()
  await page.reload()
  await token.fill(readToken)
  await token.press('Enter')
  await page.getByRole('region', { name: 'Verdict' }).waitFor()

  await page.context().clearCookies()
  await collector.post(offer('later'))
  await token.waitFor()
})

test('with the database down, the page gives the cause and the backlog, and never claims to be empty', async () => {
  const collector = await start({ args: ['--clickhouse-url', await brokenServer()] })
  await collector.post(offer('waiting'))
  const page = await open(collector.url, { allow: /status of 503/ })
  await page.getByText('waiting to be stored: 3 reports').waitFor()
  const { error } = (await (await fetch(`${collector.url}/readyz`)).json()) as Readiness
  expect(error).toContain('ClickHouse')
  await texts(page.getByRole('alert')).toEqual([
    expect.stringMatching(/not ready.*ClickHouse/),
    expect.stringContaining('Could not load the threads.'),
  ])
  expect(await page.getByText('No thread').count()).toBe(0)
})

test('a notification and an export that are not getting through both show', async () => {
  const broken = await brokenServer()
  const collector = await start({ args: ['--alert-webhook', broken, '--otlp-endpoint', broken, '--stall-after', '1s'] })
  await collector.post(offer('unheard', { ending: 'ERR (wallet is locked)' }))
  const page = await open(`${collector.url}/alerts`)
  await page.getByText('Samples and deliveries').click()
  await texts(page.getByRole('list', { name: 'Deliveries' })).toEqual([
    expect.stringMatching(/retrying alert opened, \d+ attempts? \w/),
  ])
  await collector.post(offer('unheard-too', { ending: 'ERR (wallet is locked)' }))
  await page.getByText('last ').waitFor()
  expect(await page.getByRole('list', { name: 'Deliveries' }).isVisible()).toBe(true)
  await page.getByRole('status').filter({ hasText: 'OTLP export is failing' }).waitFor()
  await page.getByRole('link', { name: 'Open thread' }).click()
  await texts(page.getByRole('region', { name: 'Verdict' })).toEqual([expect.stringContaining('wallet is locked')])
})
