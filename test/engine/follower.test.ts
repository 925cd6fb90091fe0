import { afterAll, afterEach, beforeAll, expect, it, vi } from 'vitest'
import { failure } from '../alerts/alerting.ts'
import { startTestEngine, type TestEngine } from '../support/engine.ts'
import { wireReport } from '../support/reports.ts'

let engine: TestEngine
beforeAll(async () => void (engine = await startTestEngine({})))
afterEach(() => void vi.restoreAllMocks())
afterAll(() => engine.stop())

const alertsAt = async (handler: string) => (await engine.get(`/api/alerts?handler=${handler}`)).alerts

/** Has every insert into `alert_log` do this first, until the returned function is called. */
function troubleAlertLog(trouble: () => Promise<unknown>): () => void {
  const { writes } = engine.store
  const insert = writes.insert.bind(writes)
  const spy = vi.spyOn(writes, 'insert').mockImplementation(async (table, rows) => {
    if (table === 'alert_log') await trouble()
    await insert(table, rows)
  })
  return () => spy.mockRestore()
}

/** Waits for the thread's row alone. */
async function assemble(id: string, reports: unknown[]): Promise<void> {
  await engine.accept(reports)
  const rows = async () => (engine.clock.advance(50), (await engine.get(`/api/threads?id=${id}`)).threads)
  await expect.poll(rows).toHaveLength(1)
}

const refuse = () => Promise.reject(new Error('The table is read-only.'))

it('assembles while the alert log refuses inserts, and alerts once it takes them', async () => {
  const mend = troubleAlertLog(refuse)
  for (const id of ['a', 'b', 'c']) await assemble(id, [failure(id, 'refused')])
  const health = await engine.engine.health()
  expect([health.error, health.warnings.join()]).toEqual([undefined, expect.stringContaining('read-only')])
  mend()
  await expect.poll(() => alertsAt('refused')).toMatchObject([{ count: 3 }])
})

it('assembles while an insert into the alert log hangs, and then reads what it missed from the store', async () => {
  let release = () => {}
  const hanging = new Promise<void>((resolve) => (release = resolve))
  const mend = troubleAlertLog(() => hanging)
  await assemble('d', [failure('d', 'hung')])
  await expect.poll(async () => (await engine.engine.health()).warnings.join()).toContain('Alerts are behind')
  await assemble('e', [failure('e', 'hung')])
  await assemble('f', [failure('f', 'hung'), { handler: 'hung-loose', outcome: 'ERR (no ids)' }])
  expect(await engine.get('/api/stats')).toMatchObject({ backlog: 0 })
  mend()
  release()
  await expect.poll(() => alertsAt('hung')).toMatchObject([{ count: 3 }])
  await expect.poll(() => alertsAt('hung-loose')).toMatchObject([{ count: 1 }])
})

it('alerts after a restart on what was assembled and never looked at, once', async () => {
  await engine.post([failure('g', 'restarted')])
  const mend = troubleAlertLog(refuse)
  await assemble('h', [failure('h', 'restarted')])
  await engine.restart({}, async () => mend())
  await expect.poll(() => alertsAt('restarted')).toMatchObject([{ count: 2 }])
})

it('does not hand out a thread that was forgotten while it waited', async () => {
  const follower = engine.engine.leader!.feed.follow()
  const take = async () => {
    const ids = []
    for await (const { threads } of follower.batches()) ids.push(...threads.map(({ head }) => head.id))
    return ids
  }
  await take()
  await assemble('j', [failure('i', 'forgotten'), failure('j', 'kept')])
  await engine.engine.leader!.forget({ id: 'i' })
  expect(await take()).toEqual(['j'])
})

it('goes on past a listener that throws', async () => {
  await engine.restart({})
  engine.engine.leader!.feed.onChange(() => {
    throw new Error('A bug.')
  })
  await engine.post([wireReport('k', 'bob'), failure('l', 'after-bug')])
  expect(await alertsAt('after-bug')).toHaveLength(1)
})
