import { setTimeout as sleep } from 'node:timers/promises'
import { startCollector, type Collector } from '../support/collector.ts'
import type { LoadEvent } from '../support/load.ts'
import { Batches, CONNECTIONS, MILLION, PEOPLE } from './batch-load.ts'
import { assertStored, reportRequest, storeInCollector } from './collector-load.ts'
import { printFigure, round, timeMs } from './figures.ts'
import { cpuPercent, mergedBytes, peakMemoryMb, untilQuiet } from './footprint.ts'
import { LISTS, p95sMs, PAGES, readerOf } from './read-times.ts'

const LARGE = Number(process.env.DIDTRACE_BENCH_REPORTS ?? 10 * MILLION)
// The alert rules look at each thread once more when `--stall-after` has passed.
const IDLE_AFTER_MS = 5.5 * 60_000

async function fill(collector: Collector, total: number): Promise<{ samples: LoadEvent[]; mb: number }> {
  const pid = collector.process.pid as number
  const batches = new Batches(PEOPLE)
  const name = `${total / MILLION}M`
  let ms = 0
  const mb = await peakMemoryMb(pid, async () => {
    ms = await timeMs(() => storeInCollector(collector, batches.upTo(total, reportRequest), CONNECTIONS))
  })
  await assertStored(collector, total)
  printFigure(`Up to ${name}, with the load made as it is sent`, (total * 1000) / ms, 'a second')
  printFigure(`Peak memory up to ${name}`, mb, 'MB')
  await untilQuiet(pid)
  return { samples: batches.samples, mb }
}

/** Reads, disk and memory at one and at ten million reports. */
export async function run(): Promise<void> {
  const [small, large] = [await startCollector(), await startCollector()]
  try {
    const { samples: smallSamples, mb: smallMb } = await fill(small, MILLION)
    const { samples, mb } = await fill(large, LARGE)
    printFigure('  against that at 1M', mb / smallMb, 'times', { atMost: 1.05 })
    const idleAtMs = Date.now() + IDLE_AFTER_MS
    printFigure('Disk, the whole data folder', (await mergedBytes(large)) / LARGE, 'B a report', { atMost: 60 })

    for (const [name, path] of Object.entries(LISTS)) {
      const readers = [readerOf(small, path, smallSamples), readerOf(large, path, samples)]
      const [smallMs = NaN, ms = NaN] = await p95sMs(samples.length, readers)
      const label = `${name}, p95 (${round(smallMs)} ms at 1M, then ${round(ms)} ms)`
      printFigure(label, ms / smallMs, 'times', { atMost: 2 })
    }
    for (const [name, path] of Object.entries(PAGES)) {
      const [ms = NaN] = await p95sMs(samples.length, [readerOf(large, path, samples)])
      printFigure(`${name}, p95`, ms, 'ms', { atMost: 500 })
    }
    await sleep(Math.max(0, idleAtMs - Date.now()))
    printFigure('Idle CPU', await cpuPercent(large.process.pid as number, 60_000), '% of a core', { atMost: 1 })
  } finally {
    await Promise.all([small.stop(), large.stop()])
  }
}
