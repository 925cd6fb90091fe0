import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest'
import { command, startCollector, type Collector } from '../support/collector.ts'
import { others, person } from '../support/person.ts'
import { exportedLines } from '../support/reading.ts'
import { wireReport } from '../support/reports.ts'

const MESSAGE_ID = 'b7c1a9e2-55d0-4c1e-9f3a-0a1b2c3d4e5f'
const PROOF = 'present-proof/2.0'
let collector: Collector

beforeAll(async () => {
  collector = await startCollector({ args: ['--stall-after', '1s'] })
  await collector.post([
    ...person,
    ...others,
    wireReport('two.0', 'shop', { tags: { order: 'A-1' }, parent_thread_id: 'the-parent' }),
    wireReport('two', 'bank', {
      tags: { order: 'B-2' },
      atMs: 5,
      record_id: 'r',
      record_error: 'Ledger did not answer',
    }),
    wireReport(`${MESSAGE_ID}.0`, 'shop', { thread: 'two', atMs: 9 }),
    wireReport('beta.0', 'shop', { type: 'orders/1.0-beta/order' }),
    ...['twice', 'again'].flatMap((id, index) => [
      wireReport(`${id}.0`, 'verifier', { thread: 'twice', type: `${PROOF}/request-presentation`, atMs: index * 5000 }),
      wireReport(`${id}.1`, 'relay', { outcome: 'PEND (queued)', atMs: index * 5000 + 10 }),
    ]),
    wireReport('slow.0', 'shop'),
    wireReport('slow.1', 'slow-relay', { outcome: 'PEND (queued)', atMs: 10, queue_id: 'the-id-in-the-queue' }),
    {
      handler: 'slow-relay',
      outcome: 'OK (picked up)',
      queue_id: 'the-id-in-the-queue',
      str_time: '2026-03-01T10:10:00.010Z',
    },
    wireReport('slow', 'phone', { atMs: 600_020 }),
  ])
  await collector.settle()
  await vi.waitUntil(async () => (await collector.get('/api/threads/waiting')).status === 'stalled', 30_000)
})
afterAll(() => collector?.stop())

const listed = async (query: string) => (await collector.get(`/api/threads?${query}`)).threads
const idsOf = async (query: string) => (await listed(query)).map(({ id }: { id: string }) => id).sort()
const threadsIn = (lines: string[]) => [...new Set(lines.flatMap((line) => JSON.parse(line).thread_id ?? []))].sort()
const run = (...args: string[]) => promisify(execFile)(process.execPath, [command, ...args])

describe('a history', () => {
  test('has the tagged threads and the untagged ones on their connections, and says what to tell the person', async () => {
    const { lead, threads, connectionIds } = await collector.get('/api/history?tag=user=471')
    expect(lead.text).toBe(
      "The credential was offered at 2026-03-01 10:02 UTC and reached their wallet's mailbox. Their wallet has not fetched it.",
    )
    expect(lead.next).toMatch(/open their wallet/)
    expect(connectionIds).toEqual(['c-471', 'm-471'])
    expect(threads).toMatchObject([
      { id: 'connect', foundBy: 'connection', text: expect.stringMatching(/^The connection was made at .*UTC\.$/) },
      { id: 'refused', foundBy: 'tag', text: expect.stringMatching(/could not be delivered to their wallet/) },
      { id: 'declined', result: 'declined', text: expect.stringMatching(/They declined it/), problem: null },
      { id: 'qr', foundBy: 'tag', text: expect.stringMatching(/No answer has come/) },
      { id: 'waiting', waiting: [{ handler: 'mailbox' }] },
    ])
    const { id, state } = (await collector.get('/api/problems?thread=refused')).problems[0]
    expect(threads[1].problem).toMatchObject({ id, state })
  })

  test('does not follow a mediator’s connection to the operator’s own agent, which everybody shares', async () => {
    const toClinic = (id: string, more = {}) => [
      wireReport(`${id}.1`, 'gate', { outcome: 'PEND (queued)', connection_id: 'gate-to-clinic' }),
      wireReport(id, 'clinic', { atMs: 50, connection_id: `c-${id}`, ...more }),
    ]
    await collector.post([...toClinic('mine', { tags: { patient: 'p' } }), ...toClinic('theirs')])
    await collector.settle()
    expect((await collector.get('/api/history?tag=patient=p')).threads).toMatchObject([{ id: 'mine' }])
  })

  test.each(['', 'tag=471', 'tag=user=471&status=ok'])('refuses the query "%s"', async (query) => {
    expect((await fetch(`${collector.url}/api/history?${query}`)).status).toBe(400)
  })
})

