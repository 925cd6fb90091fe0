import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { dateTime } from '../../collector/clickhouse/pool.ts'
import { openStore, type Store } from '../../collector/clickhouse/store.ts'
import { ThreadReader } from '../../collector/threads/read/thread-reader.ts'
import { readGroups } from '../../collector/threads/table/report-groups.ts'
import { readWindow } from '../../collector/threads/totals/windows.ts'
import { createCatalogue } from '../../protocol/catalogue/catalogue.ts'
import { startClickHouseFront, type ClickHouseFront } from '../support/clickhouse-front.ts'

let front: ClickHouseFront
let url: string
let store: Store

beforeAll(async () => {
  front = await startClickHouseFront({
    files: { 'config.d/logs.xml': new URL('../../compose/clickhouse-logs.xml', import.meta.url) },
  })
  url = front.newUrl()
  store = await openStore({ data: '', 'clickhouse-url': url })
})
afterEach(() => void Object.assign(front, { onQuery: undefined, silenceMs: 0 }))
afterAll(async () => {
  await store.close()
  await front.close()
})

/** A statement on which the server gives an error that only replicas can really cause. */
const failWith = (code: number, text: string): string =>
  `SELECT throwIf(1, '${text}', toInt32(${code})) SETTINGS allow_custom_error_code_in_throwif = 1`

async function tableOf(
  name: string,
  rows: number,
  settings = 'index_granularity = 8192',
): Promise<() => Promise<number>> {
  await front.ask(url, `CREATE TABLE ${name} (id String) ENGINE = MergeTree ORDER BY id SETTINGS ${settings}`)
  await front.ask(url, `INSERT INTO ${name} SELECT toString(number) FROM numbers(${rows})`)
  return async () => Number(await front.ask(url, `SELECT count() FROM ${name}`))
}

describe('a server', () => {
  it('says so when a read passes 64 MiB, so that the thread can be assembled apart', async () => {
    await front.ask(
      url,
      `INSERT INTO reports SELECT 7, now64(3) - number, false, toString(number) || repeat('x', 240000) FROM numbers(360)`,
    )
    // In small blocks, most of the result has been written by the time that it passes the limit.
    front.onQuery = (_, settings) => settings.set('max_block_size', '16')
    expect(await readGroups(store.writes, [7], 0, 1000)).toEqual({ rows: [], oversize: [7] })
  })

  it('stores a block again that it has seen before', async () => {
    // This is what a replicated table does unasked.
    const count = await tableOf('repeated', 0, 'non_replicated_deduplication_window = 100')
    for (let round = 0; round < 2; round++) await store.writes.insert('repeated', [{ id: 'same' }])
    expect(await count()).toBe(2)
  })

  it.each([1, 31_536_000_007, 999_999_999_999, 1_772_359_200_120])('reads the time %i as it was meant', async (ms) => {
    await front.ask(url, "CREATE OR REPLACE TABLE times (at DateTime64(3, 'UTC')) ENGINE = Memory")
    await store.writes.insert('times', [{ at: dateTime(ms) }])
    await store.writes.insertBytes(
      { table: 'times', columns: ['at'], format: 'TabSeparated' },
      Buffer.from(dateTime(ms)),
    )
    expect(await store.reads.rows('SELECT toUnixTimestamp64Milli(at) AS ms FROM times')).toEqual([{ ms }, { ms }])
  })

  it("reads only a timed rule's window, with the defaults of 25.3 too", async () => {
    await front.ask(
      url,
      `INSERT INTO threads (first_heard_at, last_heard_at, id, version, handlers, duration_ms)
       SELECT toDateTime64(number, 3), toDateTime64(number, 3), toString(number), number * 1000, ['a'], 5 FROM numbers(20000)`,
    )
    front.onQuery = (_, settings) => {
      settings.set('compatibility', '25.3')
      settings.set('max_rows_to_read', '5000')
    }
    const stallAfter = { defaultMs: 1, byProtocolMs: {} }
    const scope = { store, pool: store.reads, stallAfter, handlerGroups: {}, retention: { keptFromMs: 0 } }
    const window = { fromMs: 19_990_000, handlers: '', protocols: '', above: 0, minCount: 1, limit: 1 }
    const threads = new ThreadReader(scope, createCatalogue([]))
    expect(await readWindow(threads, { statistic: 'duration-p95', ...window })).toMatchObject([{ total: 10 }])
  })

  it("keeps its own logs for a limited time, with Compose's file", async () => {
    await front.ask(url, 'SYSTEM FLUSH LOGS')
    const logs = await store.reads.rows<{ name: string; engine_full: string }>(
      "SELECT name, engine_full FROM system.tables WHERE database = 'system' AND engine = 'MergeTree'",
    )
    expect(logs.map(({ name }) => name)).toContain('query_log')
    for (const { engine_full: engine } of logs) expect(engine).toMatch('TTL event_date + toIntervalDay(3)')
  })
})

