import { existsSync } from 'node:fs'
import axe from 'axe-core'
import type { Browser, BrowserContextOptions, Locator, Page } from 'playwright-core'
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest'
import { findChromium, launchChromium } from '../../scripts/chromium.ts'
import { needs } from '../support/needs.ts'

await needs(findChromium)

export type OpenTab = (url: string, options?: BrowserContextOptions & { allow?: RegExp }) => Promise<Page>

/**
 * Starts Chromium for one test file. A test fails if a tab that it opened logs an error (but those that it allows),
 * throws, or asks another host for anything.
 */
export function useBrowser(): OpenTab {
  let browser: Browser
  beforeAll(async () => {
    if (!existsSync('dist/dashboard/index.html')) throw new Error('The dashboard is not built. Run `npm run build`.')
    browser = await launchChromium()
  })
  afterAll(() => browser?.close())

  return async (url, { allow, ...options } = {}) => {
    const context = await browser.newContext({ viewport: { width: 1360, height: 900 }, ...options })
    const page = await context.newPage()
    const problems: string[] = []
    page.on('pageerror', (error) => problems.push(String(error)))
    page.on('console', (message) => {
      if (message.type() === 'error' && !allow?.test(message.text())) problems.push(message.text())
    })
    page.on('request', (request) => {
      if (new URL(request.url()).origin !== new URL(url).origin) problems.push(`Asked for ${request.url()}`)
    })
    onTestFinished(async () => {
      await context.close()
      expect(problems).toEqual([])
    })
    await page.goto(url)
    return page
  }
}

/** Polls the text of each match, with white space collapsed. */
export function texts(locator: Locator): ReturnType<typeof expect.poll<string[]>> {
  return expect.poll(async () => (await locator.allInnerTexts()).map((text) => text.replace(/\s+/g, ' ').trim()))
}

export async function seriousFindings(page: Page): Promise<string[]> {
  if (!(await page.evaluate(() => 'axe' in window))) await page.evaluate(axe.source)
  const { violations } = await page.evaluate<axe.AxeResults>('axe.run({ resultTypes: ["violations"], preload: false })')
  return violations
    .filter(({ impact }) => impact === 'serious' || impact === 'critical')
    .flatMap(({ id, nodes }) =>
      nodes.map(({ html, failureSummary }) => `${id}: ${html.slice(0, 200)} ${failureSummary}`),
    )
}
