import { randomUUID } from 'node:crypto'
import { text } from 'node:stream/consumers'
import type { Page } from 'playwright-core'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { Tracer } from '../../agent-plugin/node/src/index.ts'
import { limits } from '../../collector/base/limits.ts'
import { threadLink } from '../../protocol/thread-link.ts'
import { startHook, type Hook } from '../alerts/receivers.ts'
import { startCollector, type Collector } from '../support/collector.ts'
import { freePort } from '../support/free-port.ts'
import { runCommand } from '../support/command.ts'
import { wireReport } from '../support/reports.ts'
import { startNginx, type Nginx } from './nginx.ts'
import { texts, useBrowser } from './tab.ts'
import { AWKWARD_ID, issuance, offer } from './traffic.ts'

const PATH = '/ops/trace'
const READ_TOKEN = 'a-read-token-behind-the-proxy'
const INGEST_TOKEN = 'an-ingest-token'
/** No character takes more room in a URL: nine bytes each. */
const LONGEST_ID = '語'.repeat(limits.fieldLength)
const LONGEST_HANDLER = '名'.repeat(limits.fieldLength)
const IDS = ['report.v2.json', 'a//b/reports', '..', '../../x', AWKWARD_ID, LONGEST_ID]

const open = useBrowser()
let hook: Hook
let collector: Collector
let nginx: Nginx
let publicUrl: string

async function post(reports: unknown): Promise<void> {
  const response = await fetch(`${publicUrl}/t/${INGEST_TOKEN}/`, { method: 'POST', body: JSON.stringify(reports) })
  expect([response.status, (await response.json()).rejected]).toEqual([202, []])
}

async function signIn(url: string): Promise<Page> {
  const page = await open(url)
  await page.getByLabel('Read token').fill(READ_TOKEN)
  await page.keyboard.press('Enter')
  await page.getByRole('button', { name: 'Sign out' }).waitFor()
  return page
}

const shownId = (page: Page): ReturnType<typeof texts> => texts(page.locator('.id code'))

beforeAll(async () => {
  const port = await freePort()
  publicUrl = `http://127.0.0.1:${port}${PATH}`
  hook = await startHook()
  const args = ['--public-url', `${publicUrl}/`, '--ingest-token', INGEST_TOKEN, '--alert-webhook', hook.url]
  collector = await startCollector({ args, readToken: READ_TOKEN })
  nginx = await startNginx(port, collector.url)
  await post([
    ...issuance('usual'),
    ...offer('failed/offer', { ending: 'ERR (wallet is locked)' }),
    ...IDS.map((id) => wireReport(id, id === LONGEST_ID ? LONGEST_HANDLER : 'alice', { connection_id: 'odd-ids' })),
  ])
  await collector.settle()
})
afterAll(() => Promise.all([nginx?.stop(), collector?.stop(), hook?.stop()]))

describe.each([
  ['behind nginx', () => publicUrl, PATH],
  ["on the collector's own port", () => collector.url, '/'],
])('with a path in --public-url, %s', (_where, base, cookiePath) => {
  test('every page opens, keeps its links under the root, and survives a reload', async () => {
    const page = await signIn(base())
    expect(await page.context().cookies()).toMatchObject([{ path: cookiePath, httpOnly: true }])
    for (const [label, path, shown] of [
      ['Problems', '/problems', 'Latest thread'],
      ['Routes', '/routes', 'mediator'],
      ['Agents', '/agents', 'mediator'],
      ['Protocols', '/protocols', 'offer-credential'],
      ['Alerts', '/alerts', 'Open thread'],
      ['Set up', '/setup', `target: '${base()}/v1/reports'`],
      ['Threads', '/', 'failed/offer'],
    ] as const) {
      await page.getByRole('navigation', { name: 'Main' }).getByRole('link', { name: label }).click()
      await page.locator('main').getByText(shown).filter({ visible: true }).first().waitFor()
      expect(page.url()).toBe(base() + path)
      const links = await page.locator('a').evaluateAll((all) => all.map((link) => (link as HTMLAnchorElement).href))
      expect(links.filter((link) => !link.startsWith(`${base()}/`))).toEqual([])
    }
    expect(await page.evaluate(() => performance.getEntriesByType('navigation')[0]?.name)).toBe(`${base()}/`)

    const liveId = randomUUID()
    await page.getByRole('button', { name: /^Live/ }).waitFor()
    await post(offer(liveId))
    await page.getByRole('link', { name: liveId }).first().click()
    await page.reload()
    await shownId(page).toEqual([liveId])

    const download = page.waitForEvent('download')
    await page.getByTitle('Download them as NDJSON').click()
    expect((await text(await (await download).createReadStream())).trim().split('\n')).toHaveLength(3)

    await page.getByRole('button', { name: 'Sign out' }).click()
    await page.getByLabel('Read token').waitFor()
    expect(await page.context().cookies()).toEqual([])
  })

  test('the live stream tells of a new thread', async () => {
    const { body } = await fetch(`${base()}/api/live`, { headers: { authorization: `Bearer ${READ_TOKEN}` } })
    const id = randomUUID()
    await post(offer(id))
    let events = ''
    for await (const chunk of body!.pipeThrough(new TextDecoderStream())) if ((events += chunk).includes(id)) break
    expect(events).toContain(`"${id}"`)
  })

  test('the OpenAPI document leads to the routes', async () => {
    const url = `${base()}/api/openapi.json`
    const { servers } = await (await fetch(url, { headers: { authorization: `Bearer ${READ_TOKEN}` } })).json()
    expect(servers.map((server: { url: string }) => new URL(server.url, url).href)).toEqual([`${base()}/`, publicUrl])
  })
})

