import { loadEvents, take, type LoadEvent } from '../support/load.ts'

export const SEED = 2
export const BATCH = 500
export const CONNECTIONS = 4
export const MILLION = 1_000_000
const SAMPLES = 61
// Jaeger expires spans by their own times, so the events are of the last hour.
const START_MS = Date.now() - 3_600_000

/** The same events in batches each time, noting the first of each batch for the reads to ask about. */
export class Batches {
  count = 0
  readonly #events: Iterator<LoadEvent>
  readonly #firsts: LoadEvent[] = []

  constructor(options?: { isCrowd: boolean }) {
    this.#events = loadEvents(SEED, START_MS, options)
  }

  get samples(): LoadEvent[] {
    return Array.from(
      { length: SAMPLES },
      (_, index) => this.#firsts[Math.floor((index * this.#firsts.length) / SAMPLES)] as LoadEvent,
    )
  }

  *upTo(total: number, encode: (events: LoadEvent[]) => Buffer): Generator<Buffer> {
    while (this.count < total) {
      const events = take(this.#events, BATCH)
      this.count += BATCH
      this.#firsts.push(events.find(({ fields }) => fields) ?? (events[0] as LoadEvent))
      yield encode(events)
    }
  }
}
