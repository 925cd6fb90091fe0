import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest'
import { startCollector, type Collector } from '../support/collector.ts'
import { offerReports, swallowedOffers } from '../support/offers.ts'
import { wireReport } from '../support/reports.ts'
import { seriousFindings, texts, useBrowser } from './tab.ts'
import { AWKWARD_ID, journey, LONG_DID, MARKUP, traffic } from './traffic.ts'

const open = useBrowser()
let collector: Collector

beforeAll(async () => {
  collector = await startCollector({ args: ['--stall-after', '1s'] })
  await collector.post(traffic)
  await collector.settle()
  await vi.waitUntil(async () => (await collector.get('/api/threads/queued-offer')).status === 'stalled', 30_000)
  await vi.waitUntil(async () => (await collector.get('/api/agents')).agents.length > 4, 30_000)
})
afterAll(() => collector?.stop())

describe('every page', () => {
  const awkward = `/threads/${encodeURIComponent(AWKWARD_ID)}`
  const hop = new URLSearchParams({ hop: `receive::${LONG_DID}:${AWKWARD_ID}` })

  test.each([
    ['problems', '/problems', '<img src=x'],
    ['the list', '/', MARKUP],
    ['a thread', '/threads/slow-issuance', 'child thread'],
    ['a hop of a hostile thread', `${awkward}?${hop}`, '"msg_id"'],
    ['routes', '/routes', MARKUP],
    ['agents', '/agents', MARKUP],
    ['an agent', `/agents?handler=${LONG_DID}`, 'Handling time'],
    ['protocols', '/protocols', 'offer-credential'],
    ['alerts', '/alerts', 'wallet is locked'],
    ['set-up', '/setup', 'Recently rejected'],
  ])('%s is accessible in both themes, fits 400 px, and keeps report text as text', async (_name, path, text) => {
    const page = await open(collector.url + path)
    await page.getByText(text).filter({ visible: true }).first().waitFor()
    for (const [width, colorScheme] of [
      [1360, 'light'],
      [400, 'dark'],
    ] as const) {
      await page.setViewportSize({ width, height: 900 })
      await page.emulateMedia({ colorScheme })
      await expect.poll(() => page.evaluate(() => document.documentElement.scrollWidth)).toBe(width)
      expect(await seriousFindings(page)).toEqual([])
    }
    expect(await page.locator('main img, main script').count()).toBe(0)
  })

  test('is served under a policy that lets no inline script run', async () => {
    const page = await open(collector.url, { allow: /Content Security Policy/ })
    await page.evaluate((markup) => document.body.insertAdjacentHTML('beforeend', markup), MARKUP)
    await page.waitForFunction(() => document.querySelector<HTMLImageElement>('body > img')?.complete)
    expect(await page.title()).toContain('didtrace')
  })

  test('remembers the theme and the time zone', async () => {
    const page = await open(`${collector.url}/threads/usual-1`, { timezoneId: 'Asia/Tokyo', colorScheme: 'light' })
    const started = page.locator('dd time').first()
    await texts(started).toEqual([expect.stringContaining('18:59:59.996')])
    await page.getByRole('button', { name: 'Local time' }).click()
    await page.getByRole('button', { name: 'Switch theme' }).click()
    await page.reload()
    await texts(started).toEqual([expect.stringContaining('09:59:59.996')])
    expect(await page.evaluate(() => getComputedStyle(document.documentElement).colorScheme)).toBe('dark')
  })
})

test('an edge of the route graph leads to its threads', async () => {
  const page = await open(`${collector.url}/routes`)
  await page.getByRole('link', { name: /^faber to bob/ }).click()
  await texts(page.locator('tbody code')).toEqual(['skewed'])
})

