import type { Problems } from '../../collector/threads/problems/schemas.ts'
import { startCollector } from '../support/collector.ts'
import type { LoadEvent } from '../support/load.ts'
import { Batches, CONNECTIONS, MILLION } from './batch-load.ts'
import { assertStored, reportRequest, storeInCollector } from './collector-load.ts'
import { printFigure, timeMs } from './figures.ts'
import { untilQuiet } from './footprint.ts'
import { p95sMs, readerOf } from './read-times.ts'

const REPORTS = Number(process.env.DIDTRACE_BENCH_REPORTS ?? 10 * MILLION)

/** Problems, endpoints and the searches by id, with 5,000 handlers and 200 endpoints. */
export async function run(): Promise<void> {
  // The last threads have stalled by the time that they are read.
  const collector = await startCollector({ args: ['--stall-after', '30s'] })
  try {
    const batches = new Batches({ isCrowd: true })
    const ms = await timeMs(() => storeInCollector(collector, batches.upTo(REPORTS, reportRequest), CONNECTIONS))
    await assertStored(collector, REPORTS)
    printFigure('Stored, with the load made as it is sent', (REPORTS * 1000) / ms, 'a second')
    await untilQuiet(collector.process.pid as number)
    const { problems } = await collector.get<Problems>('/api/problems')
    printFigure('Threads', (await collector.settle()).threads, '')

    const anyOf = <Item>(items: Item[], { atMs }: LoadEvent): Item | undefined => items[Math.floor(atMs) % items.length]
    const relays = Array.from({ length: 200 }, (_, index) => `relay-${index}.example`)
    const paths: Record<string, (event: LoadEvent) => string> = {
      Problems: () => '/api/problems',
      "A thread's problem": (event) => `/api/problems?thread=${anyOf(problems, event)?.threadIds[0]}`,
      "A problem's threads": (event) => `/api/threads?problem=${anyOf(problems, event)?.id}`,
      Endpoints: () => '/api/endpoints',
      'Routes, folded': () => '/api/routes?fold=true',
      "A mediator's page": () => '/api/agent?handler=mediator-1',
      'List by connection': ({ fields }) => `/api/threads?connection=${fields?.connection_id}`,
      'List by endpoint': (event) => `/api/threads?endpoint=https://${anyOf(relays, event)}`,
      'List without routine traffic': () => '/api/threads?routine=hidden',
      'List by start': () => '/api/threads?by=started',
      'Search for a record id': ({ fields }) => `/api/threads?q=${fields?.record_id}`,
      'Search for a tag': ({ fields }) => `/api/threads?q=${fields?.tags?.ticket}`,
      'Search for part of an endpoint': (event) => `/api/threads?q=${anyOf(relays, event)}`,
    }
    for (const [name, path] of Object.entries(paths)) {
      const [p95Ms = NaN] = await p95sMs(batches.samples.length, [readerOf(collector, path, batches.samples)])
      printFigure(`${name}, p95`, p95Ms, 'ms', { atMost: 500 })
    }
  } finally {
    await collector.stop()
  }
}
