import type { Catalogue } from '../../../protocol/catalogue/catalogue.ts'
import type { Thread } from '../../reconstruct/model/thread.ts'
import { assembleTree, type AssembledThread, type Assembly } from './assemble-tree.ts'
import type { Tree } from './id-graph.ts'

/**
 * An assembled thread without its messages. Thousands wait for their rows to be written, and whole ones would outlive
 * the garbage collector's cheap, young generation. It is right only until the assembler takes in more reports.
 */
export class PlainThread implements AssembledThread {
  readonly isPlain = true
  readonly head: AssembledThread['head']
  readonly kind: AssembledThread['kind']
  readonly reports: AssembledThread['reports']
  readonly replacedIds: string[]
  readonly lastReceivedAtMs: number
  readonly #tree: Tree
  readonly #catalogue: Catalogue
  #thread: Thread | undefined

  constructor(assembled: AssembledThread, tree: Tree, catalogue: Catalogue) {
    const { id, firstHeardAt, endpoints } = assembled.thread
    this.head = { id, firstHeardAt, endpoints }
    this.kind = assembled.kind
    this.reports = assembled.reports
    this.replacedIds = assembled.replacedIds
    this.lastReceivedAtMs = assembled.lastReceivedAtMs
    this.#tree = tree
    this.#catalogue = catalogue
  }

  get thread(): Thread {
    return (this.#thread ??= (assembleTree(this.#tree, this.#catalogue) as Assembly).thread)
  }
}
