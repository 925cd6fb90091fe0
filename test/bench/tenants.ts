import { rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { keyOf } from '../../collector/clickhouse/key.ts'
import { startCollector, temporaryFolder, type Collector } from '../support/collector.ts'
import { reportText, type LoadEvent } from '../support/load.ts'
import { offerReports } from '../support/offers.ts'
import { Batches, CONNECTIONS, MILLION, PEOPLE } from './batch-load.ts'
import { storeInCollector } from './collector-load.ts'
import { percentile, printFigure, round, timeMs } from './figures.ts'
import { postBytes } from './load-client.ts'
import { readTimesMs } from './read-times.ts'

const REPORTS = Number(process.env.DIDTRACE_BENCH_REPORTS ?? 10 * MILLION)
const TENANTS = 500
const ROUNDS = 5
const TURNS = 21
const PLATFORM = 'the-read-token-of-the-platform'
const PATHS = ['threads', 'problems', 'routes', 'agents', 'protocols', 'results']

const tokenOf = (tenant: number): string => `the-token-of-tenant-${tenant}`

/** Each thread's service is one tenant's agent. Wallets and mediators are nobody's, so every thread is reconstructed twice. */
function request(events: LoadEvent[]): Buffer {
  const texts = events.map((event) => {
    if (!event.handler.startsWith('service')) return reportText(event)
    const tenant = keyOf(event.threadId) % TENANTS
    return `${reportText({ ...event, handler: `org-${tenant}` }).slice(0, -1)},"tenant":"tenant-${tenant}"}`
  })
  return postBytes('/v1/reports', `[${texts.join()}]`)
}

/** A fifth of one person's 500 threads. Half have the tag, and the others only the connection. */
function threadsOfPerson(round: number): object[] {
  return Array.from({ length: 500 / ROUNDS }, (_, index) =>
    offerReports({
      id: `person-${round}-${index}`,
      endpoint: 'https://wallet.example',
      atMs: 0,
      isAnswered: true,
      fields: { connection_id: 'to-the-person', ...(index % 2 && { tags: { person: 'one' } }) },
    }),
  ).flat()
}

function start(folder: string, bin?: string): Promise<Collector> {
  const grants = Array.from({ length: TENANTS }, (_, tenant) => ({
    token: tokenOf(tenant),
    name: `tenant-${tenant}`,
    role: 'viewer',
    tenants: [`tenant-${tenant}`],
  }))
  const file = join(folder, 'didtrace.json')
  writeFileSync(file, JSON.stringify({ access: { grants } }))
  return startCollector({
    args: bin ? [] : ['--config', file],
    readToken: PLATFORM,
    ...(bin && { bin, data: join(folder, 'before') }),
  })
}

/** Ingest and reads with 500 tenants who all have a reader, and one person's history. `DIDTRACE_BENCH_BEFORE` names an earlier build's `bin/didtrace.cjs`. */
export async function run(): Promise<void> {
  const [folder, bin] = [temporaryFolder(), process.env.DIDTRACE_BENCH_BEFORE]
  const now = await start(folder)
  const before = bin ? await start(folder, bin) : undefined
  const collectors = before ? [now, before] : [now]
  try {
    const loads = collectors.map(() => new Batches(PEOPLE))
    const ratios: number[] = []
    for (let turn = 1; turn <= ROUNDS; turn++) {
      const timesMs = []
      for (const [index, collector] of collectors.entries()) {
        // The other is stopped meanwhile, so that its merges and rollups take none of the cores.
        for (const other of collectors) other.process.kill(other === collector ? 'SIGCONT' : 'SIGSTOP')
        const requests = (loads[index] as Batches).upTo((turn * REPORTS) / ROUNDS, request)
        timesMs.push(await timeMs(() => storeInCollector(collector, requests, CONNECTIONS)))
      }
      if (before) before.process.kill('SIGSTOP')
      now.process.kill('SIGCONT')
      await now.post(threadsOfPerson(turn))
      ratios.push((timesMs[1] ?? NaN) / (timesMs[0] ?? NaN))
    }
    for (const collector of collectors) collector.process.kill('SIGCONT')
    if (before)
      printFigure(`Ingest against before (${ratios.map(round).join(', ')})`, percentile(ratios, 0.5), 'times', {
        atLeast: 0.8,
      })

    const asTenant = async (path: string, turn: number): Promise<unknown> => {
      const response = await fetch(now.url + path, { headers: { authorization: `Bearer ${tokenOf(turn)}` } })
      if (!response.ok) throw new Error(`${path} answered ${response.status}`)
      return response.json()
    }
    // The first reads have the collectors roll up what is new.
    for (const collector of collectors) await readTimesMs(2 * TURNS, [() => collector.get('/api/routes')])
    for (const path of PATHS.map((name) => `/api/${name}`)) {
      const readers = [(turn: number) => asTenant(path, turn), ...collectors.map((one) => () => one.get(path))]
      const [tenantMs = NaN, platformMs = NaN, beforeMs] = (await readTimesMs(TURNS, readers)).map((times) =>
        percentile(times, 0.5),
      )
      printFigure(`${path}: a tenant against the platform (${round(platformMs)} ms)`, tenantMs / platformMs, 'times', {
        atMost: 1.2,
      })
      if (beforeMs) printFigure(`${path}: the platform against before`, platformMs / beforeMs, 'times', { atMost: 1.2 })
    }
    const reads = ['/api/history?tag=person=one', '/api/threads?routine=hidden'].map((path) => () => now.get(path))
    const [historyMs = NaN, listMs = NaN] = (await readTimesMs(TURNS, reads)).map((times) => percentile(times, 0.5))
    const { threads } = await now.get('/api/history?tag=person=one')
    printFigure(
      `A history of ${threads.length} threads against the list (${round(listMs)} ms)`,
      historyMs / listMs,
      'times',
      { atMost: 1 },
    )
  } finally {
    await Promise.all(collectors.map((collector) => collector.stop()))
    rmSync(folder, { recursive: true, force: true })
  }
}
