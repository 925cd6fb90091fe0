import { keyOf } from '../../clickhouse/key.ts'
import { isAlias } from '../../reconstruct/model/aliases.ts'
import type { FiledBatch } from '../filing/filed-batch.ts'
import { Generations } from './generations.ts'
import { GroupLoader, type LoaderOptions } from './group-loader.ts'
import type { FiledGroup } from '../filing/filed-group.ts'
import { IdNode } from './id-node.ts'
import type { SeenKeys } from './seen-keys.ts'

/** The ids that make up one thread. The first node is its root. */
export type Tree = [root: IdNode, ...rest: IdNode[]]

/** The ids that a thread's reports are filed under. */
export function anchorsIn(tree: Tree): string[] {
  return tree.filter(({ hasReports }) => hasReports).map(({ id }) => id)
}

export interface Gathered {
  /** Each thread's ids, by root id. */
  trees: Map<string, Tree>
  /** For each id asked for, its root's id, unless it is among `long`. */
  rootIds: Map<string, string>
  /** By root id: ids outside a thread that are tied to it all the same, as when an id is reused. */
  neighbours: Map<string, string[]>
  /** Ids whose thread has more reports than `skipAbove`. */
  long: string[]
  /** The optional ids that were left out. */
  postponed: string[]
}

const nothingGathered = (): Gathered => ({
  trees: new Map(),
  rootIds: new Map(),
  neighbours: new Map(),
  long: [],
  postponed: [],
})

export interface GatherOptions extends LoaderOptions {
  /** Also gather the threads that new reports under these ids may have taken reports from, or given some to. */
  withNeighbours?: boolean
  /** More ids to gather, which are left out if only a few of them would need a look-up, and no other id does. */
  optional?: readonly string[]
}

// A report can move the id that it mentions, and that id's members. Their old and new threads are this close to its own.
const NEIGHBOUR_STEPS = 2

/** A look-up costs about as much for one id as for this many. */
const FEW_IDS = 500

const LONG = Symbol('long')
const MISSING = Symbol('missing')

const MIB = 2 ** 20
const USUAL_OPEN_BYTES = 24 * MIB
/** A thread that has ended is kept only for the reports that trail it, and for its page. */
const ENDED_ROOM = { usualBytes: 4 * MIB, mostBytes: 4 * MIB }

/**
 * Works out which ids belong together. Take a reply `R` on the thread `T`, which goes through a mediator:
 *
 *     report                       filed under   says
 *     R.0 on T, by its sender      T             R is a member of T
 *     R.1, by the mediator         R             nothing more: a mediator cannot see the thread
 *     R on T, by its recipient     T             R is a member of T
 *
 * The node `R` holds the mediator's report, and has `T` as its claimant. From either id the walk goes up to the root `T`
 * and then down through its members, which gives the tree `[T, R]`. While only the mediator has reported, `R` is a root
 * with a row of its own, which gets a tombstone when `T` claims it.
 *
 * An alias is a member like any other. The mediator's report that it queued `R.1` claims the queue's id for it, and another
 * replica's report of the pickup is filed under that.
 *
 * A node in memory has everything that the store has for its id, so a graph that is told of every new report can be
 * kept, and then reads the store only for ids that it has let go of.
 */
export class IdGraph {
  readonly #seen: SeenKeys | undefined
  readonly #open: Generations
  readonly #ended = new Generations(ENDED_ROOM)
  #missing = new Set<string>()
  /** The roots that gave no tree in this pass, so that each is walked once however many ids lead to it. */
  #unfinished = new Map<IdNode, typeof LONG | typeof MISSING>()
  /** The earliest receipt among the reports that the graph may hold. */
  oldestReceiptMs = Infinity

  /** 384 MiB hold about 200,000 open threads. */
  constructor(seen?: SeenKeys, mostOpenBytes = USUAL_OPEN_BYTES) {
    this.#open = new Generations({ usualBytes: USUAL_OPEN_BYTES, mostBytes: mostOpenBytes })
    this.#seen = seen
  }