test('an agent shows what it has queued, its clock offset, and its reports that have no thread', async () => {
  const page = await open(`${collector.url}/agents?sort=queued`)
  await texts(page.locator('tbody tr:first-child strong')).toEqual(['mediator'])
  await texts(page.getByRole('row', { name: /^bob/ })).toEqual([expect.stringContaining('5 s behind')])
  await page.getByRole('link', { name: 'alice' }).click()
  await page.locator('summary', { hasText: 'ERR (could not decrypt)' }).click()
  await texts(page.locator('details pre')).toEqual([expect.stringContaining('"handler": "alice"')])
})

test('a mediator lists what waits by recipient, and leads to that connection’s history', async () => {
  const page = await open(`${collector.url}/agents?handler=mediator`)
  const waiting = page.getByRole('table', { name: 'Waiting for pickup' })
  await texts(waiting.locator('tbody tr')).toEqual([expect.stringMatching(/^mediator-to-alice 1 \d+ \w+/)])
  await waiting.getByRole('link', { name: 'mediator-to-alice' }).click()
  await texts(page.getByRole('list', { name: 'History' }).getByRole('listitem')).toEqual([
    expect.stringContaining('Waiting at mediator'),
  ])
})

test('a funnel shows where threads drop out, and leads to them', async () => {
  const page = await open(`${collector.url}/protocols`)
  const steps = page.getByRole('table', { name: 'Steps of issue-credential/2.0' })
  await texts(steps.locator('.count:first-child')).toEqual(['9', '6', '6', '6'])
  await texts(steps.locator('tbody tr:first-child .stopped')).toEqual(['2 Stalled 1 Error'])
  await page.locator('section', { has: steps }).locator('header').getByRole('link', { name: '1 Error' }).click()
  await texts(page.locator('tbody code')).toEqual(['failed-offer'])
})

describe('the list', () => {
  test('finds a thread by a hop id or by outcome text, from the keyboard', async () => {
    const page = await open(collector.url)
    await page.getByRole('table').waitFor()
    await page.keyboard.press('/')
    await page.keyboard.insertText('usual-2-i.1')
    await texts(page.locator('tbody code')).toEqual(['usual-2'])
    await page.getByRole('searchbox').fill('wallet is locked')
    await texts(page.locator('tbody code')).toEqual(['failed-offer'])
    await page.locator('tbody a').press('Enter')
    await texts(page.getByRole('region', { name: 'Verdict' })).toEqual([
      expect.stringMatching(/^Error .*wallet is locked/),
    ])
    await page.goBack()
    expect(await page.getByRole('searchbox').inputValue()).toBe('wallet is locked')
  })

  test('keeps its filters in the address', async () => {
    const page = await open(collector.url)
    await page.getByRole('button', { name: /^Stalled/ }).click()
    await page.getByLabel('Protocol', { exact: true }).selectOption('issue-credential')
    await page.getByLabel('Handler').selectOption('alice')
    await page.reload()
    await texts(page.locator('tbody code')).toEqual(['orphan-offer'])
    await page.getByRole('link', { name: 'Clear', exact: true }).click()
    await page.getByLabel('Duration').selectOption('30000')
    await texts(page.locator('tbody code')).toEqual(['slow-issuance'])
  })

  test('narrows the time to what is brushed', async () => {
    const page = await open(`${collector.url}/?range=1h`)
    const box = (await page.getByRole('img', { name: /by status over time/ }).boundingBox())!
    await page.mouse.move(box.x + box.width / 4, box.y + 40)
    await page.mouse.down()
    await page.mouse.move(box.x + box.width / 2, box.y + 40)
    await page.mouse.up()
    await page.getByText('No thread matches').waitFor()
    const { from, to } = Object.fromEntries(new URL(page.url()).searchParams)
    expect((Date.parse(to!) - Date.parse(from!)) / 3_600_000).toBeCloseTo(0.28, 1)
  })

  test('reads a typed time in the reader’s zone', async () => {
    const page = await open(collector.url, { timezoneId: 'Asia/Tokyo' })
    await page.getByLabel('Time', { exact: true }).selectOption('custom')
    await page.getByLabel('From').fill('2020-01-02T09:00')
    await page.getByRole('button', { name: 'Apply' }).click()
    await expect.poll(() => new URL(page.url()).searchParams.get('from')).toBe('2020-01-02T00:00:00.000Z')
  })

  test('says why the collector refused a filter', async () => {
    const page = await open(`${collector.url}/?from=yesterday`, { allow: /status of 400/ })
    await texts(page.getByRole('alert')).toEqual([expect.stringContaining('ISO 8601')])
  })
})

