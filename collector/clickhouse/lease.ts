import type { Store } from './store.ts'

export const BEAT_INTERVAL_MS = 3000
// The holder keeps the lease whatever the others say, and looks at them only to count them.
const BEATS_PER_COUNT = 4
// A collector that cannot renew its lease stops well before another may take it for dead.
const HOLD_MS = 7000
const EXPIRY_MS = 12_000

export interface Lease {
  readonly isHeld: boolean
  /** Grows each time the lease is gained. Between two terms, another collector may have assembled. */
  readonly term: number
  /** How many other collectors would assemble this store. */
  readonly rivals: number
  renew(): Promise<void>
  release(): Promise<void>
}

/** The lease of an embedded store, which no other collector can open. */
export const soleLease: Lease = { isHeld: true, term: 0, rivals: 0, renew: async () => {}, release: async () => {} }

/**
 * Picks one assembler among the collectors on a server. Each says that it claims the lease, then looks: it holds the
 * lease only if nobody else claims it. Two that claim at once both step back, and try again at their next beats.
 */
export class SharedLease implements Lease {
  term = 0
  rivals = 0
  readonly #store: Store
  readonly #id: string
  #isClaiming = false
  #heldUntilMs = 0
  #beats = 0

  /** `id` stays the same over a restart, so that a restarted collector need not wait for its own lease to run out. */
  constructor(store: Store, id: string) {
    this.#store = store
    this.#id = id
  }

  get isHeld(): boolean {
    return performance.now() < this.#heldUntilMs
  }

  async renew(): Promise<void> {
    const startedAtMs = performance.now()
    const wasClaiming = this.#isClaiming
    await this.#beat(wasClaiming ? 'claiming' : 'waiting')
    if (this.isHeld) {
      this.#heldUntilMs = startedAtMs + HOLD_MS
      if (++this.#beats % BEATS_PER_COUNT) return
    }
    const others = await this.#store.writes.rows<{ stance: string }>(
      `SELECT stance FROM assemblers FINAL
       WHERE id != {id: String} AND stance != 'gone' AND beat_at > now64(3) - toIntervalMillisecond(${EXPIRY_MS})`,
      { id: this.#id },
    )
    const claimants = others.filter(({ stance }) => stance === 'claiming')
    this.rivals = others.length
    if (this.isHeld) return
    if (wasClaiming && !claimants.length) {
      this.term++
      this.#heldUntilMs = startedAtMs + HOLD_MS
    } else {
      this.#isClaiming = !claimants.length
      if (this.#isClaiming) await this.renew()
    }
  }

  async release(): Promise<void> {
    this.#heldUntilMs = 0
    this.#isClaiming = false
    await this.#beat('gone')
  }

  async #beat(stance: string): Promise<void> {
    await this.#store.writes.insert('assemblers', [{ id: this.#id, version: this.#store.nextVersion(), stance }])
  }
}