describe('the list', () => {
  test.each([
    ['tag=order=A-1', ['two']],
    ['tag=order=B-2&tag=order=A-1', ['two']],
    ['tag=user=471&tag=ticket=HELP-12', ['refused']],
    ['tag=user=47', []],
    ['protocol=orders/1.0-beta', ['beta']],
    [`protocol=${PROOF}&stoppedAt=request-presentation&result=declined`, ['declined']],
  ])('filters by %s', async (query, ids) => expect(await idsOf(query)).toEqual(ids))

  test.each([
    ['ticket=HELP-12', 'refused', 'tag', 'ticket=HELP-12'],
    [' help-12 ', 'refused', 'tag', 'ticket=HELP-12'],
    ['b-2', 'two', 'tag', 'order=B-2'],
    ['the-parent', 'two', 'parent-id', 'the-parent'],
    [MESSAGE_ID.toUpperCase(), 'two', 'message-id', MESSAGE_ID.toUpperCase()],
    ['R-471', 'waiting', 'record-or-trace-id', 'R-471'],
    ['answer ledger', 'two', 'text', 'ledger did not answer'],
  ])('finds "%s", and says what matched', async (q, id, by, value) => {
    expect(await listed(`q=${encodeURIComponent(q)}`)).toMatchObject([{ id, match: { by, value } }])
  })

  test('gives exact matches before partial ones, over any page boundary', async () => {
    const walked = []
    for (let cursor = ''; cursor !== null;) {
      const page = await collector.get(`/api/threads?q=471&limit=1&cursor=${cursor}`)
      walked.push(...page.threads)
      cursor = page.next
    }
    expect(walked.map(({ id, match }) => [id, match.exact])).toEqual([
      ['waiting', true],
      ['refused', true],
      ['qr', true],
      ['x471x', false],
    ])
  })
})

describe('totals', () => {
  test('count a request that was sent twice as one, with both copies queued, and keep the step that nobody reached', async () => {
    expect((await collector.get('/api/threads/twice')).inferredMessages).toEqual([])
    expect((await collector.get('/api/agent?handler=relay')).agent.queued).toBe(2)
    expect((await collector.get(`/api/protocols?protocol=${PROOF}`)).protocols[0].steps).toMatchObject([
      { name: 'request-presentation', threads: 3 },
      { name: 'presentation', threads: 0 },
      { name: 'problem-report' },
    ])
  })

  test('show a wait for pickup at the mediator and on its leg', async () => {
    const [leg] = (await collector.get('/api/legs?sort=queueing')).legs
    expect(leg).toMatchObject({ from: 'slow-relay', to: 'phone' })
    expect(leg.queueing.p50Ms / 600_000).toBeCloseTo(1, 1)
    expect((await collector.get('/api/agent?handler=slow-relay')).agent.queueing).toEqual(leg.queueing)
  })

  test.each(['problems', 'results', 'routes', 'legs', 'agents', 'endpoints', 'protocols', 'releases'])(
    '/api/%s refuses a filter that it lacks, and ignores a name that is none',
    async (path) => {
      const refused = await fetch(`${collector.url}/api/${path}?connection=c-471`)
      expect([refused.status, await refused.text()]).toEqual([400, expect.stringContaining('connection')])
      expect((await fetch(`${collector.url}/api/${path}?utm=1&status=`)).status).toBe(200)
    },
  )
})

describe('export', () => {
  test.each(['connection=c-471', 'tag=user=471&linked=true', 'status=error', 'id=qr&tag=user=471', 'id=qr&status=ok'])(
    'by %s has the threads that the list has',
    async (query) => expect(threadsIn(await exportedLines(collector, `?${query}`))).toEqual(await idsOf(query)),
  )

  test('with --redact has none of the operator’s own values, and gives the same routes elsewhere', async () => {
    const ofPerson = (await run('export', '--url', collector.url, '--redact', '--tag', 'user=471')).stdout
    expect(ofPerson).not.toMatch(/c-471|m-471|r-471|user 471|HELP|pod-7|offer-sent|connection_id|tags/)
    expect(ofPerson).toContain('ECONNREFUSED')
    const queued = await exportedLines(collector, '?id=slow&redact=true')
    expect(queued.join()).not.toContain('the-id-in-the-queue')

    const vendors = await startCollector({ args: ['--stall-after', '1s'] })
    try {
      await fetch(`${vendors.url}/api/import?wait=true`, { method: 'POST', body: ofPerson + queued.join('\n') })
      for (const id of ['refused', 'qr', 'waiting', 'slow']) {
        const { route, status, durationMs, timeSplit } = await collector.get(`/api/threads/${id}`)
        expect(await vendors.get(`/api/threads/${id}`)).toMatchObject({ route, status, durationMs, timeSplit })
      }
    } finally {
      await vendors.stop()
    }
  })
})

test('an import lists the threads that it touched, even those that were posted live', async () => {
  const body = [
    wireReport('beta.0', 'shop', { type: 'orders/1.0-beta/order' }),
    wireReport('later.0', 'shop', { thread: 'two', atMs: 1e9 }),
  ]
  const answer = await fetch(`${collector.url}/api/import?wait=true`, { method: 'POST', body: JSON.stringify(body) })
  const { receivedAt } = (await answer.json()) as { receivedAt: string }
  expect(await idsOf(`importedSince=${receivedAt}`)).toEqual(['beta', 'two'])
})

test('forget --tag erases the tagged threads and names what stays, and a dry run only lists them', async () => {
  const forget = (...more: string[]) => run('forget', '--data', collector.data, '--tag', 'user=471', ...more)
  const left = expect.stringMatching(/^Left: Threads without this tag on its connection "c-471": 3\.[^\n]*\n$/)
  const dry = await forget('--dry-run')
  expect(dry.stdout.trim().split('\n').sort()).toEqual([
    'Reports that would be removed: 4. Threads: 3.',
    'qr',
    'refused',
    'waiting',
  ])
  expect(dry.stderr).toEqual(left)
  expect(await idsOf('tag=user=471')).toHaveLength(3)

  expect(await forget()).toEqual({ stdout: 'Reports removed: 4. Threads: 3.\n', stderr: left })
  expect((await collector.get('/api/history?tag=user=471')).threads).toEqual([])
  expect(await idsOf('connection=c-471')).toEqual(['connect', 'declined', 'same-device'])
})