test('a link opens its thread and its reports, whatever the id', async () => {
  const page = await signIn(publicUrl)
  for (const id of IDS) {
    await page.goto(publicUrl + threadLink(id))
    await shownId(page).toEqual([id])
    await page.getByRole('button', { name: 'receives message' }).click()
    await page.getByText('"msg_id"').waitFor()
  }
  // The address now holds the longest id twice, and the longest handler.
  await page.reload()
  await page.getByRole('link', { name: LONGEST_HANDLER }).click()
  await page.getByText('Handling time').first().waitFor()
})

test('a URL is taken up to its limit, by both threads', async () => {
  const read = (url: string, ids: number): Promise<Response> =>
    fetch(`${url}/api/threads?${new URLSearchParams({ id: LONGEST_ID, pad: LONGEST_ID.repeat(ids - 1) })}`, {
      headers: { authorization: `Bearer ${READ_TOKEN}` },
    })
  expect(await (await read(publicUrl, 7)).json()).toMatchObject({ threads: [{ id: LONGEST_ID }] })
  const refused = await read(collector.url, 8)
  expect([refused.status, (await refused.json()).error]).toEqual([431, expect.stringContaining('128 KiB')])
})

test("an alert's link opens its thread", async () => {
  await expect.poll(() => hook.taken()).not.toEqual([])
  const { url } = hook.taken()[0]!
  expect(url).toBe(`${publicUrl}/threads/failed%2Foffer`)
  await shownId(await signIn(url)).toEqual(['failed/offer'])
})

test('the commands take the public URL, and any id', async () => {
  const flags = ['--url', publicUrl, '--read-token', READ_TOKEN, '--ingest-token', INGEST_TOKEN]
  const run = async (args: string[], input?: string): Promise<string> => {
    const { code, stdout, stderr } = await runCommand([...args, ...flags], input)
    expect(code, stderr).toBe(0)
    return stdout
  }
  for (const id of ['a//b/reports', '..', LONGEST_ID]) expect(JSON.parse(await run(['show', id, '--json'])).id).toBe(id)
  expect(JSON.parse(await run(['export', LONGEST_ID])).msg_id).toBe(LONGEST_ID)
  // Past nginx's default limit for a body.
  const padded = Array.from({ length: 8 }, (_, index) => wireReport(`old-${index}`, 'bob', { more: 'x'.repeat(2e5) }))
  expect(await run(['import', '-'], padded.map((report) => JSON.stringify(report)).join('\n'))).toContain('8 reports')
})

test('the plugin reports to a target under the path', async () => {
  const tracer = new Tracer({ handler: 'bob', target: `${publicUrl}/v1/reports`, token: INGEST_TOKEN, reportAll: true })
  tracer.receiving({ '@id': 'from-plugin', '@type': 'https://didcomm.org/trust_ping/1.0/ping' }).ok()
  await tracer.shutdown()
  await collector.settle()
  expect(await collector.get('/api/threads/from-plugin')).toMatchObject({ id: 'from-plugin' })
})

test('the API is not served under the path, and says so to a proxy that leaves it on', async () => {
  const response = await fetch(`${collector.url}${PATH}/api/threads`)
  expect([response.status, (await response.json()).error]).toEqual([404, expect.stringContaining(`take ${PATH} off`)])
})
