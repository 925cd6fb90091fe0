import type { Collector } from '../support/collector.ts'
import type { LoadEvent } from '../support/load.ts'
import { percentile, timeMs } from './figures.ts'

type Paths = Record<string, (event: LoadEvent) => string>

export const LISTS: Paths = {
  'One thread': ({ threadId }) => `/api/threads/${threadId}`,
  'List, unfiltered': () => '/api/threads',
  'List by handler': ({ handler }) => `/api/threads?handler=${handler}`,
  'List by status': () => '/api/threads?status=error',
  'List by protocol and duration': () => '/api/threads?protocol=didexchange&minDurationMs=600',
  'List by handler and status': ({ handler }) => `/api/threads?handler=${handler}&status=error`,
  'List that nothing matches': () => '/api/threads?handler=nobody',
  'List, longest first': () => '/api/threads?sort=duration',
}

export const PAGES: Paths = {
  'Text search': () => '/api/threads?q=record+not+found',
  'Text search that nothing matches': () => '/api/threads?q=no+such+text',
  'Search for a message id': ({ messageId }) => `/api/threads?q=${messageId}`,
  Histogram: () => '/api/histogram',
  Routes: () => '/api/routes',
  Agents: () => '/api/agents',
  Protocols: () => '/api/protocols',
}

type Reader = (turn: number) => Promise<unknown>

export function readerOf(collector: Collector, path: Paths[string], events: LoadEvent[]): Reader {
  return (turn) => collector.get(path(events[turn] as LoadEvent))
}

/** Each reader's times, after one read to warm up. They take turns, so that all meet the same moments of the machine. */
export async function readTimesMs(turns: number, readers: Reader[]): Promise<number[][]> {
  const timesMs = readers.map((): number[] => [])
  for (let turn = 0; turn < turns; turn++) {
    for (const [index, read] of readers.entries()) timesMs[index]?.push(await timeMs(() => read(turn)))
  }
  return timesMs.map((times) => times.slice(1))
}

export async function p95sMs(turns: number, readers: Reader[]): Promise<number[]> {
  return (await readTimesMs(turns, readers)).map((times) => percentile(times, 0.95))
}
