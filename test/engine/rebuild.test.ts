import { expect, it, onTestFinished } from 'vitest'
import { startTestEngine } from '../support/engine.ts'
import { wireReport } from '../support/reports.ts'

it('makes again, by itself, the rows of another version, and files their reports again', async () => {
  const engine = await startTestEngine({})
  onTestFinished(() => engine.stop())
  const { store } = engine
  const status = async () => (await engine.get('/api/threads')).threads[0].status
  await engine.post([wireReport('m.0', 'alice'), wireReport('m', 'bob')])
  await store.writes.command(
    "INSERT INTO threads SELECT * REPLACE (version + 1 AS version, 'error' AS quiet_status) FROM threads",
  )
  await expect.poll(() => store.loadState(store.reads, 'assembled-with')).toBeDefined()
  expect(await status()).toBe('error')

  const saved = await store.loadState<string>(store.reads, 'assembled-with')
  await store.saveState('assembled-with', saved?.replace(/^\w+/, 'earlier'))
  await store.writes.command("INSERT INTO reports SELECT * REPLACE (7 AS key) FROM reports WHERE body LIKE '%bob%'")
  await store.deleteRows('reports', "key != 7 AND body LIKE '%bob%'", {})
  await store.writes.command("INSERT INTO threads SELECT * REPLACE ('gone' AS id) FROM threads")
  await engine.restart({})
  await expect.poll(() => store.loadState(store.reads, 'assembled-with')).toBe(saved)
  expect((await engine.get('/api/threads')).threads).toMatchObject([{ id: 'm', status: 'ok', reportCount: 2 }])
  expect(await store.reads.rows('SELECT count() AS rows, uniq(key) AS keys FROM reports')).toEqual([
    { rows: 2, keys: 1 },
  ])
})
