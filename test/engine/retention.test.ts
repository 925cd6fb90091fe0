import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest'
import { HOUR_MS, MINUTE_MS } from '../../collector/base/clock.ts'
import type { Alert, AlertPage } from '../../collector/features/alerts/model/schemas.ts'
import { DAY_MS } from '../../protocol/time.ts'
import { failure } from '../alerts/alerting.ts'
import { startReceiver } from '../otlp/receiver.ts'
import { startTestEngine, type TestEngine } from '../support/engine.ts'
import { wireReport } from '../support/reports.ts'

const TABLES = ['reports', 'links', 'threads', 'state', 'alert_log', 'exported_spans']
const OFFER = { type: 'issue-credential/2.0/offer-credential' }

let running: TestEngine
beforeAll(async () => void (running = await startTestEngine({})))
afterAll(() => running.stop())

async function startOver(settings: object): Promise<void> {
  await running.restart(settings, async () => {
    for (const table of TABLES) await running.store.writes.command(`TRUNCATE TABLE ${table}`)
  })
}

const listed = async (): Promise<string[]> =>
  (await running.get<{ threads: { id: string }[] }>('/api/threads')).threads.map(({ id }) => id).sort()
const warnings = async (): Promise<string> => (await running.engine.health()).warnings.join('\n')
const metrics = (): Promise<string> => running.engine.metrics.metrics()
const alertsOf = async (handler: string): Promise<Alert[]> =>
  (await running.get<AlertPage>(`/api/alerts?handler=${handler}`)).alerts
const statesOf = async (handler: string): Promise<string[]> =>
  (await alertsOf(handler)).map(({ rule, state, count }) => `${rule} ${state} ${count}`)

/** Lets time pass, a few seconds at each look, until `read` gives what is wanted. */
async function until(read: () => unknown, wanted: unknown): Promise<void> {
  await expect.poll(() => (running.clock.advance(2000), read()), { interval: 20 }).toEqual(wanted)
}

/** Lets this much time pass, and waits until retention has been applied. */
async function pass(ms: number): Promise<void> {
  running.clock.advance(ms)
  const nowMs = running.clock.now()
  const saved = () => running.store.loadState<{ seenAtMs: number }>(running.store.reads, 'settings')
  await until(async () => ((await saved())?.seenAtMs ?? 0) >= nowMs, true)
}

describe('a store with reports of 60 days ago and of today, kept for a year', () => {
  beforeEach(async () => {
    await startOver({ retention: '1y' })
    await running.post([wireReport('old', 'bob')])
    await pass(60 * DAY_MS)
    await running.post([wireReport('new', 'bob')])
  })

  it('keeps its retention when no setting gives one, also as the first release saved it', async () => {
    const saved = { stallAfter: { defaultMs: 1, byProtocolMs: {} }, retentionMs: 365 * DAY_MS, keptFromMs: 0 }
    await running.restart({}, () => running.store.saveState('settings', saved))
    await pass(2 * DAY_MS)
    expect([await listed(), await warnings()]).toEqual([['new', 'old'], ''])
    expect(await metrics()).toContain(`didtrace_retention_seconds ${365 * 86_400}`)
  })

  it('says what a shorter retention will delete, and deletes it once the collector has run for a day', async () => {
    await running.restart({ retention: '30d' })
    expect(await warnings()).toMatch(/from 1y to 30d. Reports older than 30d \(1 so far\).* --retention 1y/)
    expect(await metrics()).toContain('didtrace_retention_held_reports 1')
    await pass(20 * HOUR_MS)
    await running.restart({ retention: '30d' }, async () => running.clock.advance(2 * DAY_MS))
    await pass(3 * HOUR_MS)
    expect(await listed()).toEqual(['new', 'old'])
    await pass(HOUR_MS)
    expect([await listed(), await warnings()]).toEqual([['new'], ''])
  })

  it.each([{ retention: '1y' }, {}])('loses nothing by a slip that is followed by %o', async (settings) => {
    await running.restart({ retention: '30s' })
    await pass(HOUR_MS)
    await running.restart(settings)
    await pass(2 * DAY_MS)
    expect([await listed(), await warnings()]).toEqual([['new', 'old'], ''])
  })
})

