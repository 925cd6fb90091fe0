import { BATCH, CONNECTIONS, PEOPLE, SEED } from './batch-load.ts'
import { loadEvents, take, type LoadEvent } from '../support/load.ts'
import { assertStored, reportRequest, storeInCollector, withCollector } from './collector-load.ts'
import { percentile, printFigure, printRates, printRatio } from './figures.ts'
import { timeRound, type Rounds } from './footprint.ts'
import { otlpRequest, storeInJaeger, withJaeger } from './jaeger-load.ts'

const TOTAL = 600_000
const ROUNDS = Number(process.env.DIDTRACE_BENCH_ROUNDS ?? 3)

async function compare(perRequest: number, connections: number): Promise<void> {
  function requestsOf(encode: (events: LoadEvent[]) => Buffer): Buffer[] {
    const events = loadEvents(SEED, Date.now() - 3_600_000, PEOPLE)
    return Array.from({ length: TOTAL / perRequest }, () => encode(take(events, perRequest)))
  }
  const own: Rounds = { rates: [], peaksMb: [] }
  const theirs: Rounds = { rates: [], peaksMb: [] }
  const requests = requestsOf(reportRequest)
  const spans = process.env.DIDTRACE_JAEGER_BIN ? requestsOf(otlpRequest) : []
  for (let turn = 0; turn < ROUNDS; turn++) {
    await withCollector(async (collector) => {
      await timeRound(own, collector.process.pid, TOTAL, () => storeInCollector(collector, requests, connections))
      await assertStored(collector, TOTAL)
    })
    await withJaeger((jaeger) =>
      timeRound(theirs, jaeger.process.pid, TOTAL, () => storeInJaeger(jaeger, spans, connections, TOTAL)),
    )
  }
  printRates(own.rates, { Jaeger: [theirs.rates, 1] })
  printFigure('Peak memory', percentile(own.peaksMb, 0.5), 'MB')
  printRatio('Jaeger', own.peaksMb, theirs.peaksMb, 'MB', { atMost: 0.8 })
}

/** The first 600,000 reports after a start, with no warm-up. */
export async function run(): Promise<void> {
  console.log('  In batches:')
  await compare(BATCH, CONNECTIONS)
  console.log('  One report a request:')
  await compare(1, 64)
}
