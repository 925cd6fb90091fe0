// Makes the README's pictures from the demo: node --import tsx scripts/screenshots.ts
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { setTimeout as sleep } from 'node:timers/promises'
import type { AlertPage } from '../collector/features/alerts/model/schemas.ts'
import type { ThreadPage } from '../collector/threads/read/schemas.ts'
import { launchChromium } from './chromium.ts'

/** Long enough for threads to stall, and for the histogram and the usual times to fill. */
const PLAY_MS = 60_000
/** How much longer the demo's mediator may take to go silent and raise its alert. */
const OUTAGE_WITHIN_MS = 300_000
const WIDTH = 1280

const browser = await launchChromium()
const demo = spawn('npm', ['run', 'demo', '--', '--port', '0'], { stdio: ['ignore', 'pipe', 'inherit'] })
const ended = once(demo, 'close')

async function dashboardUrl(): Promise<string> {
  for await (const line of createInterface(demo.stdout)) {
    const url = /^Dashboard: (\S+)/.exec(line)?.[1]
    if (url) return url
  }
  throw new Error('The demo ended before it started a collector.')
}

async function waitForOutage(url: string): Promise<void> {
  for (const deadline = Date.now() + OUTAGE_WITHIN_MS; Date.now() < deadline; await sleep(1000)) {
    const { alerts } = (await (await fetch(`${url}/api/alerts?state=firing`)).json()) as AlertPage
    if (alerts.some(({ endpoint }) => endpoint)) return
  }
  throw new Error('The demo raised no alert about a silent endpoint.')
}

try {
  const url = await dashboardUrl()
  demo.stdout.resume()
  console.log(`Letting the demo play at ${url} until its mediator has gone silent`)
  await sleep(PLAY_MS)
  await waitForOutage(url)

  const failed = (await (await fetch(`${url}/api/threads?status=error&q=revocation`)).json()) as ThreadPage
  const [thread] = failed.threads
  if (!thread) throw new Error('The demo had no failed issuance to show.')

  const pictures = [
    { name: 'problems', path: '/problems', height: 720, colorScheme: 'light', shows: 'article' },
    { name: 'routes', path: '/routes', height: 830, colorScheme: 'light', shows: '.node.silent' },
    { name: 'thread', path: `/threads/${thread.id}`, height: 1020, colorScheme: 'light', shows: '.bar.handling' },
    { name: 'threads', path: '/', height: 800, colorScheme: 'dark', shows: 'rect[data-tone]' },
  ] as const
  for (const { name, path, height, colorScheme, shows } of pictures) {
    const page = await browser.newPage({ viewport: { width: WIDTH, height }, colorScheme })
    await page.goto(url + path)
    await page.locator(shows).first().waitFor()
    await sleep(1000)
    await page.screenshot({ path: `docs/images/${name}.png` })
    console.log(`docs/images/${name}.png`)
  }
} finally {
  await browser.close()
  demo.kill()
  await ended
}