describe('a clock that jumps', () => {
  const rules = [
    { name: 'stalls', when: 'stalled' },
    { name: 'heartbeat', when: 'silent-agent', handler: 'beacon', after: '30m' },
  ]
  const settings = { retention: '2h', alerts: { rules } }

  it('deletes nothing at once when it goes forwards, and says so until it is put right', async () => {
    await startOver(settings)
    await running.post([wireReport('before', 'beacon')])
    running.clock.step(9 * HOUR_MS)
    await until(warnings, expect.stringMatching(/moved on by 9h.*\(1 so far\)/))
    await pass(10 * MINUTE_MS)
    expect([await listed(), await statesOf('beacon')]).toEqual([['before'], []])
    running.clock.step(-9 * HOUR_MS)
    await until(warnings, '')
    expect(await listed()).toEqual(['before'])
    await pass(2 * HOUR_MS)
    expect(await listed()).toEqual([])
  })

  it('brings back what it had hidden and is still on disk, with whole threads', async () => {
    await startOver({ ...settings, 'retention-grace': '1ms' })
    const keepDays = vi.spyOn(running.store, 'dropDaysBefore').mockResolvedValue()
    onTestFinished(() => keepDays.mockRestore())
    await running.post([wireReport('whole.0', 'alice')])
    await pass(HOUR_MS)
    await running.post([wireReport('whole', 'bob')])
    const counts = async (): Promise<number> => (await running.get('/api/stats')).reports
    running.clock.step(1.5 * HOUR_MS)
    await until(counts, 1)
    running.clock.step(-1.5 * HOUR_MS)
    await until(counts, 2)
    expect(await listed()).toEqual(['whole'])
  })

  it('shows later reports in a store whose retention the first release had moved into the future', async () => {
    const keptFromMs = running.clock.now() + 7 * HOUR_MS
    await startOver(settings)
    await running.restart({}, () => running.store.saveState('settings', { retentionMs: 2 * HOUR_MS, keptFromMs }))
    await running.post([wireReport('later', 'bob')])
    expect(await listed()).toEqual(['later'])
  })

  it('keeps and counts a report that a slow clock left in the journal', async () => {
    await startOver(settings)
    await running.restart(settings, async () => {
      running.clock.step(-9 * HOUR_MS)
      await running.accept([wireReport('slow', 'bob')])
      running.clock.step(9 * HOUR_MS)
    })
    await until(listed, ['slow'])
    expect(await warnings()).toMatch(/given a later one: 1 so far/)
    expect(await metrics()).toContain('didtrace_reports_past_retention_total{result="retimed"} 1')
  })

  it.each(['all', 'ingest'])('counts a report that expired in the journal, in the role %s', async (role) => {
    await startOver(settings)
    await running.post([wireReport('first to go', 'bob')])
    await pass(2 * HOUR_MS + MINUTE_MS)
    await until(listed, [])
    await running.restart({ ...settings, role }, async () => {
      const backMs = running.clock.now() - running.engine.threads.scope.retention.keptFromMs + 100
      running.clock.step(-backMs)
      await running.accept([wireReport('expired', 'bob')])
      running.clock.step(backMs)
    })
    await expect.poll(metrics, { timeout: 5000 }).toContain('didtrace_reports_past_retention_total{result="expired"} 1')
    expect(await listed()).toEqual([])
  })

  it.each([
    ['fast', 9 * HOUR_MS],
    ['slow', -9 * HOUR_MS],
  ])('goes on alerting, resolving and exporting while it is %s and after', async (_, stepMs) => {
    const otlp = await startReceiver()
    vi.stubEnv('OTEL_EXPORTER_OTLP_PROTOCOL', 'http/json')
    onTestFinished(() => (otlp.stop(), void vi.unstubAllEnvs()))
    await startOver({ ...settings, 'stall-after': '30m', 'otlp-endpoint': otlp.url })
    for (const [name, ms] of Object.entries({ during: stepMs, after: -stepMs })) {
      await running.post([wireReport(`${name}-a`, `${name}-open`, OFFER), failure(`${name}-b`, `${name}-failed`)])
      await pass(MINUTE_MS)
      running.clock.step(ms)
      await running.post([wireReport(`${name}-c`, `${name}-later`, OFFER), wireReport(`${name}-d`, 'beacon')])
      await pass(MINUTE_MS)
      expect(await statesOf(`${name}-later`)).toEqual([])
      await pass(30 * MINUTE_MS)
      await until(() => statesOf(`${name}-later`), ['stalls firing 1'])
      expect(await statesOf(`${name}-open`)).toEqual(['stalls firing 1'])
      await pass(HOUR_MS)
      await until(() => statesOf(`${name}-failed`), ['errors resolved 1'])
      await until(async () => (await alertsOf('beacon'))[0]?.state, 'firing')
    }
    await until(() => new Set(otlp.spans.map(({ traceId }) => traceId)).size, 8)
    expect(new Set(otlp.spans.map(({ spanId }) => spanId)).size).toBe(otlp.spans.length)
  })
})

