import { once } from 'node:events'
import { readdirSync, readFileSync, rmSync } from 'node:fs'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { join } from 'node:path'
import { expect, it, onTestFinished } from 'vitest'
import { loadConfig } from '../../collector/base/config/config.ts'
import { openStore } from '../../collector/clickhouse/store.ts'
import { journalFolder } from '../../collector/journal/segments.ts'
import { startCollector, temporaryFolder } from '../support/collector.ts'
import { wireReport } from '../support/reports.ts'

// Every secret holds this word, and every report the other, which shows that the right places were searched.
const SECRET = 'hush'
const KEPT = 'landmark'
const READ = `read-${SECRET}`
const INGEST = `ingest-${SECRET}`

const urls = [
  `https://admin:${SECRET}@${KEPT}.example/in`,
  `https://${KEPT}.example/in?api_key=${SECRET}`,
  `https://${KEPT}.example/webhooks#${SECRET}/topic/connections/`,
  `http://${KEPT}.example:9700/t/${INGEST}/acapy.events`,
]
const reports = urls.flatMap((url, index) => [
  wireReport(`stock-${index}`, 'faber', { outcome: `OutboundTransportManager.DELIVER.START.${url}` }),
  wireReport(`failed-${index}.0`, 'faber', { outcome: `ERR (no answer from ${url})`, endpoint: url, extra: { url } }),
])

/** Posts the reports in every way, rightly and wrongly, and gives all that was answered. */
async function postEveryWay(url: string): Promise<string> {
  const post = (path: string, body: string, authorization = ''): Promise<Response> =>
    fetch(url + path, { method: 'POST', body, headers: { authorization, 'content-type': 'application/json' } })
  const answers = [
    await post(`/t/${INGEST}/acapy.events`, JSON.stringify(reports)),
    await post('/v1/reports', JSON.stringify(reports).replaceAll('/', '\\/'), `Bearer ${INGEST}`),
    await post(
      '/v1/reports',
      JSON.stringify({ '~trace': { target: urls[3], trace_reports: reports } }),
      `Basic ${btoa(`:${INGEST}`)}`,
    ),
    await post(
      '/api/import',
      reports.map((report) => `INFO acapy.events ${JSON.stringify(report)}\n`).join(''),
      `Bearer ${READ}`,
    ),
    await post('/api/session', JSON.stringify({ token: READ })),
    await post('/api/session', JSON.stringify({ token: `wrong-${SECRET}` })),
    await post('/api/session', `{"token": ${READ}`),
    await post(`/t/wrong-${SECRET}/`, JSON.stringify(reports)),
    await post(`/t/${INGEST}/`, JSON.stringify({ note: urls[0] })),
    await post(`/t/${INGEST}/`, `{"outcome": "${urls[1]}`),
  ]
  expect(answers.map(({ status }) => status)).toEqual([202, 202, 202, 200, 200, 401, 400, 401, 400, 400])
  return (await Promise.all(answers.map((answer) => answer.text()))).join('\n')
}

function textOfFiles(folder: string): string {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile())
  return files.map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'latin1')).join('\n')
}

const mentions = (text: string): string[] => text.match(new RegExp(`${SECRET}.{0,60}`, 'g')) ?? []
const args = ['--ingest-token', INGEST, '--log-level', 'debug']

it('keeps tokens and the secrets in URLs out of the journal', async () => {
  // With the database down, the reports stay in the journal.
  const database = createServer((request) => request.destroy()).listen(0, '127.0.0.1')
  await once(database, 'listening')
  onTestFinished(() => void database.close())
  const databaseUrl = `http://me:${SECRET}@127.0.0.1:${(database.address() as AddressInfo).port}/db`
  const collector = await startCollector({ readToken: READ, args: [...args, '--clickhouse-url', databaseUrl] })
  onTestFinished(collector.stop)
  await postEveryWay(collector.url)
  await expect.poll(collector.output).toContain('ClickHouse')
  const readiness = await (await fetch(`${collector.url}/readyz`)).text()

  expect(textOfFiles(journalFolder(collector.data))).toContain(KEPT)
  expect(mentions(textOfFiles(collector.data) + collector.output() + readiness)).toEqual([])
})

it('keeps them out of answers, the log and every table', async () => {
  const data = temporaryFolder()
  const collector = await startCollector({ readToken: READ, args, data })
  onTestFinished(async () => {
    await collector.stop()
    rmSync(data, { recursive: true })
  })
  let answers = await postEveryWay(collector.url)
  await collector.settle()
  for (const path of ['/api/rejections', '/api/export', '/api/threads', '/jaeger/api/traces']) {
    const answer = await (await fetch(collector.url + path, { headers: { authorization: `Bearer ${READ}` } })).text()
    expect(answer, path).toContain(KEPT)
    answers += answer
  }
  await collector.stop()
  expect(mentions(answers + collector.output())).toEqual([])

  const store = await openStore(loadConfig({ data }, {}))
  const tables = await store.reads.rows<{ name: string }>(
    "SELECT name FROM system.tables WHERE database = currentDatabase() AND engine LIKE '%MergeTree'",
  )
  let stored = ''
  for (const { name } of tables)
    stored += await store.reads.text('SELECT * FROM {name: Identifier}', { name }, 'TabSeparated')
  await store.close()
  expect(stored).toContain(KEPT)
  expect(mentions(stored)).toEqual([])
})