describe('a thread', () => {
  const HOPS = '[aria-label="Hops over time"] button'

  test('opens from the list with its verdict, its parties and its hops in order', async () => {
    const page = await open(collector.url)
    await page.getByRole('link', { name: 'usual-1' }).click()
    const hops = page.getByRole('group', { name: 'Sequence diagram' }).getByRole('button')
    await hops.first().waitFor()
    expect(await hops.evaluateAll((all) => all.map((hop) => hop.ariaLabel))).toEqual([
      'faber sends offer-credential: OK',
      'mediator forwards offer-credential: OK',
      'alice receives offer-credential: OK',
      'alice sends request-credential: OK',
      'faber receives request-credential: OK',
      'faber sends issue-credential: OK',
      'mediator forwards issue-credential: OK',
      'alice receives issue-credential: OK',
      'alice sends ack: OK',
      'faber receives ack: OK',
    ])
    await texts(page.getByRole('region', { name: 'Verdict' })).toEqual([
      expect.stringMatching(/^OK Completed in 138 ms\. issuer faber \S+ holder alice \S+$/),
    ])
  })

  test('shows a hop’s reports as they came, and gives the keyboard back', async () => {
    const page = await open(`${collector.url}/threads/failed-offer`)
    const hop = page.getByRole('button', { name: 'alice receives offer-credential: ERR' })
    await hop.press('Enter')
    await texts(page.locator('pre')).toEqual([expect.stringContaining('"vendor_field": "kept as sent"')])
    await page.keyboard.press('Escape')
    await texts(page.locator('pre')).toEqual([])
    expect(await hop.evaluate((element) => element === document.activeElement)).toBe(true)
  })

  test('folds a long wait, and shows its child, its webhook and the usual times', async () => {
    const page = await open(`${collector.url}/threads/slow-issuance`)
    await texts(page.getByRole('group', { name: 'Sequence diagram' })).toEqual([
      expect.stringMatching(
        /offer-credential.*Webhook issue_credential.*request-presentation child thread.*waited 5 min.*Slow: 5 min usually 36 ms/,
      ),
    ])
    expect((await page.locator('.bar.handling').first().boundingBox())!.width).toBeGreaterThan(8)
    await page.getByLabel('Related threads').uncheck()
    await expect.poll(() => page.locator(HOPS).count()).toBe(10)
  })

  test('names a parent that nobody reported', async () => {
    const page = await open(`${collector.url}/threads/orphan-offer`)
    await page.getByText('untraced-invitation').waitFor()
    await page.getByText('owes').last().waitFor()
  })

  test('switches between corrected and reported clocks', async () => {
    const page = await open(`${collector.url}/threads/skewed`)
    const receiptLead = (): Promise<number> =>
      page
        .locator('.bar.handling')
        .evaluateAll(([sent, got]) => sent!.getBoundingClientRect().x - got!.getBoundingClientRect().x)
    await page.locator(HOPS).first().waitFor()
    expect(await receiptLead()).toBeLessThanOrEqual(0)
    await page.getByRole('button', { name: 'As reported' }).click()
    expect(await receiptLead()).toBeGreaterThan(100)
  })

  test('is downloaded as JSON and copied as Mermaid', async () => {
    const page = await open(`${collector.url}/threads/queued-offer`, {
      permissions: ['clipboard-read', 'clipboard-write'],
    })
    const [download] = await Promise.all([page.waitForEvent('download'), page.getByText('Download JSON').click()])
    const text = Buffer.concat(await (await download.createReadStream()).toArray()).toString()
    expect(JSON.parse(text)).toEqual(await collector.get('/api/threads/queued-offer'))
    await page.getByRole('button', { name: 'Copy as Mermaid' }).click()
    await expect.poll(() => page.evaluate(() => navigator.clipboard.readText())).toContain('p0->>p1: offer-credential')
  })
})

