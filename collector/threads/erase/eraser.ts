import { createHash } from 'node:crypto'
import { purgeDeleted } from '../../clickhouse/purge.ts'
import type { StoreOptions } from '../../clickhouse/store.ts'
import { listHolders, type Holder, type HolderOptions } from './holders.ts'
import { findMentions, mentionsOf } from './mentions.ts'
import {
  describeUntagged,
  findRowIds,
  isReporter,
  planErasure,
  withReporter,
  type ForgetRequest,
  type Plan,
  type PlanOptions,
} from './plan.ts'
import type { Retention } from './retention.ts'
import { deletePlan, loadPlan, loadProgress, savePlan, saveProgress, type Progress } from './saved-plan.ts'

export interface Forgotten {
  reports: number
  threads: number
  /** A sentence for each thing that could not be removed, which says until when it stays. */
  left: string[]
  /** Only of a dry run: the threads that would go, or would lose reports. */
  threadIds?: string[]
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

  /** What `forget` would remove. It changes nothing. */
  async preview(request: ForgetRequest): Promise<Forgotten> {
    const { store, locate } = this.#options
    const { reports, threads, names } = await planErasure(request, { pool: store.background, locate })
    const threadIds = isReporter(request)
      ? await findRowIds(store.background, withReporter(request))
      : names.slice(names.length - threads)
    return { reports, threads, threadIds, left: await this.#describeUntagged(request) }
  }

  /** Removes a thread, a connection's or a tag's threads, or a handler's or a tenant's reports. The counts take in a run of it that was cut short. */
  async forget(request: ForgetRequest): Promise<Forgotten> {
    const { store, setAside, retention, locate } = this.#options
    const requestHash = createHash('sha256').update(JSON.stringify(request)).digest('hex').slice(0, 8)
    const last = await this.resume()
    const earlier = last?.requestHash === requestHash ? last : { reports: 0, threads: 0, names: [] }

    const plan = await planErasure(request, { pool: store.background, locate })
    const untagged = await this.#describeUntagged(request)
    const counts = { reports: earlier.reports + plan.reports, threads: earlier.threads + plan.threads }
    const progress = { ...counts, requestHash, pages: await savePlan(store, plan), isDone: false }
    await saveProgress(store, progress)
    const onDisk = await this.#carryOut(plan, progress)

    const { retentionMs } = retention.held
    // A tag's value may be a small number, which any report can hold by chance.
    const names = [...plan.names, ...earlier.names].filter((name) => !('tag' in request && /^\d{1,5}$/.test(name)))
    const mentioned = await findMentions({ store, setAside, retentionMs }, mentionsOf(names))
    await saveProgress(store, null)
    return { ...counts, left: [...untagged, ...mentioned, ...onDisk] }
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

  async #describeUntagged(request: ForgetRequest): Promise<string[]> {
    return 'tag' in request ? describeUntagged(this.#options.store.background, request.tag) : []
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
