import { rmSync } from 'node:fs'
import fc from 'fast-check'
import { pino } from 'pino'
import { afterAll, beforeAll, expect, it } from 'vitest'
import { loadConfig } from '../../collector/base/config/config.ts'
import { memoryShares } from '../../collector/base/memory.ts'
import { SetAside } from '../../collector/clickhouse/set-aside.ts'
import { openStore, type Store } from '../../collector/clickhouse/store.ts'
import { encodeRecords } from '../../collector/journal/record.ts'
import { distinctReports } from '../../collector/reconstruct/model/heard-report.ts'
import { assembleTree } from '../../collector/threads/assemble/assemble-tree.ts'
import { Assembler } from '../../collector/threads/assemble/assembler.ts'
import { fileRecord } from '../../collector/threads/filing/filed-report.ts'
import { IdGraph } from '../../collector/threads/graph/id-graph.ts'
import { parseBatch } from '../../collector/threads/filing/parse-batch.ts'
import { Retention } from '../../collector/threads/erase/retention.ts'
import type { SeenKeys } from '../../collector/threads/graph/seen-keys.ts'
import { storeBatch } from '../../collector/threads/filing/store-batch.ts'
import { decodeSummary, SUMMARY_COLUMNS, type SummaryRow } from '../../collector/threads/table/thread-row.ts'
import { createCatalogue } from '../../protocol/catalogue/catalogue.ts'
import { temporaryFolder } from '../support/collector.ts'
import { wireReport } from '../support/reports.ts'

const config = loadConfig({ data: temporaryFolder() }, {})
const catalogue = createCatalogue([])
const log = pino({ level: 'silent' })
let store: Store
beforeAll(async () => void (store = await openStore(config)))
afterAll(async () => {
  await store.close()
  rmSync(config.data, { recursive: true })
})

const ROUNDS = 8
const WORLDS = 300

// A few ids, used in every way at once: reused, chained, circular, dotted, and pointed at by problem reports.
const NAMES = ['a', 'b', 'c', 'd', 'e', 'a.1']
const name = fc.constantFrom(...NAMES)
const world = fc.array(
  fc.record({
    shape: fc.constantFrom('send', 'receive', 'receive', 'forward', 'untyped', 'problem', 'event', 'loose'),
    id: name,
    other: name,
    handler: fc.constantFrom('alice', 'bob', 'relay'),
    outcome: fc.constantFrom('OK', 'PEND', 'ERR'),
    atMs: fc.nat(50),
    rounds: fc.array(fc.nat(ROUNDS - 1), { minLength: 1, maxLength: 2 }),
  }),
  { minLength: 2, maxLength: 10 },
)

const arrivals = fc.sample(world, WORLDS).flatMap((reports, index) =>
  reports.flatMap(({ shape, handler, rounds, id: shortId, other: shortOther, ...parts }) => {
    const [id, other] = [`w${index}-${shortId}`, `w${index}-${shortOther}`]
    const report = {
      send: () => wireReport(`${id}.0`, handler, { ...parts, thread: other }),
      receive: () => wireReport(id, handler, { ...parts, thread: other, type: 'basicmessage/1.0/message' }),
      forward: () => wireReport(`${id}.1`, handler, parts),
      untyped: () => wireReport(`${id}.1`, handler, { ...parts, traced_type: undefined }),
      problem: () =>
        wireReport(id, handler, {
          ...parts,
          thread: id,
          type: 'notification/1.0/problem-report',
          parent_thread_id: other,
        }),
      event: () => wireReport('N/A', handler, { ...parts, thread: other }),
      loose: () => wireReport('N/A', `${handler}-${index}`, parts),
    }[shape]()
    return rounds.map((round) => ({ round, body: JSON.stringify(report) }))
  }),
)

type Way = 'absorb' | 'hold' | 'follow' | 'restart'

