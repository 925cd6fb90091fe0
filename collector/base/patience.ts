import { setTimeout as sleep } from 'node:timers/promises'

/** The work's result, or undefined once it has failed or has taken this long. The work itself goes on. */
export function withPatience<Result>(work: Promise<Result>, patienceMs: number): Promise<Result | undefined> {
  return Promise.race([work.catch(() => undefined), sleep(patienceMs, undefined, { ref: false })])
}
