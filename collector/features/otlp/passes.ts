import type { StallAfter } from '../../base/config/durations.ts'
import type { Parameters } from '../../clickhouse/pool.ts'
import type { ThreadReader } from '../../threads/read/thread-reader.ts'
import type { Span } from '../../threads/spans/span.ts'

/** A span cannot be changed once it is sent, so a thread waits until it has gone quiet. Each pass takes one sort. */
export interface Pass {
  /** Its position is saved under this name. */
  name: string
  /** How long a row must have stood unchanged. */
  quietMs: number
  intervalMs: number
  condition(): { where: string; parameters: Parameters }
  /** Which of a thread's spans go; all by default. A parent must go with its child. */
  ready?(spans: Span[]): Span[]
}

/** Long enough for the other parties' last batches to arrive. */
const FINISHED_QUIET_MS = 2500
const MIN_INTERVAL_MS = 500
const MAX_INTERVAL_MS = 30_000

// Such a thread's id is a guess, since a mediator can't see the thread.
const ONLY_FORWARDS = "(notEmpty(hop_kind) AND arrayAll(kind -> kind = 'forward', hop_kind))"

function timing(stallMs: number): Pick<Pass, 'quietMs' | 'intervalMs'> {
  const quietMs = Math.max(stallMs, FINISHED_QUIET_MS)
  return { quietMs, intervalMs: Math.min(Math.max(quietMs / 10, MIN_INTERVAL_MS), MAX_INTERVAL_MS) }
}

export function createPasses({ defaultMs, byProtocolMs }: StallAfter, threads: Pick<ThreadReader, 'sql'>): Pass[] {
  const finished: Pass = {
    name: 'finished',
    ...timing(0),
    condition() {
      const { status, parameters } = threads.sql()
      return { where: `${status} != 'pending' AND NOT ${ONLY_FORWARDS}`, parameters }
    },
  }

  const unfinished = (name: string, stallMs: number, test: string, protocols: string[]): Pass => ({
    name,
    ...timing(stallMs),
    condition: () => ({
      where: `(quiet_status IN ('stalled', 'unconfirmed') OR ${ONLY_FORWARDS}) AND protocol ${test} {protocols: Array(String)}`,
      parameters: { protocols },
    }),
  })

  // A thread that never goes quiet is sent as it goes, but for its latest stretch.
  const { quietMs: stretchMs, intervalMs } = timing(Math.max(defaultMs, ...Object.values(byProtocolMs)))
  const running: Pass = {
    name: 'running',
    quietMs: 0,
    intervalMs,
    condition: () => ({
      where: `dateDiff('millisecond', first_heard_at, last_received_at) > {stretchMs: Int64} AND NOT ${ONLY_FORWARDS}`,
      parameters: { stretchMs },
    }),
    ready(spans) {
      const latestMs = spans.reduce((latest, { endMs }) => Math.max(latest, endMs), 0)
      return spans.slice(
        0,
        spans.findIndex(({ endMs }) => endMs >= latestMs - stretchMs),
      )
    },
  }

  return [
    finished,
    unfinished('unfinished', defaultMs, 'NOT IN', Object.keys(byProtocolMs)),
    ...Object.entries(byProtocolMs).map(([name, stallMs]) => unfinished(`unfinished ${name}`, stallMs, 'IN', [name])),
    running,
  ]
}
