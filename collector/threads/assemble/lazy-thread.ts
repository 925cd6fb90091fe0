import type { Catalogue } from '../../../protocol/catalogue/catalogue.ts'
import { namedApart } from '../../reconstruct/model/agent-key.ts'
import { distinctReports } from '../../reconstruct/model/heard-report.ts'
import type { Thread } from '../../reconstruct/model/thread.ts'
import { assembleTree, reportsIn, type AssembledThread, type Assembly } from './assemble-tree.ts'
import type { Tree } from '../graph/id-graph.ts'

/**
 * An assembled thread without its messages and reports. Thousands wait for their rows to be written, and whole ones
 * would outlive the garbage collector's cheap, young generation. It is right only until the assembler takes in more reports.
 */
export class LazyThread implements AssembledThread {
  readonly isLazy = true
  readonly rootId: string
  readonly head: AssembledThread['head']
  readonly kind: AssembledThread['kind']
  readonly isImported: boolean
  readonly replacedIds: string[]
  readonly lastReceivedAtMs: number
  readonly #tree: Tree
  readonly #catalogue: Catalogue
  #thread: Thread | undefined

  constructor(assembled: AssembledThread, tree: Tree, catalogue: Catalogue) {
    const { id, firstHeardAt, tenants } = assembled.thread
    this.head = { id, firstHeardAt, tenants }
    this.rootId = assembled.rootId
    this.kind = assembled.kind
    this.isImported = assembled.isImported
    this.replacedIds = assembled.replacedIds
    this.lastReceivedAtMs = assembled.lastReceivedAtMs
    this.#tree = tree
    this.#catalogue = catalogue
  }

  get thread(): Thread {
    return (this.#thread ??= (assembleTree(this.#tree, this.#catalogue) as Assembly).thread)
  }

  get reports(): AssembledThread['reports'] {
    return namedApart(distinctReports(reportsIn(this.#tree)))
  }
}
