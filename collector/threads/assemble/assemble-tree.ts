import type { Catalogue } from '../../../protocol/catalogue/catalogue.ts'
import { formatTime } from '../../../protocol/time.ts'
import { namedApart } from '../../reconstruct/model/agent-key.ts'
import { distinctReports } from '../../reconstruct/model/heard-report.ts'
import type { AskedQuestion, PickupAnswers, PickupEvent } from '../../reconstruct/model/pickups.ts'
import type { Thread } from '../../reconstruct/model/thread.ts'
import { reconstruct } from '../../reconstruct/reconstruct.ts'
import type { ThreadRow } from '../table/thread-row.ts'
import type { FiledReport } from '../filing/filed-report.ts'
import type { Tree } from '../graph/id-graph.ts'
import { isWhole } from '../graph/outline.ts'

export interface AssembledThread extends ThreadRow {
  /** The id that its reports' filings lead to, which is as a rule the thread's own. */
  rootId: string
  /** The parts of `thread` that are always at hand. */
  head: Pick<Thread, 'id' | 'firstHeardAt' | 'tenants'>
  /** No follower of the feed found anything in it, so it was let go. Asking for `thread` or `reports` makes them again. */
  isLazy?: boolean
  /** The ids of rows that this thread replaces, such as that of a forward which came before its thread was known. */
  replacedIds: string[]
  /** What other threads' pickups said of its waiting messages. */
  pickupAnswers?: PickupAnswers | undefined
}

/** An assembled thread, with each report's text and the ids that it is filed under. */
export interface Assembly extends AssembledThread {
  reports: FiledReport[]
  pickupEvents: PickupEvent[]
  pickupQuestions: AskedQuestion[]
}

/** The reports that a thread is reconstructed from. */
export function reportsIn(tree: Tree): FiledReport[] {
  if (tree[0].excerpt) return tree[0].excerpt.reports
  const reports: FiledReport[] = []
  for (const node of tree) for (const report of node.read()) if (isWhole(report)) reports.push(report)
  return reports
}

/**
 * Reconstructs a gathered thread. A list row and a thread's page both come from here. A thread that has
 * `pickupQuestions` is right only once it has been assembled again with their answers.
 */
export function assembleTree(tree: Tree, catalogue: Catalogue, pickupAnswers?: PickupAnswers): Assembly | undefined {
  let reports = reportsIn(tree)
  if (!reports.length) return undefined

  const { excerpt } = tree[0]
  let lastReceivedAtMs = excerpt?.lastReceivedAtMs ?? 0
  let lastImportedAtMs = 0
  for (const { receivedAtMs, imported } of reports) {
    lastReceivedAtMs = Math.max(lastReceivedAtMs, receivedAtMs)
    if (imported) lastImportedAtMs = Math.max(lastImportedAtMs, receivedAtMs)
  }

  const options = { rootId: tree[0].id, catalogue, pickupAnswers }
  if (reports.some(({ report }) => report.operator?.tenant)) reports = namedApart(reports)
  const { thread, kind, pickupEvents, pickupQuestions } = reconstruct(reports, options)
  // A problem report that points at nothing known gives its id to the thread, unless another thread has taken that id.
  if (!tree.some(({ id }) => id === thread.id)) Object.assign(thread, { id: tree[0].id, parentId: null })
  if (thread.reportCount < reports.length) reports = distinctReports(reports)
  if (excerpt?.omitted) {
    thread.truncated = true
    thread.omittedReports = excerpt.omitted
    thread.reportCount += excerpt.omitted
    thread.firstHeardAt = formatTime(excerpt.firstHeardMs)
    thread.lastHeardAt = formatTime(Math.max(excerpt.lastHeardMs, Date.parse(thread.lastHeardAt)))
  }
  const isLoose = reports.every((report) => report.isLoose)
  const isImported = reports.some(({ imported }) => imported)
  return {
    kind: isLoose ? 'loose' : kind,
    rootId: options.rootId,
    thread,
    head: thread,
    reports,
    isImported,
    replacedIds: [],
    lastReceivedAtMs,
    lastImportedAtMs,
    pickupEvents,
    pickupQuestions,
    pickupAnswers,
  }
}
