import { rmSync } from 'node:fs'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { MINUTE_MS } from '../../collector/base/clock.ts'
import { loadConfig } from '../../collector/base/config/config.ts'
import { openStore, type Store } from '../../collector/clickhouse/store.ts'
import type { Feature } from '../../collector/features/feature.ts'
import { createProblems } from '../../collector/features/problems/problems.ts'
import { createTotals } from '../../collector/features/totals/totals.ts'
import { blocksOf } from '../../collector/threads/totals/blocks.ts'
import { rollOnce, type RollSizes } from '../../collector/threads/totals/roll.ts'
import { rollups } from '../../collector/threads/totals/rollups.ts'
import { currentSlices, loadSliceIndex, rowsIn } from '../../collector/threads/totals/slices.ts'
import { DAY_MS } from '../../protocol/time.ts'
import { behindGate, contextOn, feedOn, problemsOn, type TestContext } from '../alerts/assembled.ts'
import { temporaryFolder } from '../support/collector.ts'
import { insertGeneratedThreads } from '../support/thread-rows.ts'

const sizes: RollSizes = { minRows: 10, sliceRows: 200, turnRows: 5000, maxSlices: 1000, blockSlices: 4, settleMs: 0 }
const nowMs = Date.now()
const spread = { count: 1500, fromMs: nowMs - 3 * DAY_MS, spanMs: 2 * DAY_MS, wallets: 4 }
const burst = { count: 1500, fromMs: nowMs - MINUTE_MS, spanMs: 10_000, wallets: 4 }
const ragged = `from=${spread.fromMs + 0.37 * DAY_MS}&to=${burst.fromMs + 7301}`

const config = loadConfig({ data: temporaryFolder(), 'stall-after': '1h,present-proof=2d' }, {})
const retention = { keptFromMs: 0 }
let store: Store
let context: TestContext
let totals: Feature

beforeAll(async () => {
  store = await openStore(config)
  context = contextOn(store, config, retention)
  totals = withProblems(context)
  await insertGeneratedThreads(store, spread)
  await insertGeneratedThreads(store, burst)
})

afterAll(async () => {
  await totals.resign!()
  await store.close()
  rmSync(config.data, { recursive: true })
})

function withProblems(on: TestContext): Feature {
  const { bookOf, trackers } = problemsOn(on)
  const feature = createTotals(on, sizes)
  feature.routes!.route('/', createProblems(bookOf, trackers).routes!)
  return behindGate(feature, on)
}

function answers({ routes }: Feature): Promise<any[]> {
  return Promise.all(
    ['routes?', 'protocols?', 'agent?handler=mediator-1&', 'problems?', 'agents?'].map(async (path) => {
      const response = await routes!.request(`/api/${path}${ragged}`)
      expect(response.status).toBe(200)
      return response.json()
    }),
  )
}

async function expectSameAsLive(): Promise<any[]> {
  const live = await answers(withProblems(contextOn({ ...store, loadState: async () => undefined }, config, retention)))
  expect(await answers(totals)).toEqual(live)
  return live
}

async function rollAll(changes: Partial<RollSizes> = {}): Promise<void> {
  while ((await rollOnce({ store, sizes: { ...sizes, ...changes }, ...retention })) !== 'done');
}

const rolledRows = async (): Promise<number> =>
  rowsIn(await currentSlices(store.reads, await loadSliceIndex(store, store.reads)))

test('leaves new rows alone', async () => {
  expect(await rollOnce({ store, sizes: { ...sizes, settleMs: DAY_MS }, ...retention })).toBe('waiting')
  expect(await rolledRows()).toBe(0)
})

test('rolls up in the background while leading, into slices that are neither too full nor too many', async () => {
  await totals.lead!(feedOn(context))
  await expect.poll(rolledRows).toBe(3000)
  await totals.resign!()

  const { slices } = await loadSliceIndex(store, store.reads)
  expect(Math.max(...slices.map(({ rows }) => rows))).toBeLessThanOrEqual(sizes.sliceRows)
  expect(slices.length).toBeLessThan(25)
})

test('answers from slices as it does from rows, pending threads included', async () => {
  await rollAll()
  const [routes, { protocols }, , { problems }] = await expectSameAsLive()
  expect(routes.peers).toHaveLength(3)
  expect(new Set(problems.map(({ kind }: any) => kind))).toEqual(new Set(['no-receipt', 'handler-error']))
  expect(routes.edges).toHaveLength(5 * 3 + 3 * 4 + 4 * 5)
  const { statuses } = protocols.find(({ name }: any) => name === 'present-proof')
  expect(Math.min(statuses.pending, statuses.stalled)).toBeGreaterThan(0)
})

