import { setTimeout as sleep } from 'node:timers/promises'
import type { Logger } from 'pino'
import { Registry } from 'prom-client'
import { createCatalogue } from '../../protocol/catalogue/catalogue.ts'
import type { Api } from '../base/api.ts'
import { SECOND_MS, type Clock } from '../base/clock.ts'
import type { Config } from '../base/config/config.ts'
import { watchedTenants } from '../base/config/watched-tenants.ts'
import { collectorId } from '../base/engine/folder-lock.ts'
import type { Health } from '../base/engine/messages.ts'
import { UserError } from '../base/errors.ts'
import { Jobs } from '../base/jobs.ts'
import { limits } from '../base/limits.ts'
import { memoryShares } from '../base/memory.ts'
import { tenantsOf } from '../base/tenants.ts'
import { SharedLease, soleLease } from '../clickhouse/lease.ts'
import { backlogIn, PendingQueue, type QueueName } from '../clickhouse/pending-queue.ts'
import { SetAside } from '../clickhouse/set-aside.ts'
import type { ConnectedStore } from '../clickhouse/store.ts'
import type { Reloaded } from '../base/config/reload.ts'
import type { Pool } from '../clickhouse/pool.ts'
import { raiseVersions } from '../clickhouse/versions.ts'
import { createAlerts } from '../features/alerts/alerts.ts'
import { openProblemBook } from '../features/alerts/problem-links.ts'
import { createAudit, type Audit } from '../features/audit/audit.ts'
import type { Feature } from '../features/feature.ts'
import { createHistory } from '../features/history/history.ts'
import { createJaegerApi } from '../features/jaeger/jaeger.ts'
import { createLiveView, type LiveView } from '../features/live/live.ts'
import { createOtlpExport } from '../features/otlp/otlp.ts'
import { exportRoutes } from '../features/thread-api/export.ts'
import { threadsCsvRoutes } from '../features/thread-api/threads-csv.ts'
import { createProblems } from '../features/problems/problems.ts'
import { threadRoutes } from '../features/thread-api/threads.ts'
import { createTotals } from '../features/totals/totals.ts'
import type { JournalProgress } from '../journal/progress.ts'
import { JournalReader } from '../journal/reader.ts'
import { journalFolder } from '../journal/segments.ts'
import type { Absorbed, Assembler } from '../threads/assemble/assembler.ts'
import type { FiledBatch } from '../threads/filing/filed-batch.ts'
import { Receipts } from '../threads/erase/receipts.ts'
import { Retention } from '../threads/erase/retention.ts'
import { LANES } from '../threads/assemble/long-threads.ts'
import type { ProblemBook } from '../threads/problems/problems.ts'
import { ProblemTrackers } from '../threads/problems/trackers.ts'
import { ThreadReader } from '../threads/read/thread-reader.ts'
import { agentNamesReader } from '../threads/totals/read-agent-names.ts'
import { BatchPace } from './batch-pace.ts'
import { lagWarnings, probe, withTimeout, type Backlog } from './health.ts'
import { Leader } from './leader.ts'
import { Leadership } from './leadership.ts'
import { registerMetrics } from './metrics.ts'
import { Pipeline, type PipelineOptions } from './pipeline.ts'
import { registerRetentionMetrics } from './retention-metrics.ts'

export interface EngineOptions extends Pick<PipelineOptions, 'parse'> {
  config: Config
  log: Logger
  /** The store's clock too. */
  clock: Clock
  store: ConnectedStore
  progress: JournalProgress
  /**
   * Started by a command that may not know the collector's settings. It does only what it is asked: it leaves the
   * journal alone, expires nothing and alerts no one.
   */
  isMaintenance: boolean
}

/** Everything behind the journal: the store, the assembler, the read API and the features. */
export class Engine {
  readonly audit: Audit
  readonly trackers: ProblemTrackers
  readonly metrics = new Registry()
  readonly routes: Api[]
  readonly #features: Feature[]
  /** The platform's reader for requests. */
  readonly threads: ThreadReader
  /** Whether the tables are there to be read. */
  isPrepared = false
  readonly #options: EngineOptions
  readonly #jobs: Jobs
  readonly #setAside: SetAside
  readonly #retention: Retention
  readonly #receipts: Receipts
  readonly #reader: JournalReader
  readonly #queues: Record<QueueName, PendingQueue>
  readonly #leadership: Leadership | undefined
  readonly #countStored: (outcomes: FiledBatch['outcomes']) => void
  readonly #live: LiveView
  #pipeline: Pipeline | undefined
  #isStarted = false

