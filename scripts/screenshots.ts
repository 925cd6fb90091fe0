// Makes the manual's pictures from the demo: node --import tsx scripts/screenshots.ts
import { spawn } from 'node:child_process'
import { randomUUID } from 'node:crypto'
import { once } from 'node:events'
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'
import type { AlertPage } from '../collector/features/alerts/model/schemas.ts'
import type { ThreadPage } from '../collector/threads/read/schemas.ts'
import { launchChromium } from './chromium.ts'

/** Long enough for threads to stall, and for the histogram and the usual times to fill. */
const PLAY_MS = 60_000
/** How much longer the demo may take to come to each part of its story. */
const PATIENCE_MS = 400_000
const WIDTH = 1280

const [readToken, proxySecret] = [randomUUID(), randomUUID()]
const AS_PLATFORM = { authorization: `Bearer ${readToken}` }
const AS_HELP_DESK = {
  'x-didtrace-proxy-secret': proxySecret,
  'x-forwarded-user': 'helpdesk@ops.example',
  'x-forwarded-groups': 'helpdesk',
}
const access = { proxy: { secret: proxySecret }, grants: [{ group: 'helpdesk', role: 'viewer' }] }
const folder = mkdtempSync(join(tmpdir(), 'didtrace-screenshots-'))
const config = join(folder, 'didtrace.json')
writeFileSync(config, JSON.stringify({ 'read-token': readToken, access }))

const browser = await launchChromium()
const demo = spawn('npm', ['run', 'demo', '--', '--port', '0', '--config', config], {
  stdio: ['ignore', 'pipe', 'inherit'],
})
const ended = once(demo, 'close')

async function dashboardUrl(): Promise<string> {
  for await (const line of createInterface(demo.stdout)) {
    const url = /^Dashboard: (\S+)/.exec(line)?.[1]
    if (url) return url
  }
  throw new Error('The demo ended before it started a collector.')
}

async function read<Body>(url: string): Promise<Body> {
  return (await (await fetch(url, { headers: AS_PLATFORM })).json()) as Body
}

async function waitFor<Body>(url: string, isThere: (body: Body) => boolean): Promise<void> {
  for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(2000))
    if (isThere(await read<Body>(url))) return
  throw new Error(`The demo did not come to what ${url} should show.`)
}

interface Picture {
  name: string
  height: number
  /** A selector for what must be on the page. */
  shows: string
  /** Who is looking. */
  headers?: Record<string, string>
}

async function take(url: string, { name, height, shows, headers = AS_PLATFORM }: Picture): Promise<void> {
  const page = await browser.newPage({ viewport: { width: WIDTH, height }, extraHTTPHeaders: headers })
  await page.goto(url)
  await page.locator(shows).first().waitFor()
  await sleep(1000)
  await page.screenshot({ path: `docs/images/${name}.png` })
  await page.close()
  console.log(`docs/images/${name}.png`)
}

try {
  const url = await dashboardUrl()
  demo.stdout.resume()
  console.log(`Letting the demo play at ${url}, through an outage and a release`)
  await sleep(PLAY_MS)
  await waitFor<AlertPage>(`${url}/api/alerts?state=firing`, ({ alerts }) => alerts.some(({ endpoint }) => endpoint))

  const failed = await read<ThreadPage>(`${url}/api/threads?status=error&q=revocation`)
  const [thread] = failed.threads
  if (!thread) throw new Error('The demo had no failed issuance to show.')
  await take(`${url}/problems`, { name: 'problems', height: 720, shows: 'article' })
  await take(`${url}/routes`, { name: 'routes', height: 830, shows: '.node.silent' })
  await take(`${url}/threads/${thread.id}`, { name: 'thread', height: 1020, shows: '.bar.handling' })
  await take(`${url}/history?tag=user=471`, { name: 'history', height: 560, shows: 'ol li' })
  await take(`${url}/setup`, { name: 'setup', height: 600, shows: 'pre' })
  await take(`${url}/?tenant=acme`, { name: 'tenant', height: 640, shows: 'rect[data-tone]' })
  await take(`${url}/alerts`, { name: 'viewer', height: 480, shows: 'article', headers: AS_HELP_DESK })
  await take(url, { name: 'sign-in', height: 420, shows: 'form', headers: {} })
  await take(`${url}/agents`, { name: 'agents', height: 560, shows: 'tbody tr' })

  await waitFor<ThreadPage>(`${url}/api/threads?release=1.1.0&limit=30`, ({ next }) => next !== null)
  await take(`${url}/protocols?range=15m`, { name: 'protocols', height: 900, shows: 'table' })
} finally {
  await browser.close()
  demo.kill()
  await ended
  rmSync(folder, { recursive: true })
}