// The tests above count threads, so those that add some come last.
describe('with a mediator that swallows every offer', () => {
  const RELAY = 'https://relay.example'
  const SENTENCE =
    /^https:\/\/relay\.example has answered none of 60 threads since .*; before that, 95% were answered\.$/

  beforeAll(async () => {
    await collector.post(swallowedOffers())
    await collector.settle()
  })

  test('its dashed node and its alert name it, and the two other endpoints raise nothing', async () => {
    const page = await open(`${collector.url}/routes`)
    const peers = page.locator('.node.peer')
    await texts(peers).toEqual([
      'https://north.example 100 threads · 95% answered reply in 2 s · 0 failed',
      `${RELAY} 100 threads · 38% answered Silent · reply in 2 s · 0 failed`,
      'https://south.example:8443 100 threads · 95% answered reply in 2 s · 0 failed',
    ])
    const relay = peers.filter({ hasText: RELAY })
    expect(await relay.evaluate((node) => getComputedStyle(node).borderStyle)).toBe('dashed')
    expect(await relay.getAttribute('href')).toBe(`/?${new URLSearchParams({ endpoint: RELAY })}`)
    expect(await seriousFindings(page)).toEqual([])

    await page.getByRole('link', { name: 'Problems' }).click()
    await page.getByRole('article', { name: SENTENCE }).getByRole('link', { name: 'Alert firing' }).click()
    await texts(page.locator('article[aria-current] h2')).toEqual([expect.stringContaining(RELAY)])
    await texts(page.getByRole('article').filter({ hasText: /\w\.example/ })).toEqual([
      expect.stringContaining('rule: silent-endpoint'),
    ])
  })

  test('the problem names its endpoint, and leads to its threads, each of which leads back', async () => {
    const page = await open(`${collector.url}/problems?range=1h`)
    const problem = page.getByRole('article', { name: SENTENCE })
    await texts(problem).toEqual([expect.stringMatching(/^Active .* 60% of 100 threads sent there/)])
    await problem.getByRole('link', { name: '60 threads' }).click()
    await page.getByRole('heading', { name: '60 threads' }).waitFor()
    await page.getByRole('link', { name: `Remove filter: Problem: ${RELAY}` }).waitFor()
    await texts(page.locator('tbody tr').first()).toEqual([
      expect.stringMatching(/^Stalled .* issuer https:\/\/relay\.example .* stuck \d+ (s|min)/),
    ])

    await page.locator('tbody a').first().click()
    await page.getByRole('group', { name: 'Sequence diagram' }).getByText(RELAY).waitFor()
    await page.getByRole('region', { name: 'Verdict' }).getByText('Stuck for').waitFor()
    await page.getByText('One of 60 threads with this problem.').waitFor()
    await page.getByRole('link', { name: 'See the problem' }).click()
    await texts(page.locator('article[aria-current] h2')).toEqual([expect.stringMatching(SENTENCE)])
  })

  test('a problem is muted and unmuted, and a silence for everything asks first', async () => {
    const page = await open(`${collector.url}/problems`)
    const problem = page.getByRole('article', { name: SENTENCE })
    await problem.getByRole('button', { name: 'Mute' }).click()
    await page
      .getByRole('dialog')
      .getByText(/It matches 1 of/)
      .waitFor()
    await page.getByRole('dialog').getByRole('button', { name: 'Mute' }).click()
    await problem.getByRole('button', { name: 'Unmute' }).click()
    await problem.getByRole('button', { name: 'Mute', exact: true }).waitFor()

    await page.goto(`${collector.url}/alerts`)
    await page.getByRole('button', { name: 'New silence' }).click()
    await page.getByRole('dialog').getByRole('button', { name: 'Silence' }).click()
    await page.getByRole('button', { name: 'Silence anyway' }).waitFor()
    expect(await collector.get('/api/silences')).toEqual({ silences: [] })
  })

  test('Protocols adds up the results of the last 30 days, and last month has none', async () => {
    const page = await open(`${collector.url}/protocols?range=30d`)
    const row = page.getByRole('table', { name: 'Results by protocol' }).getByRole('row', { name: 'issue-credential' })
    const [{ completed }] = (await collector.get('/api/results?step=all&protocol=issue-credential')).results
    await texts(row).toEqual([expect.stringMatching(`^issue-credential \\d+ ${completed} 76%`)])
    await page.getByLabel('Time', { exact: true }).selectOption('Last month')
    await row.waitFor({ state: 'detached' })
  })
})