test('reads a block in place of its slices', async () => {
  const sliceIndex = await loadSliceIndex(store, store.reads)
  const { slices, blocks } = sliceIndex
  expect(blocks).toHaveLength(Math.floor(slices.length / sizes.blockSlices))

  // The second block lies wholly in the window. Its slices get ids under which no rows are stored.
  const hidden = (id: number): number => (blocks[1]!.sliceIds.includes(id) ? id - 1e9 : id)
  const loadState = async (): Promise<any> => ({
    ...sliceIndex,
    slices: slices.map((slice) => ({ ...slice, id: hidden(slice.id) })),
    blocks: blocks.map((block) => ({ ...block, sliceIds: block.sliceIds.map(hidden) })),
  })
  const [routes] = await answers(withProblems(contextOn({ ...store, loadState }, config, retention)))
  expect(routes).toEqual((await answers(totals))[0])
})

test('does not count on slices that were made before a rollup was added', async () => {
  const { version, slices } = await loadSliceIndex(store, store.reads)
  const loadState = async (): Promise<any> => ({ version, slices })
  expect((await loadSliceIndex({ ...store, loadState }, store.reads)).slices).toEqual([])
})

test('writes nothing when nothing has changed', async () => {
  const before = await loadSliceIndex(store, store.reads)
  expect(await rollOnce({ store, sizes, ...retention })).toBe('done')
  expect(await loadSliceIndex(store, store.reads)).toEqual(before)
})

test('follows replaced, removed and late rows at once, and then rolls up only their slices again', async () => {
  const before = await loadSliceIndex(store, store.reads)
  await insertGeneratedThreads(store, { ...spread, count: 300, spanMs: spread.spanMs / 5, seed: 1, wallets: 9 })
  await insertGeneratedThreads(store, { ...burst, count: 5, spanMs: 7, fromMs: spread.fromMs + DAY_MS })
  await store.background.command(
    `INSERT INTO threads (first_heard_at, id, version, deleted) SELECT first_heard_at, id, {version: UInt64}, 1 FROM threads
     WHERE toUnixTimestamp64Milli(first_heard_at) - {fromMs: Int64} BETWEEN 2000 AND 4500`,
    { version: store.nextVersion(), fromMs: burst.fromMs },
  )
  const changed = await expectSameAsLive()
  const untouched = await currentSlices(store.reads, before)
  expect(untouched.length).toBeGreaterThan(5)
  expect(untouched.length).toBeLessThan(before.slices.length)

  await rollAll()
  expect(await answers(totals)).toEqual(changed)
  const after = await loadSliceIndex(store, store.reads)
  expect(after.slices).toEqual(expect.arrayContaining(untouched))
  expect(after.blocks).toEqual(expect.arrayContaining(blocksOf(untouched, before.blocks)))
  expect(after.blocks).not.toEqual(before.blocks)
})

test('does not pass a version whose rows are still being written', async () => {
  await store.withVersion(async (unwritten) => {
    await insertGeneratedThreads(store, burst)
    expect(await rollOnce({ store, sizes, ...retention })).toBe('waiting')
    expect((await loadSliceIndex(store, store.reads)).version).toBeLessThan(unwritten)
  })
})

test('counts nothing twice after a roll-up that was cut short', async () => {
  await insertGeneratedThreads(store, { ...burst, seed: 2 })
  const failing = { ...store, saveState: () => Promise.reject(new Error('cut short')) }
  await expect(rollOnce({ store: failing, sizes, ...retention })).rejects.toThrow('cut short')
  await rollAll()
  await expectSameAsLive()
})

test('joins slices once there are too many', async () => {
  const before = await answers(totals)
  const maxSlices = (await loadSliceIndex(store, store.reads)).slices.length - 3
  await rollAll({ maxSlices })
  expect((await loadSliceIndex(store, store.reads)).slices.length).toBe(maxSlices)
  expect(await answers(totals)).toEqual(before)
})

test('leaves out expired threads at once, and then removes their slices from disk', async () => {
  const [before] = await answers(totals)
  retention.keptFromMs = burst.fromMs + 1234
  const [after] = await expectSameAsLive()
  expect(after.nodes[0].threads).toBeLessThan(before.nodes[0].threads)

  await totals.expire!(nowMs)
  for (const { table } of rollups) expect(await store.reads.rows(`SELECT 1 FROM ${table}`)).toEqual([])
})

test('keeps no trace of a forgotten handler’s name', async () => {
  await rollAll()
  const mentions = async (): Promise<unknown[]> =>
    store.reads.rows(
      `SELECT 1 FROM merge(currentDatabase(), '_rollups$') WHERE handler = 'wallet-1' OR from_handler = 'wallet-1'`,
    )
  expect(await mentions()).not.toEqual([])
  await store.withVersion((version) =>
    store.writes.command(
      `INSERT INTO threads (first_heard_at, id, version, deleted)
       SELECT first_heard_at, id, ${version}, 1 FROM threads WHERE has(handlers, 'wallet-1')`,
    ),
  )
  await totals.remove!({ handler: 'wallet-1' })
  expect(await mentions()).toEqual([])
})
