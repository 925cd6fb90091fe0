import { seededRandom, simulate, type Traffic } from '../alerts/endpoint-simulation.ts'
import { percentile } from './figures.ts'

const MINUTE_MS = 60_000
const ENDPOINTS = 1000
const THREADS = 2000
const OUTAGES = 200

const TRAFFIC: Traffic[] = [
  { answered: 0.94, everyMs: MINUTE_MS, replyMs: MINUTE_MS / 3 },
  { answered: 0.94, everyMs: 1000, replyMs: MINUTE_MS / 3 },
  { answered: 2 / 3, everyMs: MINUTE_MS, replyMs: MINUTE_MS / 3 },
  { answered: 2 / 3, everyMs: MINUTE_MS, replyMs: 30 * MINUTE_MS },
  { answered: 0.3, everyMs: MINUTE_MS, replyMs: MINUTE_MS / 3 },
]

/** How often the test of `silent-endpoint` fires for an endpoint that works, and how soon for one that has stopped. */
export async function run(): Promise<void> {
  for (const traffic of TRAFFIC) {
    const random = seededRandom(1)
    let falseAlarms = 0
    for (let round = 0; round < ENDPOINTS; round++) falseAlarms += simulate(traffic, THREADS, 0, random).falseAlarms
    const found = Array.from({ length: OUTAGES }, () => simulate(traffic, 500, 1000, random).detected ?? []).flat()
    const spread = (values: number[]): string =>
      [0.5, 0.95].map((share) => Math.round(percentile(values, share))).join(' / ')
    console.log(
      `${Math.round(100 * traffic.answered)}% answered, a thread each ${traffic.everyMs / 1000} s, replies after ${traffic.replyMs / 1000} s:`,
      `${falseAlarms} false alarms in ${ENDPOINTS * THREADS} threads; ${found.length} of ${OUTAGES} outages found, after`,
      `${spread(found.map(({ threads }) => threads))} threads and ${spread(found.map(({ afterMs }) => afterMs / MINUTE_MS))} min (median / p95)`,
    )
  }
}
