import { rmSync } from 'node:fs'
import { pino } from 'pino'
import type { Api } from '../../collector/base/api.ts'
import { MINUTE_MS, type Clock } from '../../collector/base/clock.ts'
import { configFileSchema, configOf } from '../../collector/base/config/config.ts'
import { connectStore, type ConnectedStore } from '../../collector/clickhouse/store.ts'
import { Engine } from '../../collector/engine/engine.ts'
import { createEngineApp } from '../../collector/engine/engine-app.ts'
import { alertLimits } from '../../collector/features/alerts/model/limits.ts'
import { JournalProgress } from '../../collector/journal/progress.ts'
import { journalFolder } from '../../collector/journal/segments.ts'
import { JournalWriter } from '../../collector/journal/writer.ts'
import { lastReportTest } from '../../collector/threads/filing/last-report.ts'
import { parseBatch, type ParsedBatch, type ParseRequest } from '../../collector/threads/filing/parse-batch.ts'
import { createCatalogue } from '../../protocol/catalogue/catalogue.ts'
import { temporaryFolder } from './collector.ts'
import { copyEmptyStore } from './empty-store.ts'

/** A clock that runs by itself, and that a test can also move on. */
export class TestClock implements Clock {
  #aheadMs = 0
  #steppedMs = 0
  readonly #timers = new Map<() => void, number>()

  now(): number {
    return Date.now() + this.#aheadMs + this.#steppedMs
  }

  elapsedMs(): number {
    return performance.now() + this.#aheadMs
  }

  setTimer(ms: number, ring: () => void): () => void {
    const cancel = (): void => {
      clearTimeout(timer)
      this.#timers.delete(finish)
    }
    const finish = (): void => {
      cancel()
      ring()
    }
    const timer = setTimeout(finish, ms)
    this.#timers.set(finish, this.elapsedMs() + ms)
    return cancel
  }

  /** Lets this much time pass. */
  advance(ms: number): void {
    this.#aheadMs += ms
    for (const [finish, atMs] of [...this.#timers]) if (atMs <= this.elapsedMs()) finish()
  }

  /** Sets the time of day forwards or back, while no time passes. */
  step(ms: number): void {
    this.#steppedMs += ms
  }
}

export interface TestEngine {
  clock: TestClock
  store: ConnectedStore
  engine: Engine
  /** Writes reports to the journal. */
  accept(reports: unknown[], imported?: boolean): Promise<void>
  /** The same, and waits until they are assembled and alerts have seen them. */
  post(reports: unknown[], imported?: boolean): Promise<void>
  /** Lets this much time pass, and waits until the problem tracker has looked at what there is then. */
  track(afterMs?: number): Promise<void>
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- tests look at whatever came
  get<Body = any>(path: string, init?: RequestInit): Promise<Body>
  /** Stops it, and starts another with these settings on the same data and clock. `meanwhile` runs in between. */
  restart(settings: object, meanwhile?: () => Promise<void>): Promise<void>
  stop(): Promise<void>
}

/** For tests of what a notification says of its problem. On a busy machine it might otherwise go without. */
export function alwaysQuoteProblems(): void {
  alertLimits.quoteMs = MINUTE_MS
}

/** Runs an engine and its journal in this process, on embedded ClickHouse. A process can have one at a time. */
export async function startTestEngine(firstSettings: object): Promise<TestEngine> {
  const [data, clock, log] = [temporaryFolder(), new TestClock(), pino({ level: 'silent' })]
  copyEmptyStore(data)
  const configWith = (settings: object) => configOf(configFileSchema.parse({ ...settings, data }), settings)
  const store = await connectStore({ data, 'memory-limit': configWith(firstSettings)['memory-limit'] }, clock)
  const progress = new JournalProgress()
  const folder = journalFolder(data)
  const journal = new JournalWriter({ folder, progress, fsync: 'interval', maxBytes: 2 ** 30, log, clock })
  let app: Api

  async function start(settings: object): Promise<Engine> {
    const config = configWith(settings)
    const isLast = lastReportTest(createCatalogue(config.protocols))
    const parse = async (request: ParseRequest): Promise<ParsedBatch> => parseBatch(request, isLast)
    const engine = new Engine({ config, log, clock, store, progress, parse, isMaintenance: false })
    app = createEngineApp(engine, log)
    await engine.start()
    return engine
  }

  const running: TestEngine = {
    clock,
    store,
    engine: await start(firstSettings),
    accept: (reports, imported = false) =>
      journal.append(
        reports.map((report) => JSON.stringify(report)),
        imported,
      ),
    async post(reports, imported) {
      await running.accept(reports, imported)
      while (progress.records > 0 || running.engine.leader?.feed.backlog) {
        // Batches are paced, and the pause before the next is skipped.
        clock.advance(50)
        await new Promise((resolve) => setTimeout(resolve, 10))
      }
    },
    async track(afterMs = 0) {
      clock.advance(afterMs)
      const nowMs = clock.now()
      while ((running.engine.leader?.feed.nowMs ?? 0) < nowMs) await new Promise((resolve) => setTimeout(resolve, 10))
      for (const tracker of running.engine.trackers.all.values()) await tracker.look()
    },
    async get(path, init) {
      const response = await app.request(path, init)
      if (!response.ok) throw new Error(`GET ${path} answered ${response.status}: ${await response.text()}`)
      return response.headers.get('content-type')?.includes('application/json') ? response.json() : response.text()
    },
    async restart(settings, meanwhile) {
      await running.engine.stop()
      await meanwhile?.()
      running.engine = await start(settings)
    },
    async stop() {
      await journal.close()
      await running.engine.stop()
      await store.close()
      rmSync(data, { recursive: true })
    },
  }
  return running
}
