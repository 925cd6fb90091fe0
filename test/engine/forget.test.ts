import { afterAll, beforeAll, expect, it, vi } from 'vitest'
import { DAY_MS } from '../../protocol/time.ts'
import { PendingQueue } from '../../collector/clickhouse/pending-queue.ts'
import type { Forgotten } from '../../collector/threads/erase/eraser.ts'
import type { ForgetRequest } from '../../collector/threads/erase/plan.ts'
import { ROLL_SIZES, rollOnce } from '../../collector/threads/totals/roll.ts'
import { startTestEngine, type TestEngine } from '../support/engine.ts'
import { summaryOf } from '../support/reading.ts'
import { wireReport, type ReportParts } from '../support/reports.ts'
import { filesHolding, tablesHolding } from '../support/traces.ts'

let engine: TestEngine
let data: string
beforeAll(async () => {
  engine = await startTestEngine({ retention: '30d' })
  data = (await engine.store.reads.rows<{ path: string }>('SELECT path FROM system.disks'))[0]!.path + '..'
})
afterAll(() => engine.stop())

const forget = (request: ForgetRequest) =>
  engine.get<Forgotten>('/control/forget', { method: 'POST', body: JSON.stringify(request) })
const alertsAt = async (handler: string) => (await engine.get(`/api/alerts?handler=${handler}`)).alerts
const holding = async (text: string) => [
  ...(await tablesHolding(engine.store.reads, text)),
  ...filesHolding(data, text),
]

/** Two messages through a relay, of which the second fails. */
function exchange(thread: string, peer: string, parts: ReportParts = {}): unknown[] {
  const own = { thread, ...parts }
  return [
    wireReport(`${thread}.0`, 'issuer', own),
    wireReport(`${thread}.1`, 'relay', { atMs: 5 }),
    wireReport(thread, peer, { thread, atMs: 10 }),
    wireReport(`${thread}-reply.0`, peer, { thread, atMs: 20 }),
    wireReport(`${thread}-reply.1`, 'relay', { atMs: 25 }),
    wireReport(`${thread}-reply`, 'issuer', { ...own, atMs: 30, outcome: 'ERR (refused)' }),
  ]
}

async function rollUp(): Promise<void> {
  const sizes = { ...ROLL_SIZES, minRows: 1, settleMs: 0 }
  engine.clock.advance(10)
  while ((await rollOnce({ store: engine.store, sizes, keptFromMs: 0 })) === 'more');
}

it('leaves no trace of a thread, a connection or a handler in any table or file', async () => {
  const reports = [
    ...exchange('kept', 'kept-wallet'),
    ...exchange('secret-a', 'secret-a-wallet', { endpoint: 'https://secret-a.example', tags: { ticket: 'secret-a1' } }),
    ...['secret-b1', 'secret-b2'].flatMap((id) => exchange(id, 'secret-b-wallet', { connection_id: 'secret-b' })),
    ...exchange('shared', 'secret-c'),
    wireReport('own', 'secret-c', { outcome: 'ERR (secret-c text)' }),
    { handler: ' secret-c', outcome: 'Successfully_configured_aca-py' },
  ]
  // The forwards come first, so that they have rows of their own for a while.
  await engine.post(reports.filter((report) => JSON.stringify(report).includes('forward')))
  await engine.post(reports)
  const queue = new PendingQueue(engine.store, 'long')
  await queue.add(['secret-a', 'kept'], 1)
  await (await queue.take(engine.store.reads, 1))?.finish()
  await engine.store.saveState('otlp', { ended: { atMs: 1, id: 'secret-a' } })
  await engine.store.writes.insert('alert_log', [{ kind: 'cursor', key: 'old', body: '{"atMs":1,"id":"secret-a"}' }])
  const headers = { 'content-type': 'application/json' }
  await engine.get('/api/silences', { method: 'POST', headers, body: '{"handler":"secret-c","duration":"1h"}' })
  await rollUp()
  expect(await holding('secret-')).toEqual(
    expect.arrayContaining(['alert_controls', 'alert_log', 'endpoint_rollups', 'pending', 'state', 'threads']),
  )

  expect(await forget({ id: 'secret-a-reply.1' })).toEqual({ reports: 6, threads: 1, left: [] })
  expect(await holding('secret-a')).toEqual([])
  await rollUp()
  expect(await forget({ connection: 'secret-b' })).toEqual({ reports: 12, threads: 2, left: [] })
  expect(await holding('secret-b')).toEqual([])
  await rollUp()
  expect(await forget({ handler: 'secret-c' })).toMatchObject({ reports: 4, left: [] })
  expect(await holding('secret-')).toEqual([])

  expect(await engine.get('/api/stats')).toEqual({ reports: 10, threads: 2, backlog: 0 })
  expect((await engine.get('/api/threads?id=shared')).threads).toEqual([
    summaryOf(await engine.get('/api/threads/shared')),
  ])
  expect(await alertsAt('issuer')).toMatchObject([{ count: 2, state: 'firing' }])
  expect(await engine.store.loadState(engine.store.reads, 'otlp')).toEqual({ ended: { atMs: 1, id: '' } })
})

