import { rmSync } from 'node:fs'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { temporaryFolder } from '../../test/support/collector.ts'
import { limits } from '../base/limits.ts'
import { openStore, type Store } from './store.ts'

const data = temporaryFolder()
let store: Store
beforeAll(async () => void (store = await openStore({ data })))
afterAll(async () => {
  await store.close()
  rmSync(data, { recursive: true })
})

it('writes and looks up while every reading connection is busy', async () => {
  const wait = "SELECT sleepEachRow(0.05) FROM system.numbers WHERE {name: String} != '' SETTINGS max_block_size = 1"
  const reads = Array.from({ length: 3 }, () => store.reads.rows(wait, { name: 'slow' }).catch((error) => error.type))
  await store.saveState('probe', 7)
  expect(await store.loadState(store.writes, 'probe')).toBe(7)
  await expect
    .poll(() => store.writes.rows("SELECT query_id FROM system.processes WHERE query LIKE 'SELECT sleepEachRow%'"))
    .toHaveLength(3)
  await store.writes.command("KILL QUERY WHERE query LIKE 'SELECT sleepEachRow%'")
  expect(await Promise.all(reads)).toEqual(Array(3).fill('QUERY_WAS_CANCELLED'))
})

it("keeps each query's parameters and result to itself, after a failed query too", async () => {
  const failing = 'SELECT throwIf(number = 5) FROM system.numbers SETTINGS max_block_size = 1'
  await expect(store.reads.rows(failing)).rejects.toThrow()
  const values = Array.from({ length: 60 }, (_, index) => `'; -- \\ \t ${index}`)
  const pools = [store.reads, store.writes, store.background]
  const rows = await Promise.all(
    values.map((value, index) => pools[index % 3]!.rows('SELECT {value: String} AS value', { value })),
  )
  expect(rows.flat()).toEqual(values.map((value) => ({ value })))
})

it('holds reads to their limits of time and memory', async () => {
  expect(await store.reads.rows("SELECT getSetting('max_execution_time') AS seconds")).toEqual([
    { seconds: limits.querySeconds },
  ])
  const hold = (bytes: number) =>
    store.reads.rows(
      "SELECT length(materialize(repeat(x, 1000))) FROM (SELECT repeat(materialize('x'), {size: UInt32}) AS x)",
      { size: Math.floor(bytes / 1000) },
    )
  await expect(hold(limits.queryBytes / 16)).resolves.toHaveLength(1)
  await expect(hold(limits.queryBytes + 1000)).rejects.toMatchObject({ type: 'MEMORY_LIMIT_EXCEEDED' })
})
