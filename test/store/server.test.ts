import { execFileSync } from 'node:child_process'
import { mkdirSync, readFileSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { startClickHouseFront, type ClickHouseFront } from '../support/clickhouse-front.ts'
import { startCollector, temporaryFolder, type Collector } from '../support/collector.ts'
import { runCommand } from '../support/command.ts'
import { loadEvents, reportText, take } from '../support/load.ts'
import { needs, openssl } from '../support/needs.ts'
import { wireReport } from '../support/reports.ts'
import { listAll, timeless } from '../support/reading.ts'

await needs(openssl)

// Over TLS, with a certificate that only the collectors which are told of it trust.
const folder = temporaryFolder()
const tls = { key: join(folder, 'key.pem'), cert: join(folder, 'cert.pem') }
let front: ClickHouseFront

beforeAll(async () => {
  const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=IP:127.0.0.1']
  execFileSync(
    'openssl',
    ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-keyout', tls.key, '-out', tls.cert, ...subject],
    { stdio: 'pipe' },
  )
  front = await startClickHouseFront({ tls })
})
afterEach(() => void Object.assign(front, { fault: undefined, onQuery: undefined }))
afterAll(async () => {
  await front.close()
  rmSync(folder, { recursive: true })
})

async function start(url: string, ...args: string[]): Promise<Collector> {
  const collector = await startCollector({
    args: ['--clickhouse-url', url, ...args],
    env: { NODE_EXTRA_CA_CERTS: tls.cert },
  })
  onTestFinished(() => collector.stop())
  return collector
}

const readiness = async ({ url }: Collector) => (await fetch(`${url}/readyz`)).json()
const byId = async (collector: Collector) =>
  Object.fromEntries((await listAll(collector)).map((row) => [row.id, timeless(row)]))

describe('starting on a server', () => {
  it('refuses a version that is too old', async () => {
    front.onQuery = (sql) => sql.replace('version()', "'24.8.14.39'")
    await expect(start(front.newUrl())).rejects.toThrow(/version 24\.8\.14\.39; didtrace needs 25\.3 or later/)
  })

  it('refuses a wrong password without printing it', async () => {
    const error = await start(front.newUrl().replace('p%40ss', 'guess')).catch((cause: Error) => cause.message)
    expect(error).toMatch('Authentication failed')
    expect(error).not.toMatch('guess')
  })

  it('refuses a certificate that it cannot verify', async () => {
    const { code, stderr } = await runCommand([
      'serve',
      '--port',
      '0',
      '--data',
      folder,
      '--clickhouse-url',
      front.newUrl(),
    ])
    expect([code, stderr]).toEqual([1, expect.stringMatching(/^didtrace: Cannot use ClickHouse at .*certificate.*\n$/)])
  })

  it('makes no database for a command that is given a mistyped one', async () => {
    const [url, data] = [front.newUrl(), temporaryFolder()]
    onTestFinished(() => rmSync(data, { recursive: true }))
    mkdirSync(join(data, 'journal'))
    const statements: string[] = []
    front.onQuery = (sql) => void statements.push(sql)
    const env = { NODE_EXTRA_CA_CERTS: tls.cert }
    expect(await runCommand(['forget', 'some-id', '--data', data, '--clickhouse-url', url], '', env)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/has no database \w+\. Check --clickhouse-url/),
    })
    expect(statements.filter((sql) => sql.startsWith('CREATE'))).toEqual([])
  })

  it('refuses tables from a newer version, and only reads them', async () => {
    const url = front.newUrl()
    await (await start(url)).kill()
    await front.ask(url, "INSERT INTO migrations (name) VALUES ('999-future.sql')")
    const statements: string[] = []
    front.onQuery = (sql) => void statements.push(sql)
    await expect(start(url)).rejects.toThrow('written by a newer didtrace')
    expect(statements.filter((sql) => !/^(SELECT|EXISTS)/.test(sql))).toEqual([])
  })

  it('finishes a migration that was cut short by a kill', async () => {
    const url = front.newUrl()
    front.fault = 'down'
    const first = await start(url)
    await first.post(wireReport('early', 'bob'))
    const killed = new Promise((resolve) => {
      front.onQuery = async (sql) =>
        void (sql.startsWith('CREATE TABLE IF NOT EXISTS assemblers') && resolve(await first.kill('SIGKILL')))
    })
    front.fault = undefined
    await killed
    front.onQuery = undefined
    expect(await front.ask(url, "SELECT count() FROM migrations WHERE name LIKE '004%'")).toBe('0')

    const second = await first.restart()
    onTestFinished(() => second.stop())
    expect(await second.settle()).toEqual({ reports: 1, threads: 1, backlog: 0 })
  })
})

