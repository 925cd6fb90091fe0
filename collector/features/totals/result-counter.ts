import { setTimeout as sleep } from 'node:timers/promises'
import { Counter } from 'prom-client'
import type { Catalogue } from '../../../protocol/catalogue/catalogue.ts'
import type { ThreadReader } from '../../threads/read/thread-reader.ts'
import { listResults } from '../../threads/totals/results.ts'
import type { FeatureContext } from '../feature.ts'

const SETTLED = ['completed', 'declined', 'unanswered', 'failed'] as const
/** Strangers can make up protocols and tenants, and each name would be a series. */
const OTHER = 'other'
const MAX_TENANTS = 500
/** A scrape waits this long for new totals, and then makes do with the last. */
const PATIENCE_MS = 1000

/**
 * `didtrace_threads_total`, which follows `/api/results`. A counter never falls, so a thread whose result changes counts
 * under both. Only the leading collector has it, so that a sum over collectors counts a thread once.
 */
export class ResultCounter {
  readonly #context: FeatureContext
  readonly #catalogue: Catalogue
  readonly #counter: Counter<'protocol' | 'result' | 'tenant'>
  readonly #tenants = new Set<string>()
  /** The totals at the last reading. Unset unless this collector leads. */
  #last: Map<string, number> | undefined
  #threads: ThreadReader | undefined
  #reading: Promise<void> | undefined

  constructor(context: FeatureContext, catalogue: Catalogue) {
    this.#context = context
    this.#catalogue = catalogue
    this.#counter = new Counter({
      name: 'didtrace_threads_total',
      help: 'Threads that have come to a result',
      labelNames: ['protocol', 'result', 'tenant'],
      registers: [context.metrics],
      collect: () => this.#collect(),
    })
  }

  start(threads: ThreadReader): void {
    this.#threads = threads
    this.#last = new Map()
  }

  /** Counts from nothing again, which drops the series of a tenant that has been forgotten. */
  async restart(): Promise<void> {
    const threads = this.#last && this.#threads
    await this.stop()
    this.#tenants.clear()
    if (threads) this.start(threads)
  }

  async stop(): Promise<void> {
    this.#last = undefined
    await this.#reading
    this.#counter.reset()
  }

  async #collect(): Promise<void> {
    if (!this.#last || !this.#threads) return
    this.#reading ??= this.#read(this.#threads, this.#last)
      .catch((error: unknown) => this.#context.log.debug({ err: error }, 'Results could not be counted'))
      .finally(() => (this.#reading = undefined))
    await Promise.race([this.#reading, sleep(PATIENCE_MS, undefined, { ref: false })])
  }

  async #read(threads: ThreadReader, last: Map<string, number>): Promise<void> {
    const totals = await listResults(threads, { step: 'all', by: 'tenant' })
    const earlier = new Map(last)
    last.clear()
    for (const { protocol, tenant = '', ...counts } of totals) {
      const labels = { protocol: this.#catalogue.has(protocol) ? protocol : OTHER, tenant: this.#labelOf(tenant) }
      for (const result of SETTLED) {
        const key = JSON.stringify([protocol, tenant, result])
        this.#counter.inc(
          { protocol: labels.protocol, result, tenant: labels.tenant },
          Math.max(0, counts[result] - (earlier.get(key) ?? 0)),
        )
        last.set(key, counts[result])
      }
    }
  }

  #labelOf(tenant: string): string {
    if (this.#tenants.size < MAX_TENANTS) this.#tenants.add(tenant)
    return this.#tenants.has(tenant) ? tenant : OTHER
  }
}