describe('behind a proxy', () => {
  it('reads and deletes by more ids than a URL can hold', async () => {
    const count = await tableOf('many', 5000)
    const parameters = { ids: Array.from({ length: 4000 }, (_, index) => String(index)), none: '' }
    const where = 'id IN {ids: Array(String)} AND id != {none: String}'
    expect(await store.reads.rows(`SELECT id FROM many WHERE ${where}`, parameters)).toHaveLength(4000)
    await store.deleteRows('many', where, parameters)
    expect(await count()).toBe(1000)
  })

  it("names the proxy's error by the title of its page", async () => {
    front.onQuery = () => {
      throw new Error('<html>\r\n<head><title>502 Bad Gateway</title></head>\r\n</html>')
    }
    const message = 'A proxy answered 502 Bad Gateway'
    await expect(store.reads.rows('SELECT 1')).rejects.toThrow(message)
    await expect(openStore({ data: '', 'clickhouse-url': url })).rejects.toThrow(message)
  })

  it('keeps a long query from going silent, and still gets its error', async () => {
    front.silenceMs = 2000
    // The proxy waits 2 s in place of a minute, so progress is asked for 200 times as often.
    front.onQuery = (_, settings) => {
      const intervalMs = Number(settings.get('http_headers_progress_interval_ms'))
      settings.set('http_headers_progress_interval_ms', String(intervalMs / 200))
    }
    const slow = 'SELECT sum(sleepEachRow(0.1) + throwIf(number = 29)) FROM numbers(30) SETTINGS max_block_size = 1'
    await expect(store.background.rows(slow)).rejects.toMatchObject({ type: 'FUNCTION_THROW_IF_VALUE_IS_NON_ZERO' })
  })

  it('waits out a deletion that is silent for longer than the proxy allows, and does not start it again', async () => {
    const count = await tableOf('held', 10)
    await front.ask(url, 'SYSTEM STOP MERGES held')
    const sent: string[] = []
    front.onQuery = async (sql) => {
      // The first wait is dropped, and the work can finish during the second.
      front.silenceMs = sent.push(sql) === 2 ? 1500 : 0
      if (sent.length === 3) await front.ask(url, 'SYSTEM START MERGES held')
    }
    await store.deleteRows('held', "id = '3'", {})
    expect(await count()).toBe(9)
    expect(sent.map((sql) => sql.includes("id = '3'"))).toEqual([true, false, false])
  })
})

describe('with replicas', () => {
  it('asks a lagging one again', async () => {
    let refusals = 3
    front.onQuery = () => (refusals-- > 0 ? failWith(289, 'Replica does not have the part') : undefined)
    expect(await store.reads.rows('SELECT 1 AS one')).toEqual([{ one: 1 }])
  })

  it('does not repeat an insert whose rows would count twice', async () => {
    let sent = 0
    front.onQuery = () => (sent++ ? undefined : failWith(286, 'Quorum for previous write has not been satisfied yet'))
    await expect(store.background.commandOnce('SELECT 1')).rejects.toThrow('Quorum')
  })

  it('reads sequentially on ClickHouse Cloud, and only there', async () => {
    front.onQuery = (sql, settings) => void (sql.includes('system.settings') && settings.set('cloud_mode', '1'))
    const cloud = await openStore({ data: '', 'clickhouse-url': url })
    onTestFinished(() => cloud.close())
    const ask = "SELECT getSetting('select_sequential_consistency') AS value"
    expect([await cloud.reads.rows(ask), await store.reads.rows(ask)]).toEqual([[{ value: 1 }], [{ value: 0 }]])
  })
})