describe('a server in trouble', () => {
  it('loses nothing, and says so meanwhile, whatever the trouble is', async () => {
    const collector = await start(front.newUrl())
    for (const fault of ['down', 'errors', 'hanging', 'answers-lost'] as const) {
      front.fault = fault
      await collector.post(wireReport(fault, 'bob'))
      await expect
        .poll(() => readiness(collector))
        .toMatchObject({ ready: false, error: expect.any(String), backlog: 1 })
      expect((await fetch(`${collector.url}/healthz`)).status).toBe(200)
      if (fault === 'down') await expect(collector.get('/api/threads')).rejects.toThrow(/503.*ClickHouse/)
      front.fault = undefined
      await expect.poll(() => readiness(collector)).toMatchObject({ ready: true, backlog: 0 })
    }
    expect(await collector.settle()).toEqual({ reports: 4, threads: 4, backlog: 0 })
  })

  it('answers 503 once the journal is full, and 202 again after', async () => {
    const collector = await start(front.newUrl(), '--journal-size', '1kB')
    front.fault = 'down'
    const post = (index: number) =>
      fetch(`${collector.url}/v1/reports`, { method: 'POST', body: JSON.stringify(wireReport(`m${index}`, 'bob')) })
    let accepted = 0
    let response
    while ((response = await post(accepted)).status === 202) accepted++
    expect([response.status, response.headers.get('retry-after'), (await response.json()).error]).toEqual([
      503,
      '1',
      expect.stringContaining('journal is full'),
    ])
    front.fault = undefined
    await expect.poll(async () => (await post(accepted)).status).toBe(202)
    expect((await collector.settle()).reports).toBe(accepted + 1)
  })

  it('sets aside a row that ClickHouse refuses, and stores the rest', async () => {
    const url = front.newUrl()
    const collector = await start(url)
    await front.ask(url, "ALTER TABLE reports ADD CONSTRAINT no_poison CHECK body NOT LIKE '%poison%'")
    const reports = ['a', 'b', 'poison', 'c', 'd'].map((id) => wireReport(id, 'bob'))
    await collector.post(reports)
    expect(await collector.settle()).toEqual({ reports: 4, threads: 4, backlog: 0 })
    expect(JSON.parse(readFileSync(join(collector.data, 'set-aside', 'refused-reports.ndjson'), 'utf8'))).toEqual(
      reports[2],
    )
    expect(await readiness(collector)).toMatchObject({
      ready: true,
      warnings: [expect.stringContaining('refused-reports.ndjson')],
    })
  })
})

describe('several collectors on one store', () => {
  const reports = take(loadEvents(2), 3000).map((event) => JSON.parse(reportText(event)))

  it('give the same threads as one, when each thread is split between two that only ingest', async () => {
    const url = front.newUrl()
    const [assembler, alone] = await Promise.all([start(url), start(front.newUrl())])
    const ingesters = await Promise.all([start(url, '--role', 'ingest'), start(url, '--role', 'ingest')])
    await alone.post(reports)
    for (const half of [reports.slice(1500), reports.slice(0, 1500)]) {
      for (const [side, ingester] of ingesters.entries()) {
        await ingester.post(half.filter((_, index) => index % 2 === side))
        await ingester.settle()
      }
    }
    expect(await assembler.settle()).toEqual({ ...(await alone.settle()), reports: reports.length })
    expect(await byId(assembler)).toEqual(await byId(alone))
    expect(await byId(ingesters[0])).toEqual(await byId(alone))
  })

  it('let one assemble at a time when two would, say so, and alert once', async () => {
    const url = front.newUrl()
    const first = await start(url)
    const second = await start(url)
    await expect
      .poll(() => readiness(first))
      .toMatchObject({ warnings: [expect.stringContaining('This one assembles')] })
    expect(await readiness(second)).toMatchObject({ warnings: [expect.stringContaining('stands by')] })

    const failed = wireReport('failed', 'bob', { outcome: 'ERR (broken)' })
    await Promise.all([first.post([wireReport('failed.0', 'alice'), failed]), second.post(failed)])
    await Promise.all([first.settle(), second.settle()])
    await first.kill()
    await second.post([failed, wireReport('later', 'bob')])
    expect(await second.settle()).toEqual({ reports: 3, threads: 2, backlog: 0 })
    expect((await second.get('/api/alerts')).alerts).toMatchObject([{ count: 1 }])
  })
})
