import { afterAll, beforeAll, expect, test } from 'vitest'
import { limits } from '../../collector/base/limits.ts'
import { startCollector, type Collector } from '../support/collector.ts'
import { wireReport } from '../support/reports.ts'
import { seriousFindings, texts, useBrowser } from './tab.ts'
import { issuance, longThread, MARKUP, offer } from './traffic.ts'

// These tests follow one collector from its empty start, and run in order.
const open = useBrowser()
let collector: Collector

beforeAll(async () => {
  collector = await startCollector()
})
afterAll(() => collector?.stop())

test('an empty collector explains set-up and refusals, and takes a dropped log', async () => {
  const page = await open(collector.url)
  await page.getByRole('button', { name: 'curl' }).click()
  await texts(page.locator('pre')).toEqual([expect.stringContaining(`curl ${collector.url}/v1/reports`)])

  const refusal = await fetch(`${collector.url}/v1/reports`, { method: 'POST', body: JSON.stringify({ note: MARKUP }) })
  await page.getByText((await refusal.json()).rejected[0].reason).waitFor()
  await page.getByText('<img src=x').waitFor()

  const log = ['starting up', ...issuance('dropped').map((report) => `INFO acapy.events ${JSON.stringify(report)}`)]
  const dataTransfer = await page.evaluateHandle((text) => {
    const transfer = new DataTransfer()
    transfer.items.add(new File(['fruit,price\nfig,2\n'], 'prices.csv'))
    transfer.items.add(new File([text], 'agent.log'))
    return transfer
  }, log.join('\n'))
  await page.dispatchEvent('main', 'drop', { dataTransfer })
  await page.getByText('fruit, price').waitFor()
  await page.getByText('Read 10 reports from agent.log. 1 line held none.').waitFor()
  await texts(page.locator('tbody code')).toEqual(['dropped'])
  await page.getByRole('link', { name: 'Remove filter: In the files just imported' }).waitFor()
  expect(await page.locator('tbody time').getAttribute('datetime')).toBe('2026-03-01T09:59:59.996Z')
  await page.getByLabel('By their own time').uncheck()
  await page.getByRole('columnheader', { name: 'First heard' }).waitFor()
})

test('Problems says that all is well, until a thread fails', async () => {
  const page = await open(`${collector.url}/problems`)
  await page.getByText('All is well').waitFor()
  await collector.post(offer('unwell', { ending: 'ERR (disk is full)' }))
  await page.getByRole('link', { name: 'Alert firing' }).click()
  await texts(page.locator('article[aria-current] h2')).toEqual(['disk is full'])
  await collector.post(offer('unwell', { atMs: 500 }))
  await page.locator('article[aria-current]').getByText('Resolved', { exact: true }).waitFor()
})

test('the list hides untroubled pickup until it is asked for', async () => {
  await collector.post([
    wireReport('poll', 'post-office', { type: 'messagepickup/2.0/status-request' }),
    wireReport('status.0', 'post-office', { thread: 'poll', type: 'messagepickup/2.0/status', atMs: 5 }),
  ])
  const page = await open(`${collector.url}/?handler=post-office`)
  await page.getByText('Only routine traffic').waitFor()
  await page.getByLabel('Routine pickup and mediation').check()
  await texts(page.locator('tbody code')).toEqual(['poll'])
  await page.getByRole('heading', { name: '1 thread' }).waitFor()
})

test('the list follows new threads unless it is paused', async () => {
  const [live, paused] = [await open(`${collector.url}/?q=live-`), await open(`${collector.url}/?q=live-`)]
  await collector.post(offer('live-1'))
  await texts(paused.locator('tbody code')).toEqual(['live-1'])
  await paused.getByRole('button', { name: 'Pause updates' }).click()
  for (const id of ['live-2', 'live-3']) {
    await collector.post(offer(id))
    await live.getByRole('link', { name: id }).waitFor()
  }
  expect(await paused.locator('tbody code').allInnerTexts()).toEqual(['live-1'])
  await paused.getByRole('button', { name: 'Resume updates' }).click()
  await texts(paused.locator('tbody code')).toEqual(['live-3', 'live-2', 'live-1'])
})

test('a thread’s page waits for its first report, and follows the rest', async () => {
  const page = await open(`${collector.url}/threads/awaited`, { allow: /status of 404/ })
  await page.getByText('No thread has this id').waitFor()
  await collector.post(offer('awaited'))
  await texts(page.getByRole('region', { name: 'Verdict' })).toEqual([expect.stringMatching(/^Pending/)])
  await collector.post(issuance('awaited'))
  await texts(page.getByRole('region', { name: 'Verdict' })).toEqual([expect.stringMatching(/^OK/)])
})

