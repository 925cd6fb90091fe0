import { loadEvents, take, type LoadEvent, type LoadOptions } from '../support/load.ts'

export const SEED = 2
export const BATCH = 500
export const CONNECTIONS = 4
export const MILLION = 1_000_000
export const PEOPLE = { openThreads: 20_000 }
export const MANY_OPEN = { openThreads: 200_000 }
const SAMPLES = 61
// Jaeger expires spans by their own times, so the events are of the last two hours.
const START_MS = Date.now() - 2 * 3_600_000

/** The same events in batches each time, noting the first of each batch for the reads to ask about. */
export class Batches {
  count = 0
  /** One event of each of the last threads that were sent. */
  latest: LoadEvent[] = []
  readonly #events: Iterator<LoadEvent>
  readonly #firsts: LoadEvent[] = []

  constructor(options: LoadOptions) {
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
      this.#firsts.push(events.find(({ fields, messageId }) => fields && messageId) ?? (events[0] as LoadEvent))
      if (this.count >= total)
        this.latest = [...new Map(events.map((event) => [event.threadId, event])).values()].slice(-SAMPLES)
      yield encode(events)
    }
  }
}
