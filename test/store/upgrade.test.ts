import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { Readable } from 'node:stream'
import { createClient } from '@clickhouse/client'
import { Session } from 'chdb'
import { afterAll, beforeAll, describe, expect, it } from 'vitest'
import { onCluster, readMigrations } from '../../collector/clickhouse/migrate.ts'
import { openStore } from '../../collector/clickhouse/store.ts'
import { DAY_MS } from '../../protocol/time.ts'
import { deploy, waitFor, type Deployment } from '../released/deployment.ts'
import { readFixtures, unpack } from '../released/fixture.ts'
import { readAnswers, readStored, resume } from '../released/reopen.ts'
import { startClickHouseFront, type ClickHouseFront } from '../support/clickhouse-front.ts'
import { grafanaUser, shardsToTest } from '../support/clickhouse-server.ts'
import { startCollector, temporaryFolder } from '../support/collector.ts'
import { runCommand } from '../support/command.ts'
import { exportedLines } from '../support/reading.ts'
import { expectEveryRouteToRead } from './read-routes.ts'

const shards = shardsToTest ?? 2
const data = temporaryFolder()
// The oldest release, which has the most migrations ahead of it.
const [fixture] = readFixtures().toSorted((a, b) => a.surface.migrations.length - b.surface.migrations.length)
const { release, archive, reopening, outcome } = fixture!
let front: ClickHouseFront
let url: string
let deployment: Deployment

/** Makes the release's tables on the servers, and moves its embedded rows there. */
async function moveToServers(folder: string): Promise<void> {
  const embedded = new Session(folder)
  const list = (sql: string): string[] => embedded.query(sql, 'TabSeparated').trim().split('\n')
  const applied = list('SELECT name FROM didtrace.migrations')
  await front.ask(
    new URL('/default', url).href,
    `CREATE DATABASE didtrace ${front.cluster ? onCluster(front.cluster) : ''}`,
  )
  for (const { name, statements } of readMigrations(front.cluster)) {
    if (applied.includes(name)) for (const statement of statements) await front.ask(url, statement)
  }

  const client = createClient({ url, clickhouse_settings: { distributed_foreground_insert: 1 } })
  for (const table of list("SELECT name FROM system.tables WHERE database = 'didtrace' AND total_rows > 0")) {
    const rows = await embedded.queryAsync(`SELECT * FROM didtrace.${table}`, { format: 'Native' })
    const query = `INSERT INTO ${table} FORMAT Native`
    await (await client.exec({ query, values: Readable.from([Buffer.from(rows.bytes())]) })).stream.toArray()
  }
  await client.close()
  embedded.close()
  rmSync(folder, { recursive: true })
}

beforeAll(async () => {
  front = await startClickHouseFront({ shards, ...grafanaUser.options })
  url = new URL('/didtrace', front.newUrl()).href
  unpack(archive, data)
  await moveToServers(join(data, 'clickhouse'))
  deployment = await deploy({
    start: (options) => startCollector({ ...options, args: [...(options?.args ?? []), ...front.flags(url)] }),
    data,
    ...reopening,
  })
  await waitFor(() => deployment.collector.output().includes('Threads are rebuilt'), 200_000)
  await resume(deployment, reopening)
})

afterAll(async () => {
  await deployment?.stop('SIGKILL')
  await front.close()
  rmSync(data, { recursive: true, force: true })
})