test('the list pages forwards and back', async () => {
  await collector.post(Array.from({ length: 53 }, (_, index) => offer(`paged-${index}`)).flat())
  await collector.settle()
  const page = await open(`${collector.url}/?q=paged-`)
  const ids = page.locator('tbody code')
  await texts(ids).toHaveLength(50)
  const first = await ids.allInnerTexts()
  await page.getByRole('button', { name: 'Next' }).click()
  await texts(ids).toHaveLength(3)
  expect(new Set([...first, ...(await ids.allInnerTexts())]).size).toBe(53)
  await page.getByRole('button', { name: 'Previous' }).click()
  await texts(ids).toEqual(first)
})

test('an error opens an alert, which is counted, acknowledged, silenced and resolved', async () => {
  const page = await open(`${collector.url}/alerts`)
  await page.getByText('Nothing is firing').waitFor()
  await collector.post(offer('alarming', { ending: 'ERR (wallet is locked)' }))
  await page.getByRole('link', { name: 'Alerts 1 firing' }).waitFor()

  const alert = page.getByRole('article', { name: 'wallet is locked' })
  await alert.getByRole('button', { name: 'Acknowledge' }).click()
  await alert.getByText('Acknowledged').waitFor()
  await alert.getByRole('button', { name: 'Silence' }).click()
  expect(await seriousFindings(page)).toEqual([])
  await page.getByLabel('Comment').fill('rotating keys')
  await page.getByLabel('Comment').press('Enter')
  await alert.getByText('Silenced until').waitFor()
  expect((await collector.get('/api/silences')).silences).toMatchObject([
    { handler: 'alice', comment: 'rotating keys' },
  ])
  await page.getByRole('button', { name: 'End now' }).click()
  await texts(page.getByText('Silenced until')).toEqual([])

  await collector.post(offer('alarming', { atMs: 500 }))
  await page.getByRole('button', { name: 'History' }).click()
  await alert.getByText('Resolved', { exact: true }).waitFor()
})

test('a thread past the limit says that it is cut short', async () => {
  await collector.post(
    Array.from({ length: limits.threadReports + 1 }, (_, atMs) => wireReport('endless.0', 'faber', { atMs })),
  )
  await collector.settle()
  const page = await open(`${collector.url}/threads/endless`)
  const { omittedReports } = await collector.get('/api/threads/endless')
  await page.getByText('This thread is cut short. It has 20,001 reports').waitFor()
  await page.getByText(`and ${omittedReports.toLocaleString('en')} report`).waitFor()
})

test('a long thread draws only the rows in view, and a finding leads to its hop at the far end', async () => {
  const reports = longThread('deep', 400)
  await collector.post([...reports.slice(0, -1), { ...reports.at(-1), outcome: 'ERR (out of disk)' }])
  await collector.settle()
  const page = await open(`${collector.url}/threads/deep`)
  await page.getByRole('button', { name: 'Show hop' }).first().click()
  await page.getByRole('button', { name: 'faber receives line-99: ERR', pressed: true }).waitFor()
  await texts(page.locator('pre')).toEqual([expect.stringContaining('out of disk')])
  for (const name of ['Sequence diagram', 'Hops over time']) {
    const diagram = page.getByRole('group', { name })
    await diagram.getByText('line-99').waitFor()
    expect(await diagram.getByRole('listitem').count()).toBeLessThan(60)
    await diagram.evaluate((view) => view.scrollTo(0, 0))
    await diagram.getByText('line-0').waitFor()
  }
})

test('a page says that the collector has gone, keeps what it had, and catches up', async () => {
  const page = await open(`${collector.url}/?q=live-`, { allow: /net::ERR_|status of 503/ })
  await texts(page.locator('tbody code')).toHaveLength(3)
  await collector.kill('SIGKILL')
  await page.getByText('Disconnected.').waitFor()
  await page.getByRole('button', { name: 'Reconnecting' }).waitFor()
  expect(await page.locator('tbody code').count()).toBe(3)
  collector = await collector.restart()
  await collector.post(offer('live-4'))
  await texts(page.locator('tbody code')).toHaveLength(4)
  await texts(page.getByRole('alert')).toEqual([])
})