  /** Takes in reports that have just been stored, and returns those of their ids that have ended or are not in memory. */
  add(batch: FiledBatch): string[] {
    const ready: string[] = []
    this.oldestReceiptMs = Math.min(this.oldestReceiptMs, batch.oldestReceiptMs)
    for (const added of batch.groups) {
      const node = this.#find(added.id, added.key)
      if (node && !node.isLong) {
        node.addGroup(added)
        this.#open.recount(node)
      }
      if (!node || node.hasEnded || added.hasEnded) ready.push(added.id)
      this.#note(added, { isStored: false })
    }
    return ready
  }

  /** Lets go of ids whose reports have changed in the store, so that they are read again. */
  invalidate(ids: readonly string[]): void {
    for (const id of ids) {
      this.#open.take(id)
      this.#ended.take(id)
      this.#seen?.add(keyOf(id), 'filed')
    }
  }

  /**
   * Puts away threads that have just been gathered, and lets go of the ids untouched for longest. Those that are not
   * `isAwaited`, or have ended, will go first.
   */
  shrink(trees: Iterable<Tree>, { isAwaited }: { isAwaited: boolean }): void {
    this.#ended.age()
    for (const tree of trees) {
      const hasEnded = tree.some((node) => node.hasEnded)
      for (const node of tree) {
        node.hasEnded = hasEnded
        if (isAwaited && !hasEnded) {
          node.pack()
          this.#open.recount(node)
        } else if (this.#open.take(node.id)) {
          this.#ended.add(node)
        }
      }
    }
    this.#open.age()
  }

  /** The threads that these ids are in. */
  async gather(ids: Iterable<string>, options: GatherOptions): Promise<Gathered> {
    const gathered = nothingGathered()
    const loader = new GroupLoader(options)
    const needed = this.#gatherFromMemory([...new Set(ids)], gathered, options.skipAbove)
    const optional = this.#gatherFromMemory(options.optional ?? [], gathered, options.skipAbove)
    if (needed.length || optional.length > FEW_IDS)
      await this.#gatherAll(needed.concat(optional), gathered, loader, options.skipAbove)
    else gathered.postponed = optional
    for (let step = 0; options.withNeighbours && step < NEIGHBOUR_STEPS; step++) {
      const neighbours = new Set([...gathered.neighbours.values()].flat())
      const ungathered = [...neighbours].filter((id) => !gathered.rootIds.has(id))
      await this.#gatherAll(ungathered, gathered, loader, options.skipAbove)
    }
    return gathered
  }

  /** The thread that this id is in, if all of it is in memory. */
  peek(id: string, maxReports: number): Tree | undefined {
    if (!this.#open.has(id) && !this.#ended.has(id)) return undefined
    const gathered = nothingGathered()
    this.#gatherFromMemory([id], gathered, maxReports)
    return [...gathered.trees.values()][0]
  }

  /** Returns the ids whose threads are not all in memory. */
  #gatherFromMemory(ids: readonly string[], gathered: Gathered, maxReports = Infinity): string[] {
    this.#missing = new Set()
    this.#unfinished = new Map()
    return ids.filter((id) => !this.#gatherOne(id, gathered, maxReports))
  }

  async #gatherAll(ids: string[], gathered: Gathered, loader: GroupLoader, maxReports?: number): Promise<void> {
    for (let left = ids; ;) {
      left = this.#gatherFromMemory(left, gathered, maxReports)
      if (!left.length) return
      const nodes = await loader.load([...this.#missing])
      for (const node of nodes) this.#open.add(node)
      for (const node of nodes) {
        for (const { receivedAtMs } of node.read()) this.oldestReceiptMs = Math.min(this.oldestReceiptMs, receivedAtMs)
        this.#noteIfShared(node)
        this.#note(node, { isStored: true })
      }
    }
  }

  #gatherOne(id: string, gathered: Gathered, maxReports: number): boolean {
    const root = this.#rootOf(id)
    if (root === MISSING) return false
    const tree =
      root === LONG
        ? LONG
        : (gathered.trees.get(root.id) ?? this.#unfinished.get(root) ?? this.#treeOf(root, gathered, maxReports))
    if (root !== LONG && typeof tree === 'symbol') this.#unfinished.set(root, tree)
    if (tree === MISSING) return false
    if (tree === LONG) {
      gathered.long.push(id)
    } else {
      gathered.trees.set(tree[0].id, tree)
      gathered.rootIds.set(id, tree[0].id)
    }
    return true
  }

  #rootOf(id: string): IdNode | typeof LONG | typeof MISSING {
    for (let node = this.#need(id); ;) {
      if (node === MISSING || node === LONG) return node
      const parent = this.#parentOf(node)
      if (parent === undefined) return node
      node = parent
    }
  }

  #parentOf(node: IdNode): IdNode | undefined | typeof LONG | typeof MISSING {
    const claimant = node.claimants[0]
    const id = claimant ?? node.follows
    const parent = id === undefined ? undefined : this.#need(id)
    if (parent === undefined || parent === MISSING || parent === LONG) return parent
    // An alias that two threads claim does not say which of them a report belongs to.
    const isAmbiguous = isAlias(parent.id) && parent.claimants.length > 1
    if (claimant === undefined) return parent.isKnown && !isAmbiguous ? parent : undefined
    // An agent that names the message before as the thread makes a chain. Joining one step only rules out cycles too.
    return parent.claimants.length && node.members.some((member) => !isAlias(member)) ? undefined : parent
  }

