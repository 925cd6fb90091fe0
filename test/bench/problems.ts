import { rmSync } from 'node:fs'
import { execFileSync } from 'node:child_process'
import { startCollector, temporaryFolder } from '../support/collector.ts'
import { offerReports } from '../support/offers.ts'
import { Batches, CONNECTIONS, MILLION, PEOPLE } from './batch-load.ts'
import { reportRequest, storeInCollector } from './collector-load.ts'
import { percentile, printFigure, round } from './figures.ts'
import { readTimesMs } from './read-times.ts'

const REPORTS = Number(process.env.DIDTRACE_BENCH_REPORTS ?? 10 * MILLION)
const PROBLEMS = 1000
const STAGES = 10
const TURNS = 21

/** A year of daily totals for 3 protocols and 20 tenants. It runs apart, since a process keeps the store that it opens. */
const SEED_HISTORY = `
  const { openStore } = await import('./collector/clickhouse/store.ts')
  const store = await openStore({ data: process.argv[1] })
  const toMs = Date.now() - (Date.now() % 86400000)
  await store.writes.command(\`INSERT INTO result_history
    SELECT \${toMs} - toInt64(number % 365 + 1) * 86400000 AS ms, ms + 86400000,
      ['issue-credential', 'present-proof', 'didexchange'][intDiv(number, 365) % 3 + 1],
      [concat('tenant-', toString(intDiv(number, 1095) % 20))], toInt8(intDiv(number, 21900) + 1), 100
    FROM numbers(87600)\`)
  await store.saveState('result-history', { toMs, stepMs: 86400000 })
  await store.close()`

/** Two failed offers to each of a thousand endpoints. */
function failures(stage: number): object[] {
  return Array.from({ length: 2 * PROBLEMS }, (_, index) => {
    const offer = { id: `failed-${stage}-${index}`, endpoint: `https://host-${index % PROBLEMS}.example`, atMs: 0 }
    return offerReports({ ...offer, isAnswered: false, fields: { outcome: 'ERR (HTTP 503)' } })
  }).flat()
}

/** Problems and a year of results against Routes, on one store. */
export async function run(): Promise<void> {
  const data = temporaryFolder()
  execFileSync(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', SEED_HISTORY, data])
  const collector = await startCollector({ data })
  try {
    const batches = new Batches(PEOPLE)
    for (let stage = 1; stage <= STAGES; stage++) {
      await collector.post(failures(stage))
      await storeInCollector(collector, batches.upTo((stage * REPORTS) / STAGES, reportRequest), CONNECTIONS)
    }
    await collector.settle()
    const paths = ['/api/routes', '/api/problems', '/api/results']
    const readers = paths.map((path) => () => collector.get(path))
    // The first reads have the collector roll up what is new.
    await readTimesMs(TURNS, readers)
    const mediansMs = (await readTimesMs(TURNS, readers)).map((times) => percentile(times, 0.5))
    for (const [index, ms] of [...mediansMs.entries()].slice(1)) {
      const label = `${paths[index]} against Routes (${round(ms)} ms and ${round(mediansMs[0] ?? NaN)} ms)`
      printFigure(label, ms / (mediansMs[0] ?? NaN), 'times', { atMost: 1 })
    }
  } finally {
    await collector.stop()
    rmSync(data, { recursive: true, force: true })
  }
}