it.each<[string, (round: number) => Way]>([
  ['from memory', () => 'absorb'],
  ['from memory, with most held back', () => 'hold'],
  ['held back, and then from the store', (round) => (round % 3 === 2 ? 'restart' : 'hold')],
  ['from the store', () => 'restart'],
  ['from other collectors', () => 'follow'],
  ['in every way by turns', (round) => (['absorb', 'follow', 'absorb', 'restart'] as const)[round % 4]!],
])('keeps one row for each thread, equal to its page, however ids are tangled: %s', async (_, wayOf) => {
  for (const table of ['reports', 'links', 'threads']) await store.writes.command(`TRUNCATE TABLE ${table}`)
  const setAside = new SetAside(config.data, log)
  const assembler = new Assembler({
    store,
    catalogue,
    log,
    setAside,
    retention: new Retention(store, config),
    memory: memoryShares(),
    assertLeading() {},
    async enqueue() {},
    isNotable: () => false,
    onAssembled() {},
  })
  await assembler.loadSeenKeys(() => false)

  const all = []
  const waiting = new Set<string>()
  async function assemble(ids: string[], optional?: string[]): Promise<void> {
    for (const id of await assembler.assemble(ids, optional)) waiting.delete(id)
  }
  for (let round = 0; round < ROUNDS; round++) {
    // Receipts go backwards as well as forwards, as when another collector's journal is replayed.
    const receivedAtMs = Date.UTC(2026, 2, 1) + ((round * 5) % ROUNDS) * 1000
    const bodies = arrivals.filter((arrival) => arrival.round === round).map(({ body }) => body)
    const parsed = parseBatch({ chunks: [encodeRecords(bodies, receivedAtMs, false)], room: new Uint8Array() })
    const batch = await storeBatch(parsed, store.writes, setAside)
    all.push(...bodies.map((body) => fileRecord({ body, receivedAtMs, imported: false })!))
    if (wayOf(round) === 'restart') assembler.clearCache()
    if (wayOf(round) === 'follow') await assembler.follow(batch.groups.map(({ id }) => id))
    else for (const { id } of (await assembler.absorb(batch)).anchors) waiting.add(id)
    const ids = [...waiting].filter((_, index) => wayOf(round) !== 'hold' || index % 3 === 0)
    if (wayOf(round) === 'hold') await assemble([], ids)
    else await assemble(ids)
  }
  await assemble([...waiting])

  const { trees } = await new IdGraph().gather(
    all.map(({ anchor }) => anchor),
    { pool: store.reads, keptFromMs: 0 },
  )
  const pages = [...trees.values()].flatMap((tree) => assembleTree(tree, catalogue)?.thread ?? [])
  const rows = (await store.reads.rows<SummaryRow>(`SELECT ${SUMMARY_COLUMNS} FROM threads FINAL`)).map(decodeSummary)

  expect(setAside.counts.threads).toBe(0)
  expect(pages.reduce((sum, { reportCount }) => sum + reportCount, 0)).toBe(distinctReports(all).length)
  expect(rows.map(({ id }) => id).sort()).toEqual(pages.map(({ id }) => id).sort())
  const pageOf = new Map(pages.map((page) => [page.id, page]))
  for (const row of rows) expect(pageOf.get(row.id)).toMatchObject(row)

  // One id at a time would be slow, and those of different worlds cannot help each other to be found.
  async function expectSamePagesByFilter(): Promise<void> {
    for (const shortId of NAMES) {
      const ids = Array.from({ length: WORLDS }, (_, index) => `w${index}-${shortId}`)
      const pagesBy = async (seen?: SeenKeys) => {
        const found = await new IdGraph().gather(ids, { pool: store.reads, keptFromMs: 0, seen })
        return ids.map((id) => assembleTree(found.trees.get(found.rootIds.get(id)!)!, catalogue)?.thread)
      }
      expect(await pagesBy(assembler.seen)).toEqual(await pagesBy())
    }
  }
  if (![...Array(ROUNDS).keys()].some((round) => wayOf(round) === 'follow')) await expectSamePagesByFilter()
  await assembler.loadSeenKeys(() => false)
  await expectSamePagesByFilter()
})
