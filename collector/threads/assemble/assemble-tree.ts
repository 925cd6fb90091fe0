import type { Catalogue } from '../../../protocol/catalogue/catalogue.ts'
import { limits } from '../../base/limits.ts'
import { distinctReports } from '../../reconstruct/model/heard-report.ts'
import { reconstruct } from '../../reconstruct/reconstruct.ts'
import type { ThreadRow } from '../table/thread-row.ts'
import type { FiledReport } from './filed-report.ts'
import type { Tree } from './id-graph.ts'

export interface AssembledThread extends ThreadRow {
  /** The ids of rows that this thread replaces, such as that of a forward which came before its thread was known. */
  replacedIds: string[]
}

/** An assembled thread, with each report's text and the ids that it is filed under. */
export interface Assembly extends AssembledThread {
  reports: FiledReport[]
}

export function reportsIn(tree: Tree): FiledReport[] {
  const reports: FiledReport[] = []
  for (const node of tree) for (const report of node.reports) reports.push(report)
  return reports
}

function byArrival(a: FiledReport, b: FiledReport): number {
  return a.receivedAtMs - b.receivedAtMs || (a.report.atMs ?? 0) - (b.report.atMs ?? 0) || (a.body < b.body ? -1 : 1)
}

/** Reconstructs a gathered thread, cut short if it is too long. A list row and a thread's page both come from here. */
export function assembleTree(tree: Tree, catalogue: Catalogue): Assembly | undefined {
  let reports = reportsIn(tree)
  if (!reports.length) return undefined

  let lastReceivedAtMs = 0
  let unread = 0
  for (const { receivedAtMs } of reports) lastReceivedAtMs = Math.max(lastReceivedAtMs, receivedAtMs)
  for (const { cut } of tree) {
    unread += cut?.unread ?? 0
    lastReceivedAtMs = Math.max(lastReceivedAtMs, cut?.lastReceivedAtMs ?? 0)
  }
  if (reports.length > limits.threadReports) {
    reports = distinctReports(reports).sort(byArrival)
    unread += reports.splice(limits.threadReports).length
  }

  const { thread, kind } = reconstruct(reports, { rootId: tree[0].id, catalogue })
  // A problem report that points at nothing known gives its id to the thread, unless another thread has taken that id.
  if (!tree.some(({ id }) => id === thread.id)) Object.assign(thread, { id: tree[0].id, parentId: null })
  if (thread.reportCount < reports.length) reports = distinctReports(reports)
  thread.reportCount += unread
  thread.truncated = unread > 0
  const isLoose = reports.every((report) => report.isLoose)
  return { kind: isLoose ? 'loose' : kind, thread, reports, replacedIds: [], lastReceivedAtMs }
}
