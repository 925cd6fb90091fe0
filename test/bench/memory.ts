import { setTimeout as sleep } from 'node:timers/promises'
import { LEAST_MEMORY_BYTES } from '../../collector/base/memory.ts'
import { startCollector, type Collector } from '../support/collector.ts'
import { Batches, CONNECTIONS, MANY_OPEN, MILLION } from './batch-load.ts'
import { assertStored, reportRequest, storeInCollector } from './collector-load.ts'
import { printFigure, round } from './figures.ts'
import { ownMb, timeRound, type Rounds } from './footprint.ts'

const TOTAL = 2 * MILLION
const PAGES = ['threads', 'problems', 'routes', 'agents', 'protocols', 'threads?q=timeout']

interface Run {
  rate: number
  peakMb: number
  reads: { all: number; refused: number }
}

/** Opens a page each second, as a few people on the dashboard would. */
async function browse({ url }: Collector, signal: AbortSignal): Promise<Run['reads']> {
  const reads = { all: 0, refused: 0 }
  while (!signal.aborted) {
    const response = await fetch(`${url}/api/${PAGES[reads.all++ % PAGES.length]}`)
    await response.arrayBuffer()
    if (!response.ok) reads.refused++
    await sleep(1000)
  }
  return reads
}

async function runWith(args: string[], requests: Buffer[]): Promise<Run> {
  const collector = await startCollector({ args })
  try {
    const done = new AbortController()
    const browsing = browse(collector, done.signal)
    const rounds: Rounds = { rates: [], peaksMb: [] }
    await timeRound(
      rounds,
      collector.process.pid,
      TOTAL,
      () => storeInCollector(collector, requests, CONNECTIONS),
      ownMb,
    )
    done.abort()
    await assertStored(collector, TOTAL)
    return { rate: rounds.rates[0] ?? NaN, peakMb: rounds.peaksMb[0] ?? NaN, reads: await browsing }
  } finally {
    await collector.stop()
  }
}

/** The load that takes the most memory, with no limit and then under the lowest `--memory-limit`. */
export async function run(): Promise<void> {
  const requests = [...new Batches(MANY_OPEN).upTo(TOTAL, reportRequest)]
  const free = await runWith([], requests)
  printFigure(`With no limit (${round(free.rate)} a second), the peak`, free.peakMb, 'MB')
  const mib = LEAST_MEMORY_BYTES / 2 ** 20
  const { rate, peakMb, reads } = await runWith(['--memory-limit', `${mib}MB`], requests)
  const share = (peakMb * 1e6) / LEAST_MEMORY_BYTES
  printFigure(`The peak (${round(peakMb)} MB) against a limit of ${mib} MiB`, share, 'times', { atMost: 1 })
  printFigure('  its rate, against no limit', rate / free.rate, 'times')
  printFigure(`  reads that were refused, of ${reads.all}`, reads.refused, '')
}
