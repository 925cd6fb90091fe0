import { deepStrictEqual, equal } from 'node:assert/strict'
import { setTimeout as sleep } from 'node:timers/promises'
import { HOUR_MS } from '../../collector/base/clock.ts'
import { loadConfig, type Config } from '../../collector/base/config/config.ts'
import { chunks } from '../../collector/clickhouse/chunks.ts'
import { openStore } from '../../collector/clickhouse/store.ts'
import type { AlertPage } from '../../collector/features/alerts/model/schemas.ts'
import type { ThreadSummary } from '../../collector/reconstruct/model/thread.ts'
import { ThreadReader } from '../../collector/threads/read/thread-reader.ts'
import { createCatalogue } from '../../protocol/catalogue/catalogue.ts'
import { DAY_MS } from '../../protocol/time.ts'
import { failure } from '../alerts/alerting.ts'
import type { ClickHouseFront, Fault } from '../support/clickhouse-front.ts'
import { startCollector, type Collector } from '../support/collector.ts'
import { createCollectorClock } from '../support/collector-clock.ts'
import { loadEvents, reportText, seededRandom } from '../support/load.ts'
import { exportedLines, listAll, summaryOf } from '../support/reading.ts'

export interface FaultRunOptions {
  seed: number
  minReports: number
  kills: number
  /** With it, each kill comes with an outage of the database. Without, the database is embedded and is killed too. */
  front?: ClickHouseFront
  signal?: NodeJS.Signals
}

const FAULTS: Fault[] = ['down', 'errors', 'slow', 'hanging', 'answers-lost']
const SENDERS = 4
/** How wrong the clock gets: by less than the retention of 30 days, and by more. */
const CLOCK_ERRORS_MS = [9 * HOUR_MS, 45 * DAY_MS]
/** The handler of the one `ERR` in each request whose alerts are counted. */
const CANARY = 'canary'

async function post(url: string, lines: string[]): Promise<boolean> {
  const response = await fetch(`${url}/v1/reports`, { method: 'POST', body: lines.join('\n') }).catch(() => undefined)
  await response?.arrayBuffer().catch(() => {})
  return response?.status === 202
}

async function checkReports(
  collector: Collector,
  acknowledged: Set<string>,
  sent: Set<string>,
): Promise<ThreadSummary[]> {
  const { reports } = await collector.settle()
  const lines = await exportedLines(collector)
  const stored = new Set(lines)
  equal([...acknowledged].filter((line) => !stored.has(line)).length, 0, 'reports that got a 202 were lost')
  equal(lines.filter((line) => !sent.has(line)).length, 0, 'reports were stored that were never sent')
  equal(lines.length, stored.size, 'reports were exported twice')
  equal(reports, stored.size, 'the threads count another number of reports than are stored')

  const { alerts } = await collector.get<AlertPage>(`/api/alerts?handler=${CANARY}&limit=500`)
  const counted = alerts.reduce((sum, { count }) => sum + count, 0)
  const errors = lines.filter((line) => line.includes(`"${CANARY}"`)).length
  equal(counted, errors, 'the alerts count another number of errors than are stored')

  return listAll(collector)
}

// Pages are read in this process, by the code that serves them, since a request for each would take many minutes.
async function checkPages(rows: ThreadSummary[], config: Config): Promise<void> {
  const store = await openStore(config)
  try {
    const scope = {
      store,
      pool: store.reads,
      stallAfter: config['stall-after'],
      handlerGroups: {},
      retention: { keptFromMs: 0 },
    }
    const threads = new ThreadReader(scope, createCatalogue([]))
    for (const some of chunks(rows, 1000)) {
      const pages = await threads.pages(some.map(({ id }) => id))
      deepStrictEqual(
        some,
        pages.map((page) => page && summaryOf(page)),
      )
    }
  } finally {
    await store.close()
  }
}

/**
 * Kills a collector under load, again and again, and sets its clock forwards and back, as it runs and between starts.
 * Throws if a report or an alert is lost or counted twice, or a row is wrong.
 */
export async function faultRun({
  seed,
  minReports,
  kills,
  front,
  signal = 'SIGKILL',
}: FaultRunOptions): Promise<{ reports: number; threads: number }> {
  const random = seededRandom(seed)
  const events = loadEvents(seed)
  const acknowledged = new Set<string>()
  const sent = new Set<string>()
  const flags = {
    'stall-after': '1d',
    ...(front && { 'clickhouse-url': front.newUrl() }),
    ...(front?.cluster && { 'clickhouse-cluster': front.cluster }),
  }
  const clock = createCollectorClock()
  let direction = random() < 0.5 ? 1 : -1
  /** The clock's next error, which is on the other side of the right time from its last. */
  const nextErrorMs = (): number =>
    (direction *= -1) * (CLOCK_ERRORS_MS[Math.floor(random() * CLOCK_ERRORS_MS.length)] ?? 0)
  let collector = await startCollector({
    env: clock.env,
    args: Object.entries(flags).flatMap(([name, value]) => [`--${name}`, value]),
  })

  try {
    for (let round = 1; round <= kills; round++) {
      // The load is spread over about a second, and the kill falls somewhere in it, with requests under way.
      const wanted = (minReports * round) / kills
      const pauseMs = (300 + random() * 1200) / (minReports / kills / SENDERS / 20)
      let isOver = false
      let killed: Promise<Collector> | undefined
      const outageAt = wanted - (random() * minReports) / kills
      const fault = FAULTS[Math.floor(random() * FAULTS.length)]
      let stepAt = wanted - (random() * minReports) / kills
      const [runningErrorMs, startErrorMs] = [nextErrorMs(), round % 2 && round < kills ? nextErrorMs() : 0]
      const senders = Array.from({ length: SENDERS }, async () => {
        while (!isOver) {
          const lines = Array.from({ length: 1 + Math.floor(random() * 39) }, () => reportText(events.next().value))
          lines.push(JSON.stringify(failure(`${CANARY}-${sent.size}`, CANARY)))
          for (const line of lines) sent.add(line)
          if (await post(collector.url, lines)) for (const line of lines) acknowledged.add(line)
          else isOver = killed !== undefined
          if (front && !killed && acknowledged.size >= outageAt) front.fault = fault
          if (acknowledged.size >= stepAt) {
            clock.set(runningErrorMs)
            stepAt = Infinity
          }
          if (acknowledged.size >= wanted) {
            killed ??= collector.kill(signal).then(() => {
              isOver = true
              if (front) front.fault = undefined
              clock.set(startErrorMs)
              return collector.restart()
            })
          }
          await sleep(killed ? 0 : pauseMs)
        }
      })
      await Promise.all(senders)
      collector = await (killed as Promise<Collector>)
    }
    const rows = await checkReports(collector, acknowledged, sent)
    await collector.kill()
    await checkPages(rows, loadConfig({ ...flags, data: collector.data }, {}))
    return { reports: acknowledged.size, threads: rows.length }
  } finally {
    await collector.stop()
    clock.remove()
  }
}
