import type { Catalogue } from '../../../protocol/catalogue/catalogue.ts'
import { writeReport } from '../../../protocol/write-report.ts'
import { namedApart } from '../../reconstruct/model/agent-key.ts'
import { distinctReports, type HeardReport } from '../../reconstruct/model/heard-report.ts'
import { reconstruct } from '../../reconstruct/reconstruct.ts'
import { redactFor } from '../../reconstruct/redact.ts'
import type { AssembledThread } from './assemble-tree.ts'

type Stored = HeardReport & { body?: string }

/** A stored report as these tenants may see it, its text included, or `undefined` if they may see none of it. */
export function reportSeenBy<Report extends Stored>(tenants: readonly string[], stored: Report): Report | undefined {
  const { label, report } = stored
  const asReported =
    label === undefined ? stored : { ...stored, label: undefined, report: { ...report, handler: label } }
  const seen = redactFor(tenants, asReported)
  // The assembler keeps no text, and needs none.
  return seen && seen !== asReported && seen.body ? { ...seen, body: writeReport(seen.report) } : seen
}

/**
 * A thread as some of its tenants see it. Findings quote reports, so it is reconstructed again from what they may see.
 * It is the very same object if they may see everything.
 */
export function threadSeenBy<Assembled extends AssembledThread>(
  tenants: readonly string[],
  whole: Assembled,
  catalogue: Catalogue,
): Assembled {
  const isOwn = ({ report }: HeardReport): boolean => tenants.includes(report.operator?.tenant ?? '')
  const { id, firstHeardAt, truncated, omittedReports } = whole.thread
  if (whole.reports.every(isOwn)) return whole

  const reports = namedApart(distinctReports(whole.reports.flatMap((heard) => reportSeenBy(tenants, heard) ?? [])))
  const { thread } = reconstruct(reports, { rootId: whole.rootId, catalogue, pickupAnswers: whole.pickupAnswers })
  // Its row has to lie where the platform's does.
  Object.assign(thread, { id, firstHeardAt, tenants, truncated, omittedReports })
  thread.reportCount += omittedReports
  return { ...whole, thread, head: thread, reports }
}
