import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { join } from 'node:path'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { startCollector, temporaryFolder, type Collector } from '../support/collector.ts'
import { freePort } from '../support/free-port.ts'
import { wireReport } from '../support/reports.ts'
import { startNginx, type Nginx } from './nginx.ts'
import { texts, useBrowser } from './tab.ts'

const manual = /```yaml\n([^`]+)```/.exec(readFileSync('docs/access.md', 'utf8'))![1]!
const [ingestToken, libraryToken] = [...manual.matchAll(/token: (\w+), tenant:/g)].map(([, token]) => token)
const open = useBrowser()
let collector: Collector
let nginx: Nginx
let signedIn: { email: string; groups?: string } | undefined

/** Answers nginx's `auth_request` as oauth2-proxy does with `--set-xauthrequest`. */
const signIn = createServer((_, response) => {
  const headers = Object.entries(signedIn ?? {}).map(([name, value]) => [`x-auth-request-${name}`, value])
  response.writeHead(signedIn ? 202 : 401, Object.fromEntries(headers)).end()
})

beforeAll(async () => {
  const [port, signInPort, file] = [await freePort(), await freePort(), join(temporaryFolder(), 'didtrace.yaml')]
  writeFileSync(file, manual)
  await once(signIn.listen(signInPort, '127.0.0.1'), 'listening')
  collector = await startCollector({ args: ['--config', file, '--public-url', `http://127.0.0.1:${port}`] })
  nginx = await startNginx(port, collector.url, `http://127.0.0.1:${signInPort}`)
})
afterAll(() => Promise.all([nginx.stop(), collector.stop(), once(signIn.close(), 'close')]))

test('ingest is outside the sign-in, and a client’s own headers count for nothing', async () => {
  const body = JSON.stringify(wireReport('m', 'issuer', { outcome: 'ERR (no)' }))
  expect((await fetch(`${nginx.origin}/t/${ingestToken}/`, { method: 'POST', body })).status).toBe(202)
  const headers = { 'x-forwarded-user': 'on-call@ops.example', 'x-forwarded-groups': 'platform' }
  expect((await fetch(`${nginx.origin}/api/threads`, { headers })).status).toBe(401)
  expect((await fetch(`${nginx.origin}/problems`, { redirect: 'manual' })).status).toBe(302)
  signedIn = { email: 'visitor@ops.example' }
  expect((await fetch(`${nginx.origin}/api/threads`, { headers })).status).toBe(403)
})

test('the dashboard says who is signed in, and offers only what they may do', async () => {
  const page = await open(`${nginx.origin}/alerts`)
  await page.getByRole('heading', { name: 'You have no access' }).waitFor()

  signedIn = { email: 'desk@ops.example', groups: 'staff,helpdesk' }
  await page.reload()
  await page.getByText('desk@ops.example (viewer)').waitFor()
  await page.getByRole('link', { name: 'Open thread' }).waitFor()
  expect(await page.getByRole('button', { name: /Acknowledge|ilence/ }).count()).toBe(0)

  signedIn = { email: 'on-call@ops.example' }
  await page.reload()
  await page.getByRole('button', { name: 'Silence', exact: true }).click()
  await page.getByRole('dialog').getByRole('button', { name: 'Silence' }).click()
  await page.getByText('by on-call@ops.example').waitFor()
})

test('a reader with several tenants switches between them, and keeps that from page to page', async () => {
  const post = (token: string, id: string, label: string) =>
    fetch(`${nginx.origin}/t/${token}/`, { method: 'POST', body: JSON.stringify(wireReport(id, label)) })
  await post(libraryToken!, 'loan', 'Library')
  signedIn = { email: 'clerk@town.example', groups: 'town-hall,library' }
  const page = await open(nginx.origin)
  const listed = () => texts(page.getByRole('table', { name: 'Threads' }).locator('code'))
  await listed().toEqual(['loan', 'm'])

  await page.getByLabel('Tenant').selectOption({ label: 'Library' })
  await listed().toEqual(['loan'])
  await page.getByRole('link', { name: 'Agents' }).click()
  await texts(page.getByRole('table', { name: 'Agents' }).locator('strong')).toEqual(['Library'])
  await page.getByText('clerk@town.example (viewer)').waitFor()

  await page.getByLabel('Tenant').selectOption('town-hall')
  await page.getByText('clerk@town.example (operator)').waitFor()
  await page.getByRole('link', { name: 'Set up' }).click()
  await page.getByText('Import a log').waitFor()
  expect(await page.getByText('Recently rejected').count()).toBe(0)
})
