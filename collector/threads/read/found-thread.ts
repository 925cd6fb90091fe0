import { anchorsIn, type Tree } from '../graph/id-graph.ts'
import { isWhole } from '../graph/outline.ts'

/** A thread that has been gathered and is ready to be reconstructed. */
export interface FoundThread {
  tree: Tree
  /** The ids that its reports are filed under. */
  anchors(): string[]
  /** The message id or hop id of each report, those that are left out of a cut thread included. */
  messageIds(): ReadonlySet<string | null>
}

export function foundIn(tree: Tree): FoundThread {
  return {
    tree,
    anchors: () => anchorsIn(tree),
    messageIds: () =>
      new Set(tree.flatMap((node) => node.read().map((one) => (isWhole(one) ? one.report : one).messageId))),
  }
}
