import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { Alerting, failure } from '../alerts/alerting.ts'
import { startHook } from '../alerts/receivers.ts'
import { percentile } from './figures.ts'

const ROUNDS = 10

function spread(times: number[]): string {
  const [median, worst] = [0.5, 1].map((share) => Math.round(percentile(times, share)))
  return `${median} ms (median), ${worst} ms (worst)`
}

/** How long a first notification takes, beside how long the same reports take to be assembled. */
export async function run(): Promise<void> {
  const hook = await startHook()
  const alerting = new Alerting()
  await alerting.start({ 'alert-webhook': hook.url })
  try {
    for (const errors of [1, 10_000]) {
      const notifiedMs: number[] = []
      const settledMs: number[] = []
      for (let round = 0; round < ROUNDS; round++) {
        // A cause of its own, or it would be folded into the alert of an earlier round.
        const cause = `wallet is locked${'!'.repeat(round)}${errors > 1 ? ' again' : ''}`
        const reports = Array.from({ length: errors }, () => failure(randomUUID(), 'faber', cause))
        const startedAtMs = performance.now()
        hook.answer = () => {
          notifiedMs.push(performance.now() - startedAtMs)
          return 200
        }
        await alerting.post(reports)
        settledMs.push(performance.now() - startedAtMs)
        while (notifiedMs.length <= round) await sleep(5)
      }
      console.log(
        `${errors} ERR in a request: notified after ${spread(notifiedMs)}; assembled after ${spread(settledMs)}`,
      )
    }
  } finally {
    await Promise.all([alerting.stop(), hook.stop()])
  }
}
