import { Jobs } from '../../base/jobs.ts'
import type { Thread } from '../../reconstruct/model/thread.ts'
import { ThreadFeed } from '../../threads/feed/feed.ts'
import { QuietThreads, waitsIn, type QuietPosition, type QuietQuery } from '../../threads/feed/quiet-threads.ts'
import type { Span } from '../../threads/spans/span.ts'
import { tracesOf } from '../../threads/spans/thread-spans.ts'
import type { FeatureContext } from '../feature.ts'
import { readExported, recordExported, unsentSpans } from './exported-spans.ts'
import type { Setback, SpanSender } from './span-sender.ts'

export interface ExporterOptions extends Pick<FeatureContext, 'config' | 'store'> {
  feed: ThreadFeed
  sender: SpanSender
  jobs: Jobs
  onDone(counts: { sent: number; refused: number }): void
}

/** Format 1 saved a row version, and had one `unfinished <protocol>` more for each `--stall-after`. */
type SavedPositions = Record<string, QuietPosition | { version: number }>

const STATE_NAME = 'otlp-export'
/** A row must stand unchanged this long, which is enough for the other parties' last batches to arrive. */
const SETTLE_MS = 2500
const NO_WAIT = { defaultMs: 0, byProtocolMs: {} }
// While reports are coming in, the export pauses this many times as long as it worked.
const PAUSE_FACTOR = 3

/** One sort of thread, and how far its export has come. */
interface Stream {
  name: string
  quiet: QuietThreads
  intervalMs: number
  /** Holds back the spans that ended within this time of a thread's latest. */
  heldBackMs?: number
  /** When the oldest thread that is still to be sent fell due. */
  dueAtMs?: number
}

function positionOf(name: string, saved: SavedPositions): QuietPosition {
  const own = saved[name]
  if (!own || 'atMs' in own) return own ?? { atMs: 0, id: '' }
  return { atMs: Math.min(...Object.values(saved).map((old) => ('version' in old ? old.version : 0))), id: '' }
}

/** A parent comes before its children, so the spans that are left never lack theirs. */
function withoutLatest(spans: Span[], heldBackMs: number): Span[] {
  const latestMs = spans.reduce((latest, { endMs }) => Math.max(latest, endMs), 0)
  const firstHeld = spans.findIndex(({ endMs }) => endMs >= latestMs - heldBackMs)
  return spans.slice(0, firstHeld)
}

/** A span cannot be changed once it is sent, so this sends each thread when the feed says that it has gone quiet. */
export class Exporter {
  readonly #options: ExporterOptions
  #streams: Stream[] = []

  constructor(options: ExporterOptions) {
    this.#options = options
  }

  /** How long the oldest thread that is ready has waited. */
  get lagMs(): number {
    const nowMs = this.#options.store.clock.now()
    return Math.max(0, ...this.#streams.map(({ dueAtMs = nowMs }) => nowMs - dueAtMs))
  }

  async start(): Promise<void> {
    const { config, store, feed, jobs } = this.#options
    const saved = (await store.loadState<SavedPositions>(store.background, STATE_NAME)) ?? {}
    const stream = (name: string, query: QuietQuery, waitMs: number): Stream => ({
      name,
      quiet: new QuietThreads(feed, { ...query, withRebuilt: true }, positionOf(name, saved)),
      intervalMs: Math.min(Math.max(waitMs / 10, 500), 30_000),
    })
    const waits = config['stall-after']
    const [shortestMs, longestMs] = [Math.min(...waitsIn(waits)), Math.max(SETTLE_MS, ...waitsIn(waits))]
    this.#streams = [
      stream('finished', { selection: { isFinished: true }, waits: NO_WAIT, settleMs: SETTLE_MS }, 0),
      stream('unfinished', { selection: { isFinished: false }, waits, settleMs: SETTLE_MS }, shortestMs),
      // A thread that never goes quiet is sent as it goes, but for its latest stretch.
      {
        ...stream('running', { selection: { longerThanMs: longestMs }, waits: NO_WAIT }, longestMs),
        heldBackMs: longestMs,
      },
    ]
    const nextAtMs = new Map<Stream, number>()
    const job = jobs.repeat('Exporting over OTLP', async () => {
      const busy = (): Stream[] => this.#streams.filter(({ quiet }) => !quiet.isIdle)
      for (const one of busy()) {
        if (store.clock.elapsedMs() < (nextAtMs.get(one) ?? 0)) continue
        await this.#export(one)
        nextAtMs.set(one, store.clock.elapsedMs() + one.intervalMs)
      }
      return Math.max(1, Math.min(...busy().map((one) => nextAtMs.get(one) ?? 0)) - store.clock.elapsedMs())
    })
    feed.onChange(job.wake)
  }

  /** Goes on past a batch with spans that were refused, so that they hold up no others, and comes back to it next time. */
  async #export(stream: Stream): Promise<void> {
    const { store, sender, jobs } = this.#options
    let hasMoved = false
    let unsentFrom: QuietPosition | undefined
    try {
      for await (const { threads, dueAtMs, isCurrent } of stream.quiet.batches()) {
        if (jobs.isStopped) break
        if (!unsentFrom) stream.dueAtMs = dueAtMs
        const ready = threads.map(({ thread }) => thread).filter(({ id }) => stream.heldBackMs || isCurrent(id))
        const setback = await this.#send(ready, stream.heldBackMs)
        if (setback) {
          unsentFrom ??= stream.quiet.position
          await jobs.pause(setback.pauseMs)
          if (setback.kind === 'outage') break
        }
        hasMoved ||= !unsentFrom
      }
    } finally {
      if (unsentFrom) stream.quiet.position = unsentFrom
    }
    if (!unsentFrom) stream.dueAtMs = undefined
    if (!jobs.isStopped && this.#streams.every(({ dueAtMs }) => dueAtMs === undefined)) sender.noteCaughtUp()
    // A saved position may lag, since a span that was sent is never sent again.
    if (hasMoved || stream.quiet.isIdle)
      await store.saveState(
        STATE_NAME,
        Object.fromEntries(this.#streams.map(({ name, quiet }) => [name, quiet.position])),
      )
  }

  async #send(threads: Thread[], heldBackMs: number | undefined): Promise<Setback | undefined> {
    const { store, feed, sender, jobs, onDone } = this.#options
    const [startedAtMs, lastChangeMs] = [performance.now(), feed.lastChangeMs]
    const traces = await tracesOf(feed.threads, threads)
    const exported = await readExported(store, traces)
    const spans = traces.flatMap((trace) =>
      unsentSpans(heldBackMs ? { ...trace, spans: withoutLatest(trace.spans, heldBackMs) } : trace, exported),
    )
    const workedMs = performance.now() - startedAtMs

    const setback = await sender.send(spans, async (done, refused) => {
      onDone({ sent: done.length - refused, refused })
      const record = (): Promise<void> => recordExported(store, traces, done)
      await record().catch(() => jobs.retry('Noting exported spans', record))
      if (jobs.isStopped) throw new Error('The export has stopped.')
    })
    if (feed.lastChangeMs !== lastChangeMs) await jobs.pause(workedMs * PAUSE_FACTOR)
    return setback
  }
}
