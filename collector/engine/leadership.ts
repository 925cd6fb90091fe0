import type { Logger } from 'pino'
import type { Clock } from '../base/clock.ts'
import { Jobs } from '../base/jobs.ts'
import { BEAT_INTERVAL_MS, soleLease, type Lease } from '../clickhouse/lease.ts'
import type { Leader } from './leader.ts'

const FOLLOW_MS = 250

/** Runs a `Leader` for as long as this collector holds the lease. */
export class Leadership {
  readonly jobs: Jobs
  readonly #lease: Lease
  readonly #createLeader: (assertLeading: () => void) => Leader
  readonly #log: Logger
  #leader: Leader | undefined
  #term = 0
  #rivals = 0

  constructor(
    lease: Lease,
    createLeader: (assertLeading: () => void) => Leader,
    { log, clock }: { log: Logger; clock: Clock },
  ) {
    this.jobs = new Jobs({ log, clock })
    this.#lease = lease
    this.#createLeader = createLeader
    this.#log = log
  }

  get leader(): Leader | undefined {
    return this.#lease.isHeld && this.#lease.term === this.#term ? this.#leader : undefined
  }

  get rivals(): number {
    return this.#rivals
  }

  /** Resolves once it is known whether this collector leads. */
  async start(): Promise<void> {
    await this.jobs.retry('Renewing the lease', () => this.#renew())
    const following = this.jobs.retry('Starting to assemble', () => this.#follow())
    if (this.#lease !== soleLease) {
      // Apart from #follow, so that a slow start or stop doesn't cost the lease, nor a hanging database delay the stop.
      this.jobs.repeat('Renewing the lease', async () => {
        const startedAtMs = performance.now()
        await this.#renew()
        // Uneven, so that two collectors that claimed at once do not do so again.
        return Math.max(0, BEAT_INTERVAL_MS * (0.9 + Math.random() / 5) - (performance.now() - startedAtMs))
      })
      this.jobs.repeat('Starting to assemble', async () => {
        await following
        await this.#follow()
        return FOLLOW_MS
      })
    }
    await following
  }

  async stop(): Promise<void> {
    await this.jobs.stop()
    await this.#leader?.stop()
    await this.#lease.release().catch(() => {})
  }

  warnings(): string[] {
    if (!this.#rivals) return []
    const who = this.#lease.isHeld ? 'This one assembles and alerts' : 'This one stands by and only stores reports'
    return [
      `${this.#rivals + 1} collectors on this store have the role "all". ${who}. Give the rest --role ingest unless they are meant as standbys.`,
    ]
  }

  async #renew(): Promise<void> {
    await this.#lease.renew()
    const isNews = this.#lease.rivals > this.#rivals
    this.#rivals = this.#lease.rivals
    if (isNews) this.#log.warn(this.warnings().join())
  }

  async #follow(): Promise<void> {
    const { term, isHeld } = this.#lease
    const stale = this.#leader
    if (stale && (!isHeld || term !== this.#term)) {
      this.#leader = undefined
      this.#log.warn('This collector lost its lease and has stopped assembling')
      await stale.stop()
    }
    if (this.#leader || !isHeld) return

    const leader = this.#createLeader(() => {
      if (!this.#lease.isHeld || this.#lease.term !== term) throw new Error('This collector has lost its lease.')
    })
    await leader.start().catch(async (error: unknown) => {
      await leader.stop()
      throw error
    })
    this.#leader = leader
    this.#term = term
  }
}
