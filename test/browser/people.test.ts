import { readFileSync } from 'node:fs'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { startCollector, type Collector } from '../support/collector.ts'
import { others, person } from '../support/person.ts'
import { wireReport } from '../support/reports.ts'
import { seriousFindings, texts, useBrowser } from './tab.ts'
import { journey } from './traffic.ts'

const LONG = 'issuer-of-the-ministry-of-transport-production'
const ENDPOINT = 'https://mediator.production.wallet-vendor.example:8443'
const PROOF = 'present-proof/2.0'
const open = useBrowser()
let collector: Collector

const message = (id: string, route: string[], atMs = 0) =>
  journey({ id, thread: id, type: 'basicmessage/1.0/message', route, atMs })

beforeAll(async () => {
  collector = await startCollector({ args: ['--stall-after', '1s'] })
})
afterAll(() => collector?.stop())

test('the set-up page says when the first report arrives', async () => {
  const page = await open(`${collector.url}/setup`)
  await page.getByText('Waiting for the first report').waitFor()
  await collector.post([
    ...person,
    ...others,
    ...Array.from({ length: 110 }, (_, n) => message(`busy-${n}`, ['*', `${LONG}-eu`])).flat(),
    ...Array.from({ length: 20 }, (_, n) => message(`small-${n}`, [`wallet-${n}`, `${LONG}-us`])).flat(),
    ...Array.from({ length: 10 }, (_, n) => message(`self-${n}`, ['*', '*'])).flat(),
    wireReport('far.0', 'tiny', { outcome: 'OK (delivered)' }),
    wireReport('far', `${LONG}-us`, { atMs: 9000 }),
    wireReport('out.0', '*', { outcome: 'OK (delivered)', endpoint: ENDPOINT }),
    wireReport('steps.0', 'quick', { elapsedMs: 48, type: `${PROOF}/presentation`, thread: 'steps' }),
    wireReport('steps.1', 'hub', { atMs: 5, outcome: 'OK (first pass)' }),
    wireReport('steps.2', 'hub', { atMs: 10, outcome: 'OK (second pass)' }),
    wireReport('steps', 'slow', {
      atMs: 4020,
      elapsedMs: 4000,
      type: `${PROOF}/presentation`,
      state: 'done',
      record_id: 'r',
    }),
    {
      handler: 'slow',
      thread_id: 'steps',
      str_time: '2026-03-01T10:00:04.030Z',
      outcome: 'OutboundTransportManager.DELIVER.START.http://c/topic/present_proof/',
    },
  ])
  await page.getByText('The first report has arrived').waitFor()
  await expect.poll(async () => (await collector.get('/api/threads/waiting')).status).toBe('stalled')
})

describe('one person', () => {
  test('is found by a search, and their history says what to tell them', async () => {
    const page = await open(`${collector.url}/?q=471`, { timezoneId: 'UTC' })
    await texts(page.getByRole('rowheader')).toEqual(['Exact matches', 'Partial matches'])
    await texts(page.getByText(/^Matches/)).toEqual([
      ...Array(3).fill('Matches tag user=471'),
      'Matches part of thread id x471x',
    ])
    await page.getByRole('link', { name: 'History of user=471' }).click()
    const lead = page.getByRole('region', { name: 'What to tell them' })
    await texts(lead.getByRole('heading')).toEqual([
      expect.stringMatching(/offered at .*10:02 and reached their wallet's mailbox/),
    ])
    const rows = page.getByRole('list', { name: 'History' }).getByRole('listitem')
    await texts(rows).toEqual(
      [
        /connection was made.*Found by connection/,
        /Its problem is still going on/,
        /declined/,
        /No answer/,
        /Waiting at mailbox/,
      ].map((pattern) => expect.stringMatching(pattern)),
    )
    await page.setViewportSize({ width: 400, height: 900 })
    await expect.poll(() => page.evaluate(() => document.documentElement.scrollWidth)).toBe(400)
    expect(await seriousFindings(page)).toEqual([])

    const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('Export redacted').click()])
    expect(download.suggestedFilename()).toBe('reports-redacted.ndjson')
    expect(
      readFileSync(await download.path(), 'utf8')
        .trim()
        .split('\n'),
    ).toHaveLength(person.length)

    await lead.getByRole('link').click()
    await page.getByRole('region', { name: 'Tags' }).getByRole('link').click()
    await page.getByRole('heading', { name: 'History of user=471' }).waitFor()
  })
})

