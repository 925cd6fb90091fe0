import { MINUTE_MS } from '../../base/clock.ts'
import { Mutex } from '../../base/mutex.ts'
import type { LoaderOptions } from '../graph/group-loader.ts'
import { IdGraph, type Tree } from '../graph/id-graph.ts'
import { IdNode, type Excerpt } from '../graph/id-node.ts'
import { readTrees } from '../graph/read-trees.ts'
import { lastVersion, rowVersionAt } from '../table/thread-table.ts'
import { foundIn, type FoundThread } from './found-thread.ts'

interface KeptThread extends FoundThread {
  ids: Set<string>
  firstHeardAtMs: number
  /** It has every report that went into a row of this version or below. */
  version: number
}

const MAX_KEPT = 2
const KEEP_FOR_MS = 5 * MINUTE_MS

/**
 * Reads threads that have more reports than a page shows. Choosing which to show takes a pass over all of them, so such
 * threads are read one at a time, and the choice is kept until the thread's row changes.
 */
export class CutThreads {
  readonly #lock = new Mutex()
  /** The oldest first. */
  readonly #kept = new Set<KeptThread>()

  has(id: string): boolean {
    return [...this.#kept].some(({ ids }) => ids.has(id))
  }

  /** The thread that each of these ids is in. */
  read(ids: string[], options: LoaderOptions): Promise<Map<string, FoundThread>> {
    return this.#lock.run(async () => {
      const found = new Map<string, FoundThread>()
      for (const kept of [...this.#kept]) {
        const own = ids.filter((id) => kept.ids.has(id))
        if (!own.length) continue
        if (await isCurrent(kept, options)) for (const id of own) found.set(id, kept)
        else this.#kept.delete(kept)
      }
      const others = ids.filter((id) => !found.has(id))
      if (!others.length) return found

      const version = await lastVersion(options.pool)
      const { trees, rootIds } = await new IdGraph().gather(others, options)
      await readTrees(trees.values(), options)
      for (const id of others) {
        const tree = trees.get(rootIds.get(id) ?? id)
        if (tree) found.set(id, foundIn(tree))
      }
      for (const tree of trees.values()) if (tree[0].excerpt?.omitted) this.#keep(tree, tree[0].excerpt, version)
      return found
    })
  }

  #keep(tree: Tree, excerpt: Excerpt, version: number): void {
    const root = new IdNode(tree[0].id, false)
    root.excerpt = excerpt
    const whole = foundIn(tree)
    const kept = keptThread(root, whole.anchors(), whole.messageIds(), {
      ids: new Set(tree.map(({ id }) => id)),
      firstHeardAtMs: excerpt.firstHeardMs,
      version,
    })
    this.#kept.add(kept)
    for (const oldest of [...this.#kept].slice(0, -MAX_KEPT)) this.#kept.delete(oldest)
    this.#dropLater(new WeakRef(kept))
  }

  #dropLater(reference: WeakRef<KeptThread>): void {
    setTimeout(() => this.#kept.delete(reference.deref() as KeptThread), KEEP_FOR_MS).unref()
  }
}

/** Apart from `#keep`, so that these closures don't hold on to the whole tree. */
function keptThread(
  root: IdNode,
  anchors: string[],
  messageIds: ReadonlySet<string | null>,
  rest: Omit<KeptThread, keyof FoundThread>,
): KeptThread {
  return { ...rest, tree: [root], anchors: () => anchors, messageIds: () => messageIds }
}

async function isCurrent({ tree, firstHeardAtMs, version }: KeptThread, options: LoaderOptions): Promise<boolean> {
  if (firstHeardAtMs < options.keptFromMs) return false
  const rowVersion = await rowVersionAt(options.pool, { id: tree[0].id, firstHeardAtMs })
  return rowVersion !== undefined && rowVersion <= version
}
