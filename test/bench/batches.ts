import type { Collector } from '../support/collector.ts'
import type { Jaeger } from '../support/jaeger.ts'
import type { LoadEvent, LoadOptions } from '../support/load.ts'
import { BATCH, Batches, CONNECTIONS, MANY_OPEN, MILLION, PEOPLE } from './batch-load.ts'
import { assertStored, portOf, reportRequest, storeInCollector, withCollector } from './collector-load.ts'
import { PROBE_SECONDS, type Prober } from './delays.ts'
import { percentile, printFigure, printRates, printRatio, round } from './figures.ts'
import { diskBytes, mergedBytes, timeRound, untilQuiet, type Rounds } from './footprint.ts'
import { otlpRequest, storeInJaeger, withJaeger } from './jaeger-load.ts'
import { sendAll } from './load-client.ts'
import { readTimesMs } from './read-times.ts'

const ROUNDS = Number(process.env.DIDTRACE_BENCH_ROUNDS ?? 3)

async function fromJaeger({ queryUrl }: Jaeger, path: string, traces: number): Promise<void> {
  const { data } = (await (await fetch(`${queryUrl}/api/traces${path}`)).json()) as { data: unknown[] | null }
  if (data?.length !== traces) throw new Error(`Jaeger found ${data?.length ?? 0} traces for ${path}.`)
}

async function compareStored(collector: Collector, jaeger: Jaeger, { samples, latest }: Batches): Promise<void> {
  await untilQuiet(jaeger.process.pid as number)
  const [bytes, jaegerBytes] = [await mergedBytes(collector), diskBytes(jaeger.data)]
  const sizes = `${round(bytes / MILLION)} B a report against ${round(jaegerBytes / MILLION)} B a span`
  printFigure(`Disk against Jaeger (${sizes})`, bytes / jaegerBytes, 'times', { atMost: 0.2 })

  type Reader = (event: LoadEvent) => Promise<unknown>
  async function compare(
    label: string,
    events: LoadEvent[],
    share: number,
    atMost: number,
    readers: Reader[],
  ): Promise<void> {
    const timesMs = await readTimesMs(
      events.length,
      readers.map((read) => (turn) => read(events[turn] as LoadEvent)),
    )
    const [ms = NaN, jaegerMs = NaN] = timesMs.map((times) => percentile(times, share))
    printFigure(`${label} (${round(ms)} ms against ${round(jaegerMs)} ms)`, ms / jaegerMs, 'times', { atMost })
  }
  const oneThread: Reader[] = [
    ({ threadId }) => collector.get(`/api/threads/${threadId}`),
    ({ threadId }) => fromJaeger(jaeger, `/${threadId.replaceAll('-', '')}`, 1),
  ]
  await compare('An old thread, median', samples.slice(0, samples.length / 2), 0.5, 6, oneThread)
  await compare('A recent thread, median', latest, 0.5, 2, oneThread)
  await compare('Search by handler, p95', samples, 0.95, 1, [
    ({ handler }) => collector.get(`/api/threads?handler=${handler}`),
    ({ handler }) => fromJaeger(jaeger, `?service=${handler}&limit=50`, 50),
  ])
}

async function measureAtHalf(collector: Collector, prober: Prober, batches: Batches, topRate: number): Promise<void> {
  const steady = [...batches.upTo(batches.count + (topRate / 2) * (PROBE_SECONDS + 1), reportRequest)]
  console.log(`  At ${round(topRate / 2)} reports a second:`)
  await Promise.all([sendAll(portOf(collector), steady, CONNECTIONS, topRate / 2 / BATCH), prober.measure(collector)])
}

/** A million reports into new stores in each round, by turns with Jaeger. It gives our median rate. */
async function againstJaeger(load: LoadOptions, atLeast: number): Promise<number> {
  const own: Rounds = { rates: [], peaksMb: [] }
  const theirs: Rounds = { rates: [], peaksMb: [] }
  const batches = new Batches(load)
  const requests = [...batches.upTo(MILLION, reportRequest)]
  let spans: Buffer[] | undefined

  for (let turn = 1; turn <= ROUNDS; turn++) {
    const hasMore = turn === ROUNDS && load === PEOPLE
    await withCollector(async (collector, prober) => {
      await timeRound(own, collector.process.pid, MILLION, () => storeInCollector(collector, requests, CONNECTIONS))
      await assertStored(collector, MILLION)
      await untilQuiet(collector.process.pid as number)
      await withJaeger(async (jaeger) => {
        const all = (spans ??= [...new Batches(load).upTo(MILLION, otlpRequest)])
        await timeRound(theirs, jaeger.process.pid, MILLION, () => storeInJaeger(jaeger, all, CONNECTIONS, MILLION))
        if (hasMore) await compareStored(collector, jaeger, batches)
      })
      if (hasMore) await measureAtHalf(collector, prober, batches, percentile(own.rates, 0.5))
    })
  }
  printRates(own.rates, { Jaeger: [theirs.rates, atLeast] })
  printFigure('Peak memory', percentile(own.peaksMb, 0.5), 'MB')
  printRatio('Jaeger', own.peaksMb, theirs.peaksMb, 'MB', { atMost: 0.7 })
  return percentile(own.rates, 0.5)
}

/** Batches of 500, with 20,000 threads open and then with ten times as many. */
export async function run(): Promise<void> {
  const rate = await againstJaeger(PEOPLE, 1.5)

  // It takes a million reports to open so many.
  const total = 2 * MILLION
  const requests = [...new Batches(MANY_OPEN).upTo(total, reportRequest)]
  const many: Rounds = { rates: [], peaksMb: [] }
  await withCollector(async (collector) => {
    await timeRound(many, collector.process.pid, total, () => storeInCollector(collector, requests, CONNECTIONS))
    await assertStored(collector, total)
  })
  const [[manyRate = NaN], [mb = NaN]] = [many.rates, many.peaksMb]
  printFigure(`With 200,000 open (${round(manyRate)} a second, ${round(mb)} MB)`, manyRate / rate, 'times', {
    atLeast: 0.5,
  })
}

/** The same with threads that are over within one batch. */
export async function runShort(): Promise<void> {
  await againstJaeger({}, 1.5)
}