describe(`the tables of ${release}, on ${shards > 1 ? `${shards} shards` : 'a server'}`, () => {
  it('give the same reports, threads, totals, alerts and silences after the upgrade', async () => {
    // The release had no such totals, so these were rolled up on the servers.
    await expect.poll(() => front.ask(url, 'SELECT count() FROM endpoint_rollups'), { interval: 500 }).not.toBe('0')
    expect(await readStored(deployment.collector)).toEqual(outcome.stored)
    await expect
      .poll(() => readAnswers(deployment.collector, reopening), { interval: 2000 })
      .toMatchObject(outcome.answers)
    const used = await front.ask(url, 'SELECT uniqExact(shardNum()) FROM reports')
    expect(Number(used)).toBe(shards)
  })

  it('serve every read route, with no time bound that a server up to 26.1 would wrap around', async () => {
    const boundsMs: number[] = []
    front.onQuery = (sql, settings) => {
      for (const [, name] of sql.matchAll(/fromUnixTimestamp64Milli\(\{(\w+):/g))
        boundsMs.push(Number(settings.get(`param_${name}`)))
    }
    await expectEveryRouteToRead(deployment.collector)
    expect(Math.min(...boundsMs)).toBeGreaterThanOrEqual(-1)
    expect(new Date(Math.max(...boundsMs)).toISOString()).toMatch('2149-01-01')
  })

  it("show every thread to Grafana's user, and no report", async () => {
    const ask = (sql: string): Promise<string> => front.ask(grafanaUser.signIn(url), sql)
    const { threads } = await deployment.collector.get('/api/stats')
    expect(Number(await ask('SELECT count() FROM thread_view'))).toBe(threads)
    expect(await ask("SELECT handler FROM hop_view WHERE thread_id = 'failed' AND outcome = 'ERR'")).not.toBe('')
    expect(await ask("SELECT step FROM step_view WHERE thread_id = 'failed' AND place = 1")).not.toBe('')
    await expect(ask('SELECT body FROM reports')).rejects.toThrow('ACCESS_DENIED')
  })

  it('forget a handler everywhere', async () => {
    const mentions = async (): Promise<number> =>
      Number(await front.ask(url, "SELECT count() FROM threads WHERE has(handlers, 'caller')")) +
      (await exportedLines(deployment.collector)).filter((line) => line.includes('"caller"')).length
    expect(await mentions()).toBeGreaterThan(0)
    expect(await runCommand(['forget', '--handler', 'caller', '--data', data])).toMatchObject({ code: 0 })
    expect(await mentions()).toBe(0)
  })

  it.runIf(shards > 1)('wait for a deletion until every server has done it', async () => {
    const store = await openStore({ data, 'clickhouse-url': url, 'clickhouse-cluster': front.cluster })
    const everywhere = onCluster(front.cluster!)
    const count = () => front.ask(url, 'SELECT count() FROM links')
    expect(await count()).not.toBe('0')
    await front.ask(url, `SYSTEM STOP MERGES ${everywhere} links_local`)
    // Only the first server may go on.
    await front.ask(url, 'SYSTEM START MERGES links_local')
    let polls = 0
    front.onQuery = async (sql) => {
      if (sql.includes('system.mutations') && ++polls === 4)
        await front.ask(url, `SYSTEM START MERGES ${everywhere} links_local`)
    }
    await store.deleteRows('links', '1', {})
    expect([polls >= 4, await count()]).toEqual([true, '0'])
    await store.close()
  })

  it.runIf(shards > 1)('are made on a server that has joined without them, even through that server', async () => {
    await deployment.collector.kill()
    const tables = () =>
      front.ask(
        url,
        'SELECT name, create_table_query FROM system.tables WHERE database = currentDatabase() ORDER BY name',
      )
    const before = await tables()
    for (const name of ['hop_view', 'migrations', 'threads', 'threads_local'])
      await front.ask(url, `DROP TABLE ${name} SYNC`)
    await (await openStore({ data, 'clickhouse-url': url, 'clickhouse-cluster': front.cluster })).close()
    expect(await tables()).toBe(before)
  })

  it('lose an expired day everywhere', async () => {
    await deployment.collector.kill()
    const store = await openStore({ data, 'clickhouse-url': url, 'clickhouse-cluster': front.cluster })
    const count = async (): Promise<number> => Number(await front.ask(url, 'SELECT count() FROM reports'))
    const before = await count()
    await store.dropDaysBefore('reports', Date.parse(reopening.at))
    expect(await count()).toBe(before)
    await store.dropDaysBefore('reports', Date.parse(reopening.at) + DAY_MS)
    expect(await count()).toBe(0)
    await store.close()
  })
})
