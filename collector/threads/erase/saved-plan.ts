import type { Store } from '../../clickhouse/store.ts'
import type { Plan } from './plan.ts'

/** How far the latest `forget` has come. It names nobody: the plan is saved beside it, in pages. */
export interface Progress {
  /** A few bits of a hash of the request, which tell whether the next request repeats it. */
  requestHash: string
  reports: number
  threads: number
  /** 0 once the plan has been carried out. */
  pages: number
  /** Everything has left the disk, and the command has yet to be told. */
  isDone: boolean
}

const NAME = 'erasure'
/** A handler's plan can list millions of ids, which is too much for one row. */
const PAGE_LENGTH = 2 ** 22

export async function loadProgress(store: Store): Promise<Progress | undefined> {
  return (await store.loadState<Progress | null>(store.background, NAME)) ?? undefined
}

export function saveProgress(store: Store, progress: Progress | null): Promise<void> {
  return store.saveState(NAME, progress)
}

/** Returns the number of pages. The plan counts once a `Progress` with that number is saved. */
export async function savePlan(store: Store, plan: Plan): Promise<number> {
  const text = JSON.stringify(plan)
  const pages = Math.ceil(text.length / PAGE_LENGTH)
  for (let page = 0; page < pages; page++)
    await store.saveState(`${NAME}/${page}`, text.slice(page * PAGE_LENGTH, (page + 1) * PAGE_LENGTH))
  return pages
}

export async function loadPlan(store: Store, pages: number): Promise<Plan> {
  let text = ''
  for (let page = 0; page < pages; page++) text += await store.loadState<string>(store.background, `${NAME}/${page}`)
  return JSON.parse(text) as Plan
}

export function deletePlan(store: Store): Promise<void> {
  return store.deleteRows('state', 'startsWith(name, {prefix: String})', { prefix: `${NAME}/` })
}
