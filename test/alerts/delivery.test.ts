import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest'
import { HOUR_MS, MINUTE_MS } from '../../collector/base/clock.ts'
import { alertLimits } from '../../collector/features/alerts/model/limits.ts'
import type { AlertPage, Delivery } from '../../collector/features/alerts/model/schemas.ts'
import { startTestEngine, type TestEngine } from '../support/engine.ts'
import { wireReport } from '../support/reports.ts'
import { failure } from './alerting.ts'
import { startHook, startMailbox, type Hook, type Mailbox } from './receivers.ts'

let running: TestEngine
let ruleCount = 0

beforeAll(async () => void (running = await startTestEngine({})))
afterAll(() => running.stop())

/** Restarts with these channels. A new rule leaves earlier tests' alerts out. */
function useChannels(channels: { name: string; [key: string]: unknown }[], { isNewRule = true } = {}): Promise<void> {
  if (isNewRule) ruleCount++
  const rule = { name: `rule-${ruleCount}`, when: 'error', channels: channels.map(({ name }) => name) }
  return running.restart({ alerts: { channels, rules: [rule], 'default-rules': false, 'resolve-after': '1y' } })
}

/** A receiver that notes when each request came, by the engine's clock. */
async function timedHook(answer: Hook['answer']): Promise<Hook & { gapsMs(): number[] }> {
  const hook = await startHook()
  onTestFinished(hook.stop)
  const times: number[] = []
  hook.answer = (request) => (times.push(running.clock.elapsedMs()), answer(request))
  return Object.assign(hook, { gapsMs: () => times.slice(1).map((atMs, index) => atMs - times[index]!) })
}

async function mailboxFor(name: string, login = ''): Promise<[Mailbox, { name: string }]> {
  const mailbox = await startMailbox(login ? 'right' : undefined)
  onTestFinished(mailbox.stop)
  const parties = { from: 'didtrace@example.org', to: ['ann@example.org', 'bob@example.org'] }
  return [mailbox, { name, ...{ type: 'mail', url: mailbox.url.replace('//', `//${login}`), ...parties } }]
}

const fail = (...names: string[]): Promise<void> => running.post(names.map((name) => failure(name, name)))
const recover = (...names: string[]): Promise<void> =>
  running.post(names.map((name) => wireReport(name, name, { atMs: 9 })))
const warnings = async (): Promise<string> => (await running.engine.health()).warnings.join()

async function deliveriesOf(handler: string): Promise<Delivery[]> {
  return (await running.get<AlertPage>(`/api/alerts?handler=${handler}`)).alerts[0]?.deliveries ?? []
}

/** Polls, and moves the clock on each time. */
function inSteps<Value>(ms: number, read: () => Value): ReturnType<typeof expect.poll<Value>> {
  return expect.poll(() => (running.clock.advance(ms), read()), { interval: 10 })
}

it('backs far off from a permanent refusal, says what to mend, and delivers once it is mended', async () => {
  let status = 410
  const slack = await timedHook(() => status)
  slack.answerBody = 'channel_is_archived'
  await useChannels([{ name: 'archived', type: 'slack', url: `${slack.url}/s3cret` }])
  await fail('ash')
  await expect.poll(warnings).toMatch(/"archived" is failing and needs mending: .* 410; the Slack channel is archived/)
  await fail('birch')
  await inSteps(10_000, () => slack.requests.length).toBeGreaterThan(2)
  expect(slack.gapsMs()[0]).toBeGreaterThan(0.75 * MINUTE_MS)
  expect(slack.gapsMs()[1]).toBeGreaterThan(1.5 * MINUTE_MS)
  expect(JSON.stringify([await warnings(), await deliveriesOf('ash')])).not.toContain('s3cret')

  status = 200
  await inSteps(MINUTE_MS, warnings).not.toContain('archived')
  await inSteps(1000, () => deliveriesOf('birch')).toMatchObject([{ state: 'sent' }])
})

it('does not log in again for most of a minute after a wrong password', async () => {
  const [mailbox, channel] = await mailboxFor('locked', 'ops:wrong@')
  await useChannels([channel])
  const startedAtMs = running.clock.elapsedMs()
  await fail('cedar', 'daisy', 'elm')
  await expect.poll(warnings).toContain('SMTP 535; check them')
  await inSteps(2000, () => mailbox.logins).toBeGreaterThan(1)
  expect(running.clock.elapsedMs() - startedAtMs).toBeGreaterThan(0.75 * MINUTE_MS)
})

it('sets aside one notification that is refused, and goes on warning of it while the rest are sent', async () => {
  const hook = await timedHook(({ body }) => (body.includes('fern') ? 400 : 200))
  await useChannels([{ name: 'picky', type: 'webhook', url: hook.url }])
  await fail('fern')
  await expect.poll(warnings).toContain('HTTP 400')
  await fail('gorse')
  await inSteps(200, () => deliveriesOf('gorse')).toMatchObject([{ state: 'sent' }])
  expect(await warnings()).toContain('HTTP 400')
  await inSteps(2000, () => hook.requests.length).toBeGreaterThan(2)
  expect(hook.gapsMs()[0]! + hook.gapsMs()[1]!).toBeGreaterThan(0.75 * MINUTE_MS)
})

it('waits until the date in Retry-After', async () => {
  const hook = await timedHook(() => (hook.requests.length ? 200 : 503))
  hook.answerHeaders = { date: 'Mon, 01 Jan 2024 10:00:00 GMT', 'retry-after': 'Mon, 01 Jan 2024 10:20:00 GMT' }
  await useChannels([{ name: 'busy', type: 'webhook', url: hook.url }])
  await fail('hazel')
  await inSteps(MINUTE_MS, () => hook.taken()).toHaveLength(1)
  expect(hook.gapsMs()[0]).toBeGreaterThanOrEqual(20 * MINUTE_MS)
})