describe('a report with no time', () => {
  const timeless = { handler: 'faber', outcome: 'ERR (wallet is locked)', msg_id: 'timeless' }
  const rules = [{ name: 'heartbeat', when: 'silent-agent', handler: 'beacon', after: '1h' }]

  it('keeps its alert firing when it is posted again, and opens another once that has resolved', async () => {
    await startOver({})
    for (let posting = 0; posting < 3; posting++) {
      await running.post([timeless, failure('timed', 'alice')])
      await pass(40 * MINUTE_MS)
    }
    expect([await statesOf('faber'), await statesOf('alice')]).toEqual([['errors firing 1'], ['errors resolved 1']])
    await pass(HOUR_MS)
    await until(() => statesOf('faber'), ['errors resolved 1'])
    await running.restart({})
    await running.post([timeless])
    expect(await statesOf('faber')).toEqual(['errors firing 1', 'errors resolved 1'])
    expect((await running.get('/api/threads/timeless')).reportCount).toBe(1)
  })

  it('raises nothing when it is replayed, imported or rebuilt, or when its thread goes on', async () => {
    await startOver({})
    const receivedAtMs = running.clock.now()
    const replay = async (): Promise<void> => {
      const { clock } = running
      vi.spyOn(clock, 'now').mockReturnValueOnce(receivedAtMs)
      await running.post([timeless])
    }
    await replay()
    await pass(2 * HOUR_MS)
    await until(() => statesOf('faber'), ['errors resolved 1'])
    await running.restart({})
    await replay()
    await running.post([timeless], true)
    await running.engine.leader!.rebuild()
    await running.post([wireReport('timeless.0', 'alice')])
    expect(await statesOf('faber')).toEqual(['errors resolved 1'])
  })

  it('is news again after the clock has gone back', async () => {
    await startOver({})
    await running.post([timeless])
    await pass(2 * HOUR_MS)
    await until(() => statesOf('faber'), ['errors resolved 1'])
    running.clock.step(-9 * HOUR_MS)
    await running.post([timeless])
    expect(await statesOf('faber')).toEqual(['errors firing 1', 'errors resolved 1'])
  })

  it('keeps silent-agent quiet for as long as it is posted', async () => {
    await startOver({ alerts: { rules } })
    for (let beat = 0; beat < 4; beat++) {
      await running.post([{ handler: 'beacon', outcome: 'OK (alive)' }])
      await pass(30 * MINUTE_MS)
    }
    expect(await statesOf('beacon')).toEqual([])
    await pass(HOUR_MS)
    await until(() => statesOf('beacon'), ['heartbeat firing 1'])
  })
})

it('removes the last report from disk with its day, though no later one expires', async () => {
  await startOver({ retention: '1h' })
  await running.post([wireReport('last', 'bob')])
  await pass(HOUR_MS + MINUTE_MS)
  expect(await listed()).toEqual([])
  await pass(DAY_MS)
  await until(() => running.store.reads.rows('SELECT body FROM reports'), [])
})

it('takes expired reports’ ids and text out of alerts, in answers and on disk, whichever day wrote them', async () => {
  const settings = { retention: '3d', alerts: { 'resolve-after': '1y' } }
  await startOver(settings)
  await running.post([failure('first-id', 'alice', 'private words'), failure('second-id', 'bob', 'no record a1b2')])
  await pass(2 * DAY_MS)
  await running.post([failure('third-id', 'bob', 'no record c3d4')])
  await pass(2 * DAY_MS)
  const expired = /first-id|private words|second-id|a1b2/
  expect(JSON.stringify(await running.get('/api/alerts'))).not.toMatch(expired)
  expect(await alertsOf('alice')).toMatchObject([{ state: 'firing', count: 1, samples: [] }])
  expect(await alertsOf('bob')).toMatchObject([{ cause: 'no record #', count: 2, samples: [{ threadId: 'third-id' }] }])
  await until(
    async () => expired.test(JSON.stringify(await running.store.reads.rows('SELECT * FROM alert_log'))),
    false,
  )
  expect(await statesOf('alice')).toEqual(['errors firing 1'])
})

it('keeps a long thread in the list, and assembles others, while its first reports expire', async () => {
  await startOver({ retention: '1h' })
  const chat = (from: number, to: number) =>
    Array.from({ length: to - from }, (_, index) => wireReport(`chat-${from + index}`, 'bob', { thread: 'chat' }))
  const counts = async () =>
    (await running.get('/api/threads?id=chat')).threads.map(({ reportCount }: { reportCount: number }) => reportCount)
  await running.post(chat(0, 10))
  await pass(30 * MINUTE_MS)
  await running.post(chat(10, 1200))
  await until(counts, [1200])

  const { background } = running.store
  const insertBytes = background.insertBytes.bind(background)
  let release = () => {}
  const held = new Promise<void>((resolve) => (release = resolve))
  const spy = vi.spyOn(background, 'insertBytes').mockImplementation((...all) => held.then(() => insertBytes(...all)))
  onTestFinished(() => spy.mockRestore())
  running.clock.advance(31 * MINUTE_MS)
  await until(() => spy.mock.calls.length, 1)
  await running.post([failure('meanwhile', 'bystander')])
  expect(await statesOf('bystander')).toEqual(['errors firing 1'])
  expect(await counts()).toEqual([1200])

  release()
  await until(counts, [1190])
  await until(async () => (await running.get('/api/threads/chat')).reportCount, 1190)
})