describe('the list', () => {
  test('leads back page by page after a thread was opened, and Clear keeps the order', async () => {
    const page = await open(`${collector.url}/?sort=oldest&handler=*`)
    const firstId = page.locator('tbody code').first()
    const turn = async (name: string) => {
      const before = await firstId.innerText()
      await page.getByRole('button', { name }).click()
      await expect.poll(() => firstId.innerText()).not.toBe(before)
      return firstId.innerText()
    }
    const second = await turn('Next')
    await turn('Next')
    await page.locator('tbody a').first().click()
    await page.getByRole('region', { name: 'Verdict' }).waitFor()
    await page.goBack()
    expect(await turn('Previous')).toBe(second)
    await page.getByRole('link', { name: 'Clear', exact: true }).click()
    expect(new URL(page.url()).search).toBe('?sort=oldest')
  })

  test('shows what a dropped log touched, or says what it held', async () => {
    const page = await open(`${collector.url}/setup`)
    const choose = (report: object) =>
      page
        .locator('input[type=file]')
        .setInputFiles({ name: 'a.log', mimeType: 'text/plain', buffer: Buffer.from(JSON.stringify(report)) })
    await choose(wireReport('next-day.0', 'tiny', { thread: 'far', atMs: 86_400_000 }))
    await texts(page.locator('tbody code')).toEqual(['far'])
    await page.getByRole('link', { name: 'Set up' }).click()
    await choose({ handler: 'tiny', outcome: 'OK (started)', str_time: '2026-03-01T10:00:00Z' })
    await page.getByText('No conversation in these reports').waitFor()
  })
})

test('a thread shows its slow step widest, its record’s state, a quiet webhook, and each hop’s own reports', async () => {
  const page = await open(`${collector.url}/threads/steps/`)
  await texts(page.getByRole('list', { name: 'Parties' }).locator('.tag')).toEqual(['done', 'presentation-sent'])
  const waterfall = page.getByRole('region', { name: 'Waterfall' })
  expect(await waterfall.getByTitle('Webhook present_proof (start)').getAttribute('data-tone')).toBe('unconfirmed')
  expect(await waterfall.getByText('Folded gap').count()).toBe(0)

  await waterfall.getByRole('button', { name: /hub/ }).last().click()
  await texts(page.getByRole('region', { name: 'Hop' }).locator('pre')).toEqual([
    expect.stringContaining('second pass'),
  ])
})

describe('totals', () => {
  test('Routes finds the slowest leg in the fold, unfolds, and has times at 400 px', async () => {
    const page = await open(`${collector.url}/routes`)
    const graph = page.getByRole('region', { name: 'Graph of the routes' })
    await graph.getByTitle(/^\*: last to report/).waitFor()
    const ends = () =>
      graph.locator('.cut').evaluateAll((all) => all.map((one) => one.getAttribute('data-tail')).sort())
    await expect.poll(ends).toEqual(['tion-eu', 'tion-us'])
    expect(await graph.getByText(ENDPOINT).evaluate((name) => name.scrollWidth <= name.clientWidth)).toBe(true)
    const loopStartsAtNode = await graph.evaluate((section) => {
      const node = section.querySelector('a[title^="*:"]')!.getBoundingClientRect()
      const boxes = [...section.querySelectorAll('path.edge')].map((path) => path.getBoundingClientRect())
      return boxes.some(
        ({ top, left, right }) => Math.abs(top - node.bottom) < 3 && left > node.left && right < node.right,
      )
    })
    expect(loopStartsAtNode).toBe(true)

    const rows = page.getByRole('table', { name: 'Routes' }).locator('tbody tr')
    await page.setViewportSize({ width: 400, height: 900 })
    await page.getByRole('link', { name: 'Transit p95' }).click()
    await texts(rows.first()).toEqual([expect.stringMatching(/^tiny .* (8\.9\d*|9(\.0+)?) s$/)])
    expect((await rows.first().getByRole('cell').last().boundingBox())!.width).toBeGreaterThan(60)
    await page.goBack()
    await graph.getByTitle(/^Small agents/).click()
    await graph.getByTitle(/^wallet-1:/).waitFor()
  })

  test('a funnel’s step leads to the threads that stopped there', async () => {
    const page = await open(`${collector.url}/protocols`)
    await page
      .getByRole('table', { name: `Steps of ${PROOF}` })
      .getByRole('link', { name: 'request-presentation' })
      .click()
    await texts(page.locator('tbody code')).toEqual(['qr', 'declined'])
  })

  test('Agents blames the search, and not the window', async () => {
    await (await open(`${collector.url}/agents?range=1h&q=nobody`)).getByText('No name holds “nobody”').waitFor()
  })
})
