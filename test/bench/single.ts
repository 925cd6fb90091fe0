import { fork } from 'node:child_process'
import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import type { ThreadPage } from '../../collector/threads/read/schemas.ts'
import type { Collector } from '../support/collector.ts'
import { loadEvents, take } from '../support/load.ts'
import { PEOPLE } from './batch-load.ts'
import { assertStored, portOf, reportRequest, storeInCollector, withCollector } from './collector-load.ts'
import { PROBE_SECONDS, type Prober } from './delays.ts'
import { percentile, printFigure, printRates, round, timeMs } from './figures.ts'
import { untilQuiet } from './footprint.ts'
import { otlpRequest, storeInJaeger, withJaeger } from './jaeger-load.ts'
import { sendAll, timeOnNewConnection } from './load-client.ts'

const CONNECTIONS = 64
// Enough to open most of the threads.
const WARM_UP = 100_000
const COUNT = 200_000
const ROUNDS = Number(process.env.DIDTRACE_BENCH_ROUNDS ?? 3)
const NEW_CONNECTIONS = 3000

/** On a server that has just started. */
async function perSecond(requests: Buffer[], store: (some: Buffer[], total: number) => Promise<void>): Promise<number> {
  await store(requests.slice(0, WARM_UP), WARM_UP)
  return (COUNT * 1000) / (await timeMs(() => store(requests.slice(WARM_UP), WARM_UP + COUNT)))
}

/** A busy person: a new page every quarter of a second. */
async function useDashboard(collector: Collector, isOver: () => boolean): Promise<void> {
  for (let turn = 0; !isOver(); turn++) {
    const { threads } = await collector.get<ThreadPage>('/api/threads')
    const pages = [`threads/${threads[0]?.id}`, 'histogram', 'routes', 'threads?status=error', 'agents', 'protocols']
    await collector.get(`/api/${pages[turn % pages.length]}`)
    await sleep(250)
  }
}

/** Takes the ports in turn, so that each meets the same moments of the machine. */
async function answerTimes(ports: number[], requests: Buffer[]): Promise<number[]> {
  const timesMs = ports.map((): number[] => [])
  for (const request of requests) {
    for (const [index, port] of ports.entries()) timesMs[index]?.push(await timeOnNewConnection(port, request))
    await sleep(2)
  }
  return timesMs.map((times) => percentile(times, 0.99))
}

/** One report a request, into new stores in each round. */
export async function run(): Promise<void> {
  const stream = loadEvents(1, Date.now() - 3_600_000, PEOPLE)
  const events = take(stream, WARM_UP + COUNT)
  const requests = events.map((event) => reportRequest([event]))
  const more = (count: number): Buffer[] => take(stream, count).map((event) => reportRequest([event]))
  const rates = { own: [] as number[], bare: [] as number[], jaeger: [] as number[] }
  let spans: Buffer[] | undefined

  const bare = fork(new URL('bare-server.ts', import.meta.url))
  const [barePort] = (await once(bare, 'message')) as [number]
  try {
    for (let turn = 1; turn <= ROUNDS; turn++) {
      await withJaeger(async (jaeger) => {
        spans ??= events.map((event) => otlpRequest([event]))
        rates.jaeger.push(await perSecond(spans, (some, total) => storeInJaeger(jaeger, some, CONNECTIONS, total)))
      })
      rates.bare.push(await perSecond(requests, (some) => sendAll(barePort, some, CONNECTIONS)))
      await withCollector(async (collector, prober) => {
        rates.own.push(await perSecond(requests, (some) => storeInCollector(collector, some, CONNECTIONS)))
        await assertStored(collector, WARM_UP + COUNT)
        if (turn < ROUNDS) return
        printRates(rates.own, { 'bare Hono': [rates.bare, 0.8], Jaeger: [rates.jaeger, 1.3] })
        await measureDelays(collector, prober, barePort, percentile(rates.own, 0.5), more)
      })
    }
  } finally {
    bare.kill()
  }
}

async function measureDelays(
  collector: Collector,
  prober: Prober,
  barePort: number,
  rate: number,
  more: (count: number) => Buffer[],
): Promise<void> {
  const steady = more(Math.round((rate / 2) * (PROBE_SECONDS + 1)))
  console.log(`  At ${round(rate / 2)} reports a second:`)
  await Promise.all([sendAll(portOf(collector), steady, CONNECTIONS, rate / 2), prober.measure(collector)])

  await untilQuiet(collector.process.pid as number)
  const [aloneMs = NaN] = await answerTimes([barePort], more(NEW_CONNECTIONS))
  let isOver = false
  const using = useDashboard(collector, () => isOver)
  const [besideMs = NaN, ownMs = NaN] = await answerTimes([barePort, portOf(collector)], more(NEW_CONNECTIONS))
  isOver = true
  await using
  printFigure('Answer on a new connection with the dashboard in use, p99', ownMs, 'ms')
  printFigure(`  against bare Hono at the same moments (${besideMs.toFixed(2)} ms)`, ownMs / besideMs, 'times', {
    atMost: 3,
  })
  printFigure(`  against bare Hono on an idle machine (${aloneMs.toFixed(2)} ms)`, ownMs / aloneMs, 'times', {
    atMost: 3,
  })
}
