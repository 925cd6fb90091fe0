import { createHash } from 'node:crypto'
import { purgeDeleted } from '../../clickhouse/purge.ts'
import type { StoreOptions } from '../../clickhouse/store.ts'
import { listHolders, type Holder, type HolderOptions } from './holders.ts'
import { findMentions, mentionsOf } from './mentions.ts'
import { planErasure, type ForgetRequest, type Plan, type PlanOptions } from './plan.ts'
import type { Retention } from './retention.ts'
import { deletePlan, loadPlan, loadProgress, savePlan, saveProgress, type Progress } from './saved-plan.ts'

export interface Forgotten {
  reports: number
  threads: number
  /** A sentence for each thing that could not be removed, which says until when it stays. */
  left: string[]
}

export interface EraserOptions extends HolderOptions, Pick<PlanOptions, 'locate'> {
  config: StoreOptions
  retention: Retention
}

/**
 * Takes data off the disk, while assembly goes on. What is to go is saved first: a `Plan` for `forget`, and the time that
 * `Retention` saves for expiry. Then each holder removes its part. After a crash, all of them are simply asked again.
 *
 * `forget` and `resume` must take turns, with each other and with a rebuild, which copies ids from row to row.
 */
export class Eraser {
  readonly #options: EraserOptions
  readonly #holders: Holder[]

  constructor(options: EraserOptions) {
    this.#options = options
    this.#holders = listHolders(options)
  }

  /** Removes what has passed retention. */
  async expire(): Promise<void> {
    const beforeMs = await this.#options.retention.erasableBeforeMs()
    for (const holder of this.#holders) await holder.expire?.(beforeMs)
  }

  /** Removes a thread, a connection's threads, or a handler's or a tenant's reports. The counts take in a run of it that was cut short. */
  async forget(request: ForgetRequest): Promise<Forgotten> {
    const { store, setAside, retention, locate } = this.#options
    const requestHash = createHash('sha256').update(JSON.stringify(request)).digest('hex').slice(0, 8)
    const last = await this.resume()
    const earlier = last?.requestHash === requestHash ? last : { reports: 0, threads: 0, names: [] }

    const plan = await planErasure(request, { pool: store.background, locate })
    const counts = { reports: earlier.reports + plan.reports, threads: earlier.threads + plan.threads }
    const progress = { ...counts, requestHash, pages: await savePlan(store, plan), isDone: false }
    await saveProgress(store, progress)
    const onDisk = await this.#carryOut(plan, progress)

    const { retentionMs } = retention.held
    const mentioned = await findMentions(
      { store, setAside, retentionMs },
      mentionsOf([...plan.names, ...earlier.names]),
    )
    await saveProgress(store, null)
    return { ...counts, left: [...mentioned, ...onDisk] }
  }

  /** Whether a `forget` has begun and not ended. */
  async isUnfinished(): Promise<boolean> {
    return (await loadProgress(this.#options.store))?.isDone === false
  }

  /** Finishes a `forget` that was cut short. Gives what is still known of the last one, unless its command had its answer. */
  async resume(): Promise<(Progress & Pick<Plan, 'names'>) | undefined> {
    const { store } = this.#options
    const progress = await loadProgress(store)
    if (!progress) return undefined
    const plan = progress.pages ? await loadPlan(store, progress.pages) : undefined
    if (!progress.isDone) {
      await this.#carryOut(plan, progress)
      await saveProgress(store, { ...progress, pages: 0, isDone: true })
    }
    return { ...progress, names: plan?.names ?? [] }
  }

  /** Returns a sentence for each thing that ClickHouse still keeps. */
  async #carryOut(plan: Plan | undefined, progress: Progress): Promise<string[]> {
    const { store, config } = this.#options
    if (plan) {
      for (const holder of this.#holders) await holder.erase?.(plan)
      await saveProgress(store, { ...progress, pages: 0 })
    }
    await deletePlan(store)
    return purgeDeleted(store.background, config)
  }
}
