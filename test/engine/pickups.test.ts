import fc from 'fast-check'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { startTestEngine, type TestEngine } from '../support/engine.ts'
import { wireReport, type ReportParts } from '../support/reports.ts'
import { verdictOn } from '../support/verdicts.ts'

// What one thread's page and row say here depends on reports that are filed under other ids.

type Wire = Record<string, unknown>

let engine: TestEngine
let scenes = 0
const SETTINGS = { 'stall-after': '1s' }

beforeAll(async () => void (engine = await startTestEngine(SETTINGS)))
afterAll(() => engine.stop())

/** The reports that a mediator can make about one offer to one phone. */
function scene() {
  const [id, connection_id, queue_id] = ['offer', 'connection', 'queue'].map((name) => `${name}-${++scenes}`) as [
    string,
    string,
    string,
  ]
  let pickups = 0
  const pickup = (name: string, atMs: number, parts: ReportParts = {}): Wire =>
    wireReport(`${id}-pickup-${pickups++}${name === 'delivery' ? '.0' : ''}`, 'mediator', {
      type: `messagepickup/2.0/${name}`,
      connection_id,
      atMs,
      ...parts,
    })
  const queued = { outcome: 'PEND (queued for pickup)', connection_id, atMs: 1000 }
  return {
    id,
    offer: wireReport(`${id}.0`, 'issuer', { type: 'issue-credential/2.0/offer-credential', atMs: 990 }),
    queued: wireReport(`${id}.1`, 'mediator', { ...queued, queue_id, instance: 'a' }),
    queuedByRelease: wireReport(`${id}.1`, 'mediator', queued),
    pickedUp: {
      ...pickup('', 5000, { queue_id, instance: 'b', outcome: 'OK (picked up)' }),
      msg_id: null,
      thread_id: null,
      traced_type: null,
    },
    pickup,
  }
}

type Scene = ReturnType<typeof scene>
const empty = (s: Scene, atMs: number, instance = 'b'): Wire =>
  s.pickup('status-request', atMs, { queue_length: 0, instance })
const live = (s: Scene, atMs: number, live_delivery: boolean): Wire =>
  s.pickup('live-delivery-change', atMs, { live_delivery, instance: 'b' })

const CASES: [name: string, reports: (s: Scene) => Wire[], finding: RegExp][] = [
  [
    'was picked up at another replica',
    (s) => [s.queued, s.pickedUp, empty(s, 6000)],
    /no-receipt: .* was picked up from mediator/,
  ],
  ['is lost', (s) => [s.queued, empty(s, 500), empty(s, 4000), empty(s, 9000)], /is lost: .* 3 s later/],
  ['may be lost, by clocks that may differ', (s) => [s.queued, empty(s, 1500)], /seems to be lost/],
  ['was queued after the last poll', (s) => [s.queued, empty(s, 1000, 'a')], /nothing shows that it was picked up/],
  [
    'missed live delivery',
    (s) => [s.queued, live(s, 100, false), live(s, 200, true)],
    /had asked for live delivery on the replica b/,
  ],
  ['came after live delivery ended', (s) => [s.queued, live(s, 100, true), live(s, 200, false)], /nothing shows/],
  [
    'seems lost, by a released plugin',
    (s) => [s.queuedByRelease, s.pickup('status-request', 2000)],
    /seems to be lost/,
  ],
  [
    'seems picked up, by a released plugin',
    (s) => [
      s.queuedByRelease,
      s.pickup('delivery-request', 2000),
      s.pickup('delivery', 2010),
      s.pickup('messages-received', 2050),
    ],
    /no-receipt: .* seems to have been picked up/,
  ],
  [
    'waits for the operator’s own agent',
    (s) => {
      const asked = s.pickup('status-request', 500)
      return [s.queued, asked, { ...asked, msg_id: `${asked.msg_id}.0`, handler: 'verifier', connection_id: 'other' }]
    },
    /queued at mediator for verifier/,
  ],
]

async function expectCases(made: { id: string; finding: RegExp; name: string }[]): Promise<void> {
  engine.clock.advance(2000)
  for (const { id, finding, name } of made)
    expect((await verdictOn(engine, id)).slice(0, 2), name).toEqual(['stalled', expect.stringMatching(finding)])
}