  #treeOf(root: IdNode, gathered: Gathered, maxReports: number): Tree | typeof LONG | typeof MISSING {
    const tree: Tree = [root]
    const joined = new Set<string>()
    const neighbours: string[] = []
    let isWhole = true
    let isLong = false
    let count = 0

    const visit = (id: string, from: IdNode): void => {
      if (joined.has(id)) return
      const node = this.#need(id)
      const parent = node instanceof IdNode ? this.#parentOf(node) : node
      if (parent === MISSING) isWhole = false
      else if (parent === LONG) isLong = true
      else if (parent !== from) neighbours.push(id)
      else {
        joined.add(id)
        tree.push(node as IdNode)
      }
    }

    for (const node of tree) {
      count += node.weight
      if (count > maxReports) {
        // A long thread's root stays marked, so that the reports still to come are not held in memory.
        root.markLong()
        return LONG
      }
      for (const member of node.members) visit(member, node)
      if (node.joinsIfKnown !== undefined && (node === root || node.claimants.length))
        neighbours.push(node.joinsIfKnown)
      for (const follower of node.followers) visit(follower, node)
      if (node === root || node.claimants.length > 1) neighbours.push(...node.claimants)
    }
    if (isLong || !isWhole) return isLong ? LONG : MISSING
    if (neighbours.length) gathered.neighbours.set(root.id, neighbours)
    return tree
  }

  #need(id: string): IdNode | typeof LONG | typeof MISSING {
    const node = this.#find(id)
    if (node) return node.isLong ? LONG : node
    this.#missing.add(id)
    return MISSING
  }

  #find(id: string, key?: number): IdNode | undefined {
    let node = this.#open.get(id)
    if (node) return node
    node = this.#ended.take(id)
    if (!node && this.#seen?.isNew((key ??= keyOf(id)))) node = new IdNode(id, true, key)
    if (node) this.#open.add(node)
    return node
  }

  /** Tells the filter of a node's reports, and tells the ids that they mention. */
  #note({ id, key, weight, members, joinsIfKnown }: IdNode | FiledGroup, { isStored }: { isStored: boolean }): void {
    const mention = (mentioned: string, tie: 'claimedBy' | 'followedBy'): void => {
      const node = this.#find(mentioned)
      node?.[tie](id)
      const mentionedKey = node?.key ?? keyOf(mentioned)
      this.#seen?.add(mentionedKey, 'mentioned')
      if (node) this.#noteIfShared(node)
      // Who else mentions it is not in memory. The store's mentions are counted when it is read.
      if (!isStored && (!node || node.isLong)) this.#seen?.add(mentionedKey, 'shared')
    }
    if (weight) this.#seen?.add(key, 'filed')
    for (const member of members) mention(member, 'claimedBy')
    if (joinsIfKnown !== undefined) mention(joinsIfKnown, 'followedBy')
  }

  #noteIfShared({ key, claimants, followers }: IdNode): void {
    if (claimants.length + followers.length > 1) this.#seen?.add(key, 'shared')
  }
}
