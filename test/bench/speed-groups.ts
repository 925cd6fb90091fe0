import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { temporaryFolder } from '../support/collector.ts'
import { loadEvents, take } from '../support/load.ts'
import { BATCH, CONNECTIONS, PEOPLE, SEED } from './batch-load.ts'
import { assertStored, portOf, reportRequest, storeInCollector, withCollector } from './collector-load.ts'
import { percentile, round } from './figures.ts'
import { timeRound, type Rounds } from './footprint.ts'
import { sendAll } from './load-client.ts'
import { buildVariant, type Edit } from './variants.ts'

// What each piece of speed machinery buys: the collector is built without it, and takes turns with the whole one.

const ROUNDS = Number(process.env.DIDTRACE_BENCH_ROUNDS ?? 3)
/** Errors are posted for about three seconds, during this steady load. */
const STEADY = { perSecond: 10_000, seconds: 3, probes: 7 }

interface Load {
  perRequest: number
  connections: number
  total: number
  /** The groups that are meant for this load, each with the edits that switch it off. */
  groups: Record<string, Edit[]>
}

const NO_PATTERN: Edit[] = [['http/ingest/intake.ts', 'plainReports(body) ?? ', '']]

const LOADS: Record<string, Load> = {
  'In batches': {
    perRequest: BATCH,
    connections: CONNECTIONS,
    total: 300_000,
    groups: {
      'the pattern for plain reports': NO_PATTERN,
      'the parser thread': [
        [
          'engine/worker.ts',
          "import { Engine } from './engine.ts'",
          `import { Engine } from './engine.ts'
           import { createCatalogue } from '../../protocol/catalogue/catalogue.ts'
           import { lastReportTest } from '../threads/filing/last-report.ts'
           import { parseBatch } from '../threads/filing/parse-batch.ts'
           const isLast = lastReportTest(createCatalogue([]))`,
        ],
        ['engine/worker.ts', '(request) => parser.parse(request)', 'async (request) => parseBatch(request, isLast)'],
      ],
      'threads in memory, and the filter of ids': [
        ['threads/graph/id-graph.ts', 'usualBytes: 24 * MIB, mostBytes: 384 * MIB', 'usualBytes: 0, mostBytes: 0'],
        ['threads/graph/seen-keys.ts', 'this.#current = this.#next', ''],
      ],
      'held batches': [['engine/held-batches.ts', 'BUSY_REPORTS = 500', 'BUSY_REPORTS = Infinity']],
      'lazy threads': [['threads/assemble/write-threads.ts', 'isWanted ? assembly', 'true ? assembly']],
      "V8's heap settings": [
        ['http/server/start-engine.ts', "setFlagsFromString('--heap-growing-percent=60')", ''],
        ['http/server/start-engine.ts', '{ workerData, resourceLimits }', '{ workerData }'],
      ],
    },
  },
  'One report a request': {
    perRequest: 1,
    connections: 64,
    total: 150_000,
    groups: { 'the pattern for plain reports': NO_PATTERN },
  },
}

interface Contender extends Rounds {
  name: string
  bin: string
  delaysMs: number[]
}

function ratioText(without: number[], whole: number[]): string {
  const ratios = without.map((value, turn) => value / (whole[turn] ?? NaN))
  const [median, least, most] = [0.5, 0, 1].map((share) => percentile(ratios, share).toFixed(2))
  return `${median} (${least} to ${most})`
}

async function compare({ perRequest, connections, total, groups }: Load, folder: string): Promise<void> {
  const events = loadEvents(SEED, Date.now() - 3_600_000, PEOPLE)
  const requestsFor = (count: number): Buffer[] =>
    Array.from({ length: count / perRequest }, () => reportRequest(take(events, perRequest)))
  const [requests, steady] = [requestsFor(total), requestsFor(STEADY.perSecond * STEADY.seconds)]

  const contenders: Contender[] = []
  for (const [name, edits] of Object.entries({ nothing: [], ...groups })) {
    const bin = await buildVariant(join(folder, String(contenders.length)), edits)
    contenders.push({ name, bin, rates: [], peaksMb: [], delaysMs: [] })
  }
  for (let turn = 0; turn < ROUNDS; turn++) {
    for (const contender of contenders) {
      await withCollector(async (collector, prober) => {
        const { pid } = collector.process
        await timeRound(contender, pid, total, () => storeInCollector(collector, requests, connections))
        await assertStored(collector, total)
        const [delays] = await Promise.all([
          prober.probe(collector, STEADY.probes),
          sendAll(portOf(collector), steady, connections, STEADY.perSecond / perRequest),
        ])
        const notifiedMs = delays.map(([, ms = NaN]) => ms)
        contender.delaysMs.push(percentile(notifiedMs, 0.5))
      }, contender.bin)
    }
  }

  const [whole, ...others] = contenders as [Contender, ...Contender[]]
  const [rate, mb, ms] = [whole.rates, whole.peaksMb, whole.delaysMs].map((all) => round(percentile(all, 0.5)))
  console.log(`  Whole: ${rate} a second, ${mb} MB at the peak, ${ms} ms from an ERR to its notification`)
  for (const { name, rates, peaksMb, delaysMs } of others) {
    console.log(`  Without ${name}:`)
    console.log(`    rate ${ratioText(rates, whole.rates)}, memory ${ratioText(peaksMb, whole.peaksMb)}`)
    console.log(`    delay ${ratioText(delaysMs, whole.delaysMs)}`)
  }
}

export async function run(): Promise<void> {
  for (const [name, load] of Object.entries(LOADS)) {
    console.log(`  ${name}`)
    const folder = temporaryFolder()
    await compare(load, folder).finally(() => rmSync(folder, { recursive: true }))
  }
}