  constructor(options: EngineOptions) {
    const { config, log, clock, store, progress } = options
    const catalogue = createCatalogue(config.protocols)
    const retention = (this.#retention = new Retention(store, config, log))
    this.#receipts = new Receipts(retention, options)
    const setAside = (this.#setAside = new SetAside(config.data, log, {
      clock,
      retentionMs: () => retention.held.retentionMs,
    }))
    const sourceOn = (pool: Pool): ConstructorParameters<typeof ThreadReader>[0] => ({
      store,
      pool,
      retention,
      // `reload` changes these in the config.
      get stallAfter() {
        return config['stall-after']
      },
      get handlerGroups() {
        return config['handler-groups']
      },
    })
    // On a server, another collector may have stored reports that the assembler has yet to hear of.
    const memory = (): Assembler | undefined => (config['clickhouse-url'] ? undefined : this.leader?.assembler)
    const readAgentNames = agentNamesReader(() => config.access?.ingest.map(({ tenant }) => tenant) ?? [])
    this.threads = new ThreadReader(sourceOn(store.reads), catalogue, { memory, readAgentNames })
    const context = { config, log, clock, store, metrics: this.metrics }
    this.#live = createLiveView()
    const inBackground = new ThreadReader(sourceOn(store.background), catalogue, { readAgentNames })
    const expiredMs = (): number => retention.expiredMs
    const bookOf = (threads: ThreadReader): ProblemBook => openProblemBook(threads, config, expiredMs)
    const trackers = (this.trackers = new ProblemTrackers({
      log,
      openBook: (audience) => bookOf(inBackground.limitedTo(tenantsOf(audience))),
      watchedTenants: () => watchedTenants(config),
    }))
    this.audit = createAudit(context)
    const features = (this.#features = [
      this.audit,
      createProblems(bookOf, trackers),
      createHistory(bookOf),
      createAlerts(context, trackers, expiredMs),
      createTotals(context),
      createOtlpExport(context),
      createJaegerApi(context),
      this.#live,
    ])

    this.#options = options
    this.#jobs = new Jobs(options)
    this.#reader = new JournalReader(journalFolder(config.data), progress)
    this.#queues = {
      stored: new PendingQueue(store, 'stored'),
      long: new PendingQueue(store, 'long'),
      cut: new PendingQueue(store, 'cut'),
    }
    if (config.role === 'all') {
      const lease = config['clickhouse-url'] ? new SharedLease(store, collectorId(config.data)) : soleLease
      const parts = {
        ...options,
        queues: this.#queues,
        memory: memoryShares(config['memory-limit']),
        catalogue,
        retention,
        setAside,
        features,
        threads: inBackground,
        ownProgressMs: () => this.#pipeline?.progressMs ?? 0,
      }
      this.#leadership = new Leadership(lease, (assertLeading) => new Leader({ ...parts, assertLeading }), options)
    }
    this.routes = [
      threadRoutes(async () => (await this.#backlog()).reports),
      exportRoutes(),
      threadsCsvRoutes(),
      ...features.flatMap(({ routes }) => routes ?? []),
    ]
    this.#countStored = registerMetrics(this.metrics, {
      backlog: () => withTimeout(this.#backlog()).catch(() => this.#journalBacklog()),
      isLeading: () => this.leader !== undefined,
      rivals: () => this.#leadership?.rivals ?? 0,
      setAside,
    })
    registerRetentionMetrics(this.metrics, retention, this.#receipts)
  }

  get leader(): Leader | undefined {
    return this.#leadership?.leader
  }

  /** Resolves once reports flow. While a server is down that takes as long as it takes, and the journal holds them. */
  async start(): Promise<void> {
    const { store, progress, clock } = this.#options
    const jobs = this.#jobs
    await jobs.retry('Reaching ClickHouse', async () => {
      await store.prepare()
      await raiseVersions(store)
      await this.#retention.load()
    })
    if (jobs.isStopped) return
    this.isPrepared = true
    await this.#leadership?.start()
    this.#isStarted = true
    if (this.#options.isMaintenance) return
    this.#pipeline = new Pipeline({
      reader: this.#reader,
      progress,
      pace: new BatchPace(clock),
      store,
      setAside: this.#setAside,
      receipts: this.#receipts,
      parse: this.#options.parse,
      jobs,
      followClock: () => jobs.retry('Following the clock', () => this.#followClock()),
      absorb: (batch) => this.#absorb(batch),
      assemble: (ids, optional) => this.#assemble(ids, optional),
      onDone: ({ outcomes }) => this.#countStored(outcomes),
    })
    jobs.repeat('Following the clock', async () => {
      await this.#followClock()
      return SECOND_MS
    })
    if (this.#options.config['clickhouse-url']) this.#watchLeader()
  }

  /** Takes up new settings. Reports flow all the while. */
  async reload(settings: Reloaded): Promise<void> {
    Object.assign(this.#options.config, settings)
    for (const feature of this.#features) feature.reload?.()
    await this.leader?.restartFeatures()
  }

  async health(): Promise<Health> {
    const failures = [this.#jobs, this.#leadership?.jobs, this.leader?.jobs].flatMap((jobs) => jobs?.failures ?? [])
    const error =
      failures[0] ?? (this.#isStarted ? await probe(this.#options.store.writes) : 'The collector is starting.')
    const all = error || this.leader ? undefined : await withTimeout(this.#backlog()).catch(() => undefined)
    return {
      error,
      warnings: [
        ...lagWarnings(this.#journalBacklog(), all),
        ...(this.#leadership?.warnings() ?? []),
        ...(this.leader?.erasingJobs.failures ?? []),
        ...this.#setAside.warnings(),
        ...this.#retention.warnings(),
        ...this.#receipts.warnings(),
        ...this.#features.flatMap((feature) => feature.warnings?.() ?? []),
      ],
    }
  }

  /** Resolves once all that was accepted before the call is assembled and has left the journal. */
  async settle(): Promise<void> {
    const { progress, clock, isMaintenance } = this.#options
    const { end } = progress
    if (isMaintenance) {
      if (progress.bytes)
        throw new UserError(
          'The collector did not stop cleanly, and its journal holds reports that are not stored yet. Start it once, then run this again.',
        )
      return
    }
    const startedAtMs = clock.elapsedMs()
    while (!this.#reader.hasDropped(end) || (await this.#backlog()).lagMs > clock.elapsedMs() - startedAtMs) {
      if (this.#jobs.failures[0]) throw new UserError(this.#jobs.failures[0])
      await sleep(50)
    }
  }

  /** Stores what it can in the time allowed. The rest stays in the journal for the next start. */
  async stop(): Promise<void> {
    const { progress, config } = this.#options
    const patienceMs = config['drain-timeout']
    const deadlineMs = performance.now() + (patienceMs ?? limits.drainMs)
    const mayProgress = (): boolean =>
      patienceMs !== undefined || Boolean(this.#pipeline && !this.#jobs.failures.length)
    this.#pipeline?.hurry()
    while (progress.bytes > 0 && mayProgress() && performance.now() < deadlineMs) await sleep(10)
    const stopped = this.#jobs.stop()
    progress.wake()
    await stopped
    await this.#pipeline?.finished()
    await this.#leadership?.stop()
  }

  async #followClock(): Promise<void> {
    if (this.leader) await this.#retention.followClock(this.leader.assembler)
  }

  async #absorb(batch: FiledBatch): Promise<Absorbed> {
    if (this.leader) return this.leader.assembler.absorb(batch)
    const ids = batch.groups.map(({ id }) => id)
    if (ids.length) await this.#queues.stored.add(ids, batch.count)
    return { anchors: [], failed: [], ready: [] }
  }

  async #assemble(due: string[], optional: string[]): Promise<string[]> {
    if (this.leader) return this.leader.assembler.assemble(due, optional)
    // The lease was lost after their reports were absorbed.
    const ids = [...new Set([...due, ...optional])]
    await this.#queues.stored.add(ids, ids.length)
    return ids
  }

  /** A collector that doesn't lead learns of retention and of changed threads from the store. */
  #watchLeader(): void {
    this.#jobs.repeat('Reading the store', async () => {
      if (!this.leader) {
        await this.#retention.load()
        this.#setAside.expire(this.#retention.expiredMs)
      }
      return Math.min(Math.max(this.#retention.intervalMs, 1000), 10_000)
    })
    this.#jobs.repeat('Following changed threads', async () => {
      if (!this.leader) await this.#live.poll(this.threads)
      return 1000
    })
  }

  #journalBacklog(): Backlog {
    return { reports: this.#options.progress.records, lagMs: this.#pipeline?.lagMs ?? 0 }
  }

  /** With what waits in the queues and for features. They are read in the order that reports flow, so none slips by. */
  async #backlog(): Promise<Backlog> {
    const { config, clock, store } = this.#options
    const inJournal = this.#journalBacklog()
    const queued = await backlogIn(store.reads, config['clickhouse-url'] ? ['stored', ...LANES] : [...LANES])
    const unassembled = inJournal.reports + queued.reports
    return {
      reports: unassembled > 0 ? unassembled : (this.leader?.feed.backlog ?? 0),
      lagMs: Math.max(inJournal.lagMs, clock.now() - (queued.oldestAtMs ?? Infinity)),
    }
  }
}
