import { seededRandom, simulate, type Traffic } from '../alerts/endpoint-simulation.ts'
import { percentile } from './figures.ts'

const MINUTE_MS = 60_000
const ENDPOINTS = 200
const THREADS = 10_000
const OUTAGES = 100

const TRAFFIC: Traffic[] = [
  { answered: 0.94, everyMs: MINUTE_MS, replyMs: MINUTE_MS / 3 },
  { answered: 0.94, everyMs: 1000, replyMs: MINUTE_MS / 3 },
  { answered: 2 / 3, everyMs: MINUTE_MS, replyMs: MINUTE_MS / 3 },
  { answered: 2 / 3, everyMs: MINUTE_MS, replyMs: 30 * MINUTE_MS },
  { answered: 0.3, everyMs: MINUTE_MS, replyMs: MINUTE_MS / 3 },
  { answered: 0.94, everyMs: MINUTE_MS, replyMs: MINUTE_MS / 3, hasNights: true },
]

function spread(values: number[]): string {
  return [0.5, 0.95].map((share) => Math.round(percentile(values, share))).join(' / ')
}

/** How often the rate test fires for an endpoint that works, and how soon for one that answers nothing, or half. */
export async function run(): Promise<void> {
  for (const traffic of TRAFFIC) {
    const { answered, everyMs, replyMs, hasNights } = traffic
    const random = seededRandom(1)
    let [falseAlarms, onFirstNight] = [0, 0]
    for (let round = 0; round < ENDPOINTS; round++) {
      const result = await simulate(traffic, THREADS, { threads: 0, answered }, random)
      falseAlarms += result.falseAlarms
      onFirstNight += result.onFirstNight
    }
    console.log(
      `${Math.round(100 * answered)}% answered, a thread each ${everyMs / 1000} s, replies after ${replyMs / 1000} s:`,
      `${falseAlarms} false alarms in ${ENDPOINTS * THREADS} threads`,
      hasNights ? `with nights, and ${onFirstNight} on the first nights of ${ENDPOINTS} endpoints` : '',
    )
    for (const left of [0, (answered * 50) / 94]) {
      const found = []
      for (let round = 0; round < OUTAGES; round++) {
        const { detected } = await simulate(traffic, hasNights ? 2500 : 500, { threads: 600, answered: left }, random)
        if (detected) found.push(detected)
      }
      console.log(
        `  falling to ${Math.round(100 * left)}%: ${found.length} of ${OUTAGES} found, after`,
        `${spread(found.map(({ threads }) => threads))} threads and ${spread(found.map(({ afterMs }) => afterMs / MINUTE_MS))} min (median / p95)`,
      )
    }
  }
}