it('assembles and alerts before each deletion ends, and keeps what the handler reports meanwhile', async () => {
  await engine.post([...exchange('busy', 'leaver'), wireReport('its-own', 'leaver', { outcome: 'ERR (old)' })])
  const { deleteRows } = engine.store
  const tables: string[] = []
  const spy = vi.spyOn(engine.store, 'deleteRows').mockImplementation(async (table, ...rest) => {
    const isFirst = !tables.includes(table) || table === 'alert_log'
    if (isFirst) {
      const id = `during-${tables.push(table)}`
      // If forget held a lock that assembly needs, this would never return.
      await engine.post([
        wireReport(id, 'bystander', { outcome: 'ERR (meanwhile)' }),
        wireReport(`${id}-own`, 'leaver'),
      ])
      expect(await alertsAt('bystander')).toMatchObject([{ count: tables.length }])
    }
    await deleteRows(table, ...rest)
  })
  expect(await forget({ handler: 'leaver' })).toMatchObject({ reports: 3 })
  spy.mockRestore()

  expect(tables).toEqual(expect.arrayContaining(['reports', 'threads', 'alert_log', 'handler_rollups']))
  const { threads } = await engine.get('/api/threads?handler=leaver')
  expect(threads).toHaveLength(tables.length)
  for (const row of threads) expect(row).toEqual(summaryOf(await engine.get(`/api/threads/${row.id}`)))
  expect(await alertsAt('leaver')).toEqual([])
})

it('finishes a run that was cut short, and says which other reports name the subject', async () => {
  await engine.post([...exchange('parent', 'wallet'), wireReport('child', 'issuer', { parent_thread_id: 'parent' })])
  const { deleteRows } = engine.store
  const spy = vi
    .spyOn(engine.store, 'deleteRows')
    .mockImplementation((table, ...rest) =>
      table === 'threads' ? Promise.reject(new Error()) : deleteRows(table, ...rest),
    )
  await expect(forget({ id: 'parent' })).rejects.toThrow('500')
  spy.mockRestore()

  const lastDay = new Date(engine.clock.now() + 31 * DAY_MS).toISOString().slice(0, 7)
  expect((await forget({ id: 'parent' })).left).toEqual([
    expect.stringMatching(`^Other reports that name it: 1, as in "child"\\. They stay until .* ${lastDay}`),
  ])
  expect((await engine.get('/api/threads?id=parent')).threads).toEqual([])
})

// The steps after `reports` and `threads` are the same for a handler as for a thread.
it.each<[string, ForgetRequest, number, string[]]>([
  ['crash-a', { id: 'crash-a-reply.1' }, 6, ['erasure', 'links', 'alert_log', 'handler_rollups', 'pending', 'state']],
  ['crash-b', { handler: 'crash-b-wallet' }, 2, []],
])('erases all of %s though it is cut short at each step in turn', async (thread, request, reports, more) => {
  const places = ['reports', 'threads', ...more]
  const secret = 'handler' in request ? request.handler : thread
  await engine.post(exchange(thread, `${thread}-wallet`, { tags: { user: `${thread}-person` } }))
  await rollUp()
  const { store } = engine
  // Each run gets one write further than the last. A write that comes again is no step of its own.
  const passed = new Set<string>()
  const step = (name: string) => {
    if (passed.has(name) || !places.some((place) => name.startsWith(place))) return
    passed.add(name)
    throw new Error('Killed.')
  }
  const { deleteRows, saveState } = store
  const spies = [
    vi.spyOn(store, 'deleteRows').mockImplementation(async (table, where, parameters) => {
      await deleteRows(table, where, parameters)
      step(`${table} ${where}`)
    }),
    vi.spyOn(store, 'saveState').mockImplementation(async (name, value) => {
      await saveState(name, value)
      if (name.startsWith('erasure') && value) step(`${name} ${typeof value === 'string' || JSON.stringify(value)}`)
    }),
  ]
  let answer: Forgotten | undefined
  for (let run = 0; !answer && run < 40; run++) answer = await forget(request).catch(() => undefined)
  for (const spy of spies) spy.mockRestore()

  const tables = [...passed].map((name) => name.split(' ')[0])
  expect(tables).toEqual(expect.arrayContaining(places))
  expect(answer).toMatchObject({ reports, left: [] })
  expect(await holding(secret)).toEqual([])
})

it('finishes by itself at the next start, and tells the command that is run again what went', async () => {
  await engine.post(exchange('killed', 'killed-wallet'))
  const { deleteRows } = engine.store
  const spy = vi.spyOn(engine.store, 'deleteRows').mockImplementation(async (...all) => {
    await deleteRows(...all)
    throw new Error('Killed.')
  })
  await expect(forget({ id: 'killed-reply' })).rejects.toThrow('500')
  await engine.restart({}, async () => spy.mockRestore())
  await expect.poll(() => engine.store.loadState(engine.store.reads, 'erasure')).toMatchObject({ isDone: true })
  expect(await holding('killed')).toEqual([])
  expect(await forget({ id: 'killed-reply' })).toEqual({ reports: 6, threads: 1, left: [] })
})

it('forgets a thread that has expired and is still on disk', async () => {
  await engine.post(exchange('expired', 'wallet', { connection_id: 'expired-connection' }))
  Object.assign(engine.engine.threads.scope.retention, { keptFromMs: engine.clock.now() + 1 })
  await expect(engine.get('/api/threads/expired')).rejects.toThrow('404')
  expect(await forget({ id: 'expired' })).toMatchObject({ reports: 6 })
  expect(await holding('expired')).toEqual([])
})