it('sends Slack one message a second', async () => {
  const slack = await timedHook(() => 200)
  await useChannels([{ name: 'paced', type: 'slack', url: slack.url }])
  await fail('iris', 'juniper', 'kelp', 'larch', 'moss')
  await inSteps(100, () => slack.requests).toHaveLength(5)
  expect(Math.min(...slack.gapsMs())).toBeGreaterThanOrEqual(1000)
})

it('tells people after an outage of what fires and in one digest of what ended, and a program of everything', async () => {
  let status = 503
  const [slack, program] = [await timedHook(() => status), await timedHook(() => status)]
  const [mailbox, mail] = await mailboxFor('digest-mail')
  mailbox.refusals = { 'didtrace@example.org': 451 }
  const channels = [
    { name: 'chat', type: 'slack', url: slack.url },
    { name: 'program', type: 'webhook', url: program.url },
    mail,
  ]
  await useChannels(channels)
  const ended = ['nettle', 'oak', 'pine']
  await fail(...ended, 'quince')
  await expect.poll(() => deliveriesOf('pine')).toHaveLength(3)
  await recover(...ended)
  await expect.poll(() => deliveriesOf('pine')).toHaveLength(6)
  await useChannels(channels, { isNewRule: false })
  status = 200
  mailbox.refusals = {}
  await inSteps(2000, () => running.get('/control/metrics')).not.toMatch(/deliveries_waiting\S+ [1-9]/)

  const titles = ['[firing] quince: wallet is locked', '[resolved] 3 alerts ended while this channel was behind']
  const messages = slack.requests.filter((request) => request.status === 200).map(({ body }) => JSON.parse(body))
  expect(messages.map(({ text }) => text).sort()).toEqual(titles)
  expect(mailbox.mails.map(({ subject }) => subject).sort()).toEqual(titles.map((title) => `didtrace ${title}`))
  for (const name of ended) {
    expect(JSON.stringify(messages)).toContain(`${name}: wallet is locked (1×, `)
    expect(program.taken(name).map(({ state }) => state)).toEqual(['firing', 'resolved'])
  }
})

it('mails again only the recipient who was put off, after a restart too', async () => {
  const [mailbox, channel] = await mailboxFor('greylisted')
  mailbox.refusals = { 'bob@example.org': 451 }
  await useChannels([channel])
  await fail('reed')
  await expect.poll(() => deliveriesOf('reed')).toMatchObject([{ state: 'retrying', takenBy: ['ann@example.org'] }])
  await useChannels([channel], { isNewRule: false })
  mailbox.refusals = {}
  await inSteps(2000, () => deliveriesOf('reed')).toMatchObject([{ state: 'sent', error: null }])
  expect(mailbox.mails.map(({ recipients }) => recipients)).toEqual([['ann@example.org'], ['bob@example.org']])
})

it.each([
  [451, 'sage', 'retrying'],
  [550, 'thyme', 'cancelled'],
])(
  'does not count a mail as sent if a recipient gets a %i, and keeps the other informed',
  async (code, name, state) => {
    const [mailbox, channel] = await mailboxFor(name)
    mailbox.refusals = { 'bob@example.org': code }
    await useChannels([channel])
    await fail(name)
    const error = expect.stringContaining(`bob@example.org was refused, with SMTP ${code}`)
    await expect.poll(() => deliveriesOf(name)).toMatchObject([{ state, error }])
    expect(await warnings()).toContain(`: …@example.org was refused, with SMTP ${code}`)

    running.clock.advance(4 * HOUR_MS)
    await expect.poll(() => mailbox.mails).toHaveLength(2)
    await recover(name)
    await expect
      .poll(() => mailbox.mails.map(({ subject, recipients }) => `${subject?.split(' ')[1]} ${recipients}`))
      .toEqual(['[firing] ann@example.org', '[firing] ann@example.org', '[resolved] ann@example.org'])
  },
)

it('gives each Alertmanager peer every alert: one that is added later, and one that is down at its end', async () => {
  let status = 200
  const [first, second] = [await timedHook(() => 200), await timedHook(() => status)]
  const endsOf = ({ requests }: Hook): number[] =>
    requests.filter((request) => request.status === 200).map(({ body }) => Date.parse(JSON.parse(body)[0].endsAt))
  await useChannels([{ name: 'pager', type: 'alertmanager', url: first.url }])
  await fail('vetch')
  await expect.poll(() => deliveriesOf('vetch')).toMatchObject([{ state: 'sent' }])
  await useChannels([{ name: 'pager', type: 'alertmanager', url: [first.url, second.url] }], { isNewRule: false })
  await expect.poll(() => endsOf(second)).toHaveLength(1)

  status = 503
  await recover('vetch')
  const ends = [
    { channel: 'pager', state: 'sent' },
    { channel: 'pager#2', state: 'retrying' },
  ]
  await expect.poll(async () => (await deliveriesOf('vetch')).slice(1)).toMatchObject(ends)
  status = 200
  await inSteps(1000, () => deliveriesOf('vetch')).toMatchObject([{}, {}, { state: 'sent' }])
  expect(endsOf(second).at(-1)).toBeLessThan(endsOf(second)[0]!)
})

it('waits for a mail server that takes longer than other channels may, and sends it one copy', async () => {
  const [mailbox, channel] = await mailboxFor('unhurried')
  mailbox.acceptAfterMs = alertLimits.sendMs + 1000
  await useChannels([channel])
  await fail('yew')
  await expect.poll(() => deliveriesOf('yew'), { interval: 2000 }).toMatchObject([{ state: 'sent', attempts: 1 }])
  expect(mailbox.mails).toHaveLength(1)
})