it('says the same of a queued message in any order of arrival, after a restart and after a rebuild', async () => {
  const made = CASES.flatMap(([name, reportsOf, finding]) =>
    fc.sample(fc.array(fc.nat(), { minLength: 5, maxLength: 5 }), 4).map((ranks) => {
      const s = scene()
      const ranked = [s.offer, ...reportsOf(s)].map((report, index) => ({ report, rank: ranks[index]! }))
      return { id: s.id, name, finding, reports: ranked.sort((a, b) => a.rank - b.rank).map(({ report }) => report) }
    }),
  )
  for (let turn = 0; turn < 5; turn++) {
    if (turn === 2) await engine.restart(SETTINGS)
    await engine.post(made.flatMap(({ reports }) => reports[turn] ?? []))
  }
  await expectCases(made)
  expect((await engine.get('/api/agent?handler=mediator')).looseReports).toEqual([])

  await engine.store.background.command('TRUNCATE TABLE pickup_events')
  await engine.engine.leader!.rebuild()
  await expectCases(made)
})

it('does not join a short queue id to another mediator’s message', async () => {
  const s = scene()
  await engine.post([s.offer, s.queued, { ...s.pickedUp, handler: 'other-mediator' }])
  await expectCases([{ id: s.id, name: '', finding: /nothing shows that it was picked up/ }])
})

it('joins a refusal with no thread to the one rotation on its connection, and to neither of two', async () => {
  const report = (id: string, name: string, atMs: number): Wire =>
    wireReport(id, 'issuer', { type: `did-rotate/1.0/${name}`, connection_id: 'rotating', atMs })
  const rotations = async (): Promise<string[]> =>
    (await engine.get('/api/threads?protocol=did-rotate&sort=oldest')).threads
      .map(({ id, status }: Wire) => `${id} ${status}`)
      .sort()
  await engine.post([report('refusal', 'problem-report', 50)])
  await engine.post([report('rotation.0', 'rotate', 0)])
  expect(await rotations()).toEqual(['rotation error'])

  await engine.post([report('second.0', 'rotate', 20)])
  engine.clock.advance(2000)
  expect(await rotations()).toEqual(['refusal error', 'rotation stalled', 'second stalled'])
})

it('names the replica that has all of a problem’s threads, if its handler has others', async () => {
  const handled = (handler: string, instance: string, outcome: string): Wire =>
    wireReport(`m-${++scenes}`, handler, { instance, outcome })
  await engine.post([
    ...['a', 'a', 'b'].map((instance) => handled('org', instance, instance === 'a' ? 'ERR (no disk)' : 'OK')),
    ...['a', 'b'].map((instance) => handled('org', instance, 'ERR (no ledger)')),
    ...['ERR (no key)', 'OK'].map((outcome) => handled('single', 'a', outcome)),
  ])
  const { problems } = await engine.get('/api/problems')
  expect(problems.map(({ text }: Wire) => text)).toEqual(
    expect.arrayContaining([
      'org failed in 2 threads: no disk. All of them are on the replica a.',
      'org failed in 2 threads: no ledger.',
      'single failed in 1 thread: no key.',
    ]),
  )
})

it('forgets a connection’s pickups with it', async () => {
  const s = scene()
  const count = async (): Promise<unknown> => engine.store.reads.rows('SELECT count() FROM pickup_events FINAL')
  const before = await count()
  await engine.post([s.offer, s.queued, s.pickedUp, empty(s, 6000)])
  expect(await count()).not.toEqual(before)
  expect(await engine.engine.leader!.forget({ connection: String(s.queued.connection_id) })).toMatchObject({
    reports: 4,
  })
  expect(await count()).toEqual(before)
})

it('takes back a loss when the poll that showed it is forgotten', async () => {
  const s = scene()
  const poll = empty(s, 6000)
  const findings = async () => {
    const [row] = (await engine.get(`/api/threads?id=${s.id}`)).threads
    expect(row.findings).toEqual((await engine.get(`/api/threads/${s.id}`)).findings)
    return JSON.stringify(row.findings)
  }
  await engine.post([s.offer, s.queued, poll])
  expect(await findings()).toContain('lost')
  await engine.engine.leader!.forget({ id: String(poll.msg_id) })
  expect(await findings()).not.toContain('lost')
})