describe('with crowds of wallets and endpoints', () => {
  const chat = (id: string, route: string[]) => journey({ id, thread: id, type: 'basicmessage/1.0/message', route })
  const fields = { connection_id: 'to-ann', record_id: 'cred-ex-1', tags: { ticket: 'HELP-12' } }

  beforeAll(async () => {
    await collector.post([
      ...Array.from({ length: 30 }, (_, n) => [
        ...offerReports({ id: `small-${n}`, endpoint: `https://e${n}.example`, atMs: 0, isAnswered: true }),
        ...chat(`crowd-${n}`, ['issuer', `wallet-${n}`]),
      ]).flat(),
      ...['ann-1', 'ann-2'].flatMap((id) =>
        offerReports({ id, endpoint: 'https://e0.example', atMs: 0, isAnswered: true, fields }),
      ),
      ...[...chat('there', ['issuer', 'mediator']), ...chat('back', ['mediator', 'issuer'])],
      wireReport('refused.0', 'issuer', { endpoint: 'https://gone.example', outcome: 'ERR (connection refused)' }),
    ])
    await collector.settle()
  })

  test('Routes folds the healthy ones, and draws two directions as one edge until it is selected', async () => {
    const page = await open(`${collector.url}/routes`)
    const graph = page.getByRole('region', { name: 'Graph of the routes' })
    await graph.getByRole('link', { name: /^Small agents \d+ agents/ }).waitFor()
    await graph.getByRole('link', { name: /^https:\/\/gone\.example .* 1 failed$/ }).waitFor()
    expect(await page.getByText('https://e29.example').count()).toBe(0)
    await graph.getByRole('button', { name: /^29 more endpoints/ }).click()
    await graph.getByRole('button', { name: /^issuer and mediator, both ways: 2/ }).press('Enter')
    await page.reload()
    await page.getByText('https://e29.example').waitFor()
    expect(await seriousFindings(page)).toEqual([])
    await graph.getByRole('link', { name: /^mediator issuer 1/ }).click()
    await texts(page.locator('tbody code')).toEqual(['back'])
  })

  test('a tag finds a thread, which shows each id once and leads to the others on its connection', async () => {
    const page = await open(`${collector.url}/?q=HELP-12`)
    await page.getByRole('link', { name: 'ann-1' }).click()
    const details = page.getByRole('complementary', { name: 'Details' })
    await texts(details.locator('code')).toEqual(['cred-ex-1', 'to-ann', 'HELP-12'])
    await details.getByRole('link', { name: 'https://e0.example' }).waitFor()
    await details.getByRole('link', { name: 'to-ann' }).click()
    await page.getByRole('heading', { name: '2 exchanges' }).waitFor()
  })
})
