import type { Jobs } from '../../base/jobs.ts'
import { chunks } from '../../clickhouse/chunks.ts'
import { readTraces } from '../../threads/spans/thread-spans.ts'
import type { FeatureContext } from '../feature.ts'
import { batchesByReports } from './batches.ts'
import { readExported, recordExported, unsentSpans } from './exported-spans.ts'
import type { OtlpEndpoint } from './otlp-endpoint.ts'
import { createPasses, type Pass } from './passes.ts'

export interface FollowerOptions extends Pick<FeatureContext, 'config' | 'store' | 'threads'> {
  endpoint: OtlpEndpoint
  jobs: Jobs
  onDone(spans: number, result: 'sent' | 'refused'): void
}

/** A pass has dealt with every row of `threads` before this one, and with this one. */
interface Position {
  version: number
  id: string
}

interface Row extends Position {
  reports: number
}

const STATE_NAME = 'otlp-export'
const START: Position = { version: 0, id: '' }
const PAGE_ROWS = 10_000
const REQUEST_SPANS = 1000
// While reports are coming in, the export rests this many times as long as it worked.
const REST_FACTOR = 3

/** Sends the threads that have changed since its saved positions. The store is its queue, so it holds little. */
export class Follower {
  readonly #options: FollowerOptions
  readonly #passes: Pass[]
  readonly #dueAtMs = new Map<Pass, number>()
  readonly #waitingSince = new Map<Pass, number>()
  #positions: Record<string, Position> = {}
  /** No row has a higher version. */
  #newest = 0

  constructor(options: FollowerOptions) {
    this.#options = options
    this.#passes = createPasses(options.config['stall-after'], options.threads)
  }

  async load(): Promise<void> {
    const { store } = this.#options
    const saved = (await store.loadState<Record<string, Position>>(STATE_NAME)) ?? {}
    // Where --stall-after has changed, threads have moved between passes, so each starts from the earliest position.
    const isSame = String(Object.keys(saved)) === String(this.#passes.map(({ name }) => name))
    const [earliest = START] = Object.values(saved).sort((a, b) => a.version - b.version)
    this.#positions = isSame ? saved : Object.fromEntries(this.#passes.map(({ name }) => [name, earliest]))
    store.keepVersionsAbove(Math.max(0, ...Object.values(saved).map(({ version }) => version)))
    this.noteChange()
  }

  noteChange(): void {
    this.#newest = this.#options.store.nextVersion()
  }

  /** How long the pass that is furthest behind has had work that it could do. */
  get lagMs(): number {
    return Math.max(0, ...this.#passes.map((pass) => Date.now() - (this.#waitingSince.get(pass) ?? Infinity)))
  }

  /** Runs the passes that are due, and says how long it is until the next. */
  async step(): Promise<number> {
    for (const pass of this.#behind()) {
      if (performance.now() < (this.#dueAtMs.get(pass) ?? 0)) continue
      const isDone = await this.#run(pass)
      if (isDone) this.#dueAtMs.set(pass, performance.now() + pass.intervalMs)
    }
    return Math.max(1, Math.min(...this.#behind().map((pass) => this.#dueAtMs.get(pass) ?? 0)) - performance.now())
  }

  #behind(): Pass[] {
    return this.#passes.filter(({ name }) => (this.#positions[name] ?? START).version <= this.#newest)
  }

  async #run(pass: Pass): Promise<boolean> {
    const { store, threads, jobs } = this.#options
    const after = this.#positions[pass.name] ?? START
    const upTo = store.writtenVersion() - pass.quietMs
    if (upTo < after.version) return true
    const { where, parameters } = pass.condition()
    const { kept, parameters: keptParameters } = threads.sql()
    const rows = await store.background.rows<Row>(
      `SELECT version, id, report_count AS reports FROM threads FINAL
       WHERE version BETWEEN {version: UInt64} AND {upTo: UInt64} AND (version > {version: UInt64} OR id > {afterId: String})
         AND kind = 'thread' AND ${kept} AND ${where}
       ORDER BY version, id LIMIT ${PAGE_ROWS}`,
      { ...keptParameters, ...parameters, version: after.version, afterId: after.id, upTo },
    )

    for (const batch of batchesByReports(rows)) {
      if (jobs.isStopped) return false
      const [first, { version, id }] = [batch[0], batch.at(-1)] as [Row, Row]
      this.#waitingSince.set(pass, first.version + pass.quietMs)
      await this.#send(pass, batch)
      this.#positions[pass.name] = { version, id }
    }
    const isDone = rows.length < PAGE_ROWS
    if (isDone) {
      this.#positions[pass.name] = { version: upTo + 1, id: '' }
      this.#waitingSince.delete(pass)
    }
    // A saved position may lag: going over rows again sends nothing twice.
    if (rows.length || (isDone && upTo >= this.#newest)) await store.saveState(STATE_NAME, this.#positions)
    return isDone
  }

  async #send(pass: Pass, rows: Row[]): Promise<void> {
    const { store, threads, endpoint, jobs, onDone } = this.#options
    const [startedAtMs, newest] = [performance.now(), this.#newest]
    const reportsIn = new Map(rows.map(({ id, reports }) => [id, reports]))
    // A thread that has grown since its row was read is not quiet, and its next row will bring it here again.
    const traces = (await readTraces(threads, [...reportsIn.keys()])).filter(
      ({ thread }) => pass.quietMs === 0 || thread.reportCount <= (reportsIn.get(thread.id) ?? 0),
    )
    const exported = await readExported(store, traces)
    const spans = traces.flatMap((trace) =>
      unsentSpans({ ...trace, spans: pass.ready?.(trace.spans) ?? trace.spans }, exported),
    )
    const workedMs = performance.now() - startedAtMs

    for (const some of chunks(spans, REQUEST_SPANS)) {
      if (jobs.isStopped) throw new Error('The export has stopped.')
      await endpoint.send(some, async (done, result) => {
        onDone(done.length, result)
        const record = (): Promise<void> => recordExported(store, traces, done)
        await record().catch(() => jobs.retry('Noting exported spans', record))
      })
    }
    if (this.#newest !== newest) await jobs.pause(workedMs * REST_FACTOR)
  }
}
