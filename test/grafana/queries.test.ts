import { readFileSync } from 'node:fs'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { parse } from 'yaml'
import { startClickHouseFront, type ClickHouseFront } from '../support/clickhouse-front.ts'
import { grafanaUser, shardsToTest } from '../support/clickhouse-server.ts'
import { startCollector, type Collector } from '../support/collector.ts'
import { AWKWARD_NAME, issuances } from '../support/issuances.ts'
import { wireReport } from '../support/reports.ts'

const read = (path: string): string => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8')
const dashboards = ['threads', 'agents'].map((name) => JSON.parse(read(`grafana/dashboards/${name}.json`)))
const panels: any[] = dashboards.flatMap(({ panels }) => panels)
const variables: any[] = dashboards.flatMap(({ templating }) => templating.list).filter(({ type }) => type === 'query')
const [alertQuery] = JSON.parse(read('grafana/provisioning/alerting/didtrace.json')).groups[0].rules[0].data

let front: ClickHouseFront
let url: string
let collector: Collector

beforeAll(async () => {
  front = await startClickHouseFront({ shards: shardsToTest, ...grafanaUser.options })
  url = new URL('/didtrace', front.newUrl()).href
  collector = await startCollector({ args: [...front.flags(url), '--stall-after', '1h,trust_ping=1ms'] })
  await collector.post([...issuances(), wireReport('ping', 'alice', { type: 'trust_ping/1.0/ping', outcome: 'PEND' })])
  const history = wireReport('old', 'retired', { outcome: 'ERR (long ago)', str_time: new Date().toISOString() })
  await fetch(`${collector.url}/v1/reports?imported=true`, { method: 'POST', body: JSON.stringify(history) })
  await collector.settle()
})

afterAll(async () => {
  await collector.stop()
  await front.close()
})

/** Fills in variables as Grafana does, and macros as the ClickHouse data source does, for the last hour. */
async function run(rawSql: string, chosen: Record<string, string> = {}): Promise<any[]> {
  const [from, to] = [Date.now() - 3_600_000, Date.now()].map((ms) => `fromUnixTimestamp64Milli(${ms})`)
  const sql = rawSql
    .replace(/\$__timeFilter_ms\((\w+)\)/g, `$1 >= ${from} AND $1 <= ${to}`)
    .replace(/\$__timeInterval\((\w+)\)/g, 'toStartOfInterval(toDateTime($1), INTERVAL 1 year)')
    .replace(/\$\{(\w+):percentencode\}/g, (_, name: string) => {
      const value = chosen[name] ?? variables.find((variable) => variable.name === name).allValue
      return encodeURIComponent(value).replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`)
    })
  // The data source sets this limit on every query.
  const text = await front.ask(grafanaUser.signIn(url), `${sql} SETTINGS max_execution_time = 64 FORMAT JSON`)
  return JSON.parse(text).data
}

const panel = (title: string, chosen?: Record<string, string>): Promise<any[]> =>
  run(panels.find((each) => each.title === title).targets[0].rawSql, chosen)

describe('the panels', () => {
  const expected: Record<string, object[]> = {
    Threads: [{ threads: 7 }],
    Error: [{ threads: 2 }],
    Stalled: [{ threads: 1 }],
    Pending: [{ threads: 1 }],
    'Threads by status': [{ error: 2, stalled: 1, unconfirmed: 0, pending: 1, ok: 3 }],
    'Duration of finished threads': [{ p50_ms: 430, p95_ms: 430 }],
    'Latest threads in trouble': [
      { thread: 'old', status: 'error' },
      { thread: 'failed', finding: expect.stringContaining('no such offer') },
      { thread: 'ping', status: 'stalled' },
    ],
    Protocols: [{ protocol: 'issue-credential', version: '2.0', threads: 5, ok: 3 }, { threads: 1 }, { threads: 1 }],
    Steps: [
      { step: 'offer-credential', threads: 5 },
      { step: 'request-credential', threads: 4, p50_ms: 100 },
      { step: 'issue-credential', threads: 3 },
      { step: 'ack', threads: 3 },
      { step: 'message' },
      { step: 'ping' },
    ],
    Handlers: [{ handlers: 5 }],
    Hops: [{ hops: 39 }],
    'Hops that failed': [{ errors: 2 }],
    'Still queued for pickup': [{ messages: 1 }],
    'Hops and errors': [{ errors: 2, others: 37 }],
    'Handling time': [{ p95_ms: 5 }],
    Agents: [
      { handler: 'faber', hops: 15, errors: 1 },
      { handler: 'alice' },
      { still_queued: 1, handling_p50_ms: 2 },
      {},
      {},
    ],
    Routes: [{ from_handler: 'faber', handler: 'mediator', messages: 8, transit_p50_ms: 10 }, {}, {}, {}, {}],
  }

  test.each(panels.map(({ title }) => title))('%s shows the right figures', async (title) => {
    expect(await panel(title)).toMatchObject(expected[title]!)
  })

  test('narrow to a chosen value, whatever a stranger put in it', async () => {
    const [protocols, handlers] = await Promise.all(variables.map(({ query }) => run(query)))
    expect(protocols).toContainEqual({ protocol: 'issue-credential' })
    expect(handlers).toContainEqual({ handler: AWKWARD_NAME })
    expect(await panel('Threads', { protocol: 'issue-credential' })).toEqual([{ threads: 5 }])
    expect(await panel('Agents', { handler: AWKWARD_NAME })).toMatchObject([{ handler: AWKWARD_NAME, hops: 4 }])
  })
})

test('the alert rule gives a row for each handler that failed, and none for imported history', async () => {
  expect(await run(alertQuery.model.rawSql)).toEqual([{ handler: 'faber', errors: 1 }])
})

test.each(['SELECT body FROM reports', 'TRUNCATE TABLE threads'])("Grafana's user may not %s", async (sql) => {
  await expect(front.ask(grafanaUser.signIn(url), sql)).rejects.toThrow('ACCESS_DENIED')
})

test('every query names a data source that is provisioned', () => {
  const { datasources } = parse(read('grafana/provisioning/datasources/didtrace.yaml'))
  for (const { datasource } of [...panels, ...variables, alertQuery.model]) {
    expect(datasources).toContainEqual(expect.objectContaining(datasource))
  }
})

describe('the views', () => {
  const views = ['thread_view', 'hop_view', 'step_view']

  test('give each thread the status that the API gives it', async () => {
    const rows = await run(
      'SELECT id, status, duration_ms AS durationMs FROM thread_view ORDER BY first_heard_at DESC, id DESC',
    )
    expect((await collector.get('/api/threads')).threads).toMatchObject(rows)
  })

  test.each(views)('%s has the columns that the manual lists', async (view) => {
    const section = read('docs/grafana.md').split(`### \`${view}\``)[1]!.split('\n#')[0]!
    const documented = [...section.matchAll(/^\| (`.*?) \|/gm)].flatMap(([, names]) => names!.match(/\w+/g))
    expect(Object.keys((await run(`SELECT * FROM ${view} LIMIT 1`))[0])).toEqual(documented)
  })

  test('leave out what has passed retention', async () => {
    const settings = JSON.stringify({ stallAfter: { defaultMs: 1, byProtocolMs: {} }, keptFromMs: Date.now() })
    await front.ask(
      url,
      `INSERT INTO state SETTINGS distributed_foreground_insert = 1 SELECT 'settings', ${Date.now() + 3_600_000}, '${settings}'`,
    )
    for (const view of views) expect(await run(`SELECT * FROM ${view}`)).toEqual([])
  })
})
