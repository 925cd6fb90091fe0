import type { IdNode } from './id-node.ts'

/** What one generation may take: `usual`, or up to `most` while the one before it is still being asked for. */
export interface Room {
  usualBytes: number
  mostBytes: number
}

/** The old generation is in use while it answers more than this share of look-ups. */
const IN_USE_SHARE = 0.002

/** Nodes by id. Once the young ones have filled their room they become the old ones, and the old ones are let go. */
export class Generations {
  readonly #room: Room
  #young = new Map<string, IdNode>()
  #old = new Map<string, IdNode>()
  #youngBytes = 0
  #lookUps = { all: 0, old: 0 }

  constructor(room: Room) {
    this.#room = room
  }

  has(id: string): boolean {
    return this.#young.has(id) || this.#old.has(id)
  }

  /** A node that is asked for is young again. */
  get(id: string): IdNode | undefined {
    this.#lookUps.all++
    const young = this.#young.get(id)
    if (young) return young
    const old = this.#old.get(id)
    if (!old) return undefined
    this.#lookUps.old++
    this.#old.delete(id)
    this.add(old)
    return old
  }

  add(node: IdNode): void {
    this.#young.set(node.id, node)
    node.countedBytes = 0
    this.recount(node)
  }

  /** Call after a young node has grown or shrunk. */
  recount(node: IdNode): void {
    const { bytes } = node
    this.#youngBytes += bytes - node.countedBytes
    node.countedBytes = bytes
  }

  take(id: string): IdNode | undefined {
    const node = this.get(id)
    if (node && this.#young.delete(id)) this.#youngBytes -= node.countedBytes
    return node
  }

  /** Call now and then. */
  age(): void {
    const isOldInUse = this.#lookUps.old > IN_USE_SHARE * this.#lookUps.all
    this.#lookUps = { all: 0, old: 0 }
    if (this.#youngBytes < (isOldInUse ? this.#room.mostBytes : this.#room.usualBytes)) return
    this.#old = this.#young
    this.#young = new Map()
    this.#youngBytes = 0
  }
}
