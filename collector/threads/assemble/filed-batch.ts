import type { Outcome } from '../../../protocol/report.ts'
import { keyOf } from '../../clickhouse/key.ts'
import type { Pool } from '../../clickhouse/pool.ts'
import { insertLinks, type Link } from '../table/link-table.ts'
import type { FiledReport } from './filed-report.ts'
import { IdNode } from './id-node.ts'
import type { LastReportTest } from './last-report.ts'

/** Reports by the id that they are filed under. */
export class FiledBatch {
  readonly nodes = new Map<string, IdNode>()
  /** The ids with an `ERR`. */
  readonly failed = new Set<string>()
  readonly outcomes: Record<Outcome, number> = { OK: 0, ERR: 0, PEND: 0, UNKNOWN: 0 }
  count = 0
  oldestReceiptMs = Infinity
  latestReceiptMs = 0
  readonly #isLast: LastReportTest

  constructor(reports: Iterable<FiledReport> = [], isLast: LastReportTest = () => false) {
    this.#isLast = isLast
    for (const report of reports) this.add(report)
  }

  /** Returns the node that the report is filed under. */
  add(filed: FiledReport): IdNode {
    const { anchor, report, receivedAtMs } = filed
    let node = this.nodes.get(anchor)
    if (!node) this.nodes.set(anchor, (node = new IdNode(anchor, true)))
    // One copy of the id serves them all.
    filed.anchor = node.id
    if (report.threadId === anchor) report.threadId = node.id
    node.add(filed)
    node.hasEnded ||= this.#isLast(filed)
    if (report.outcome === 'ERR') this.failed.add(anchor)
    this.outcomes[report.outcome]++
    this.count++
    this.oldestReceiptMs = Math.min(this.oldestReceiptMs, receivedAtMs)
    this.latestReceiptMs = Math.max(this.latestReceiptMs, receivedAtMs)
    return node
  }

  /** The reports that were received at this time or later. */
  since(fromMs: number): FiledBatch {
    if (this.oldestReceiptMs >= fromMs) return this
    const reports = [...this.nodes.values()].flatMap((node) => node.read() as FiledReport[])
    return new FiledBatch(
      reports.filter(({ receivedAtMs }) => receivedAtMs >= fromMs),
      this.#isLast,
    )
  }

  /** Stores what the reports say of which ids belong together. */
  storeLinks(pool: Pool): Promise<void> {
    const links: Link[] = []
    for (const { key: mentionedUnder, members, joinsIfKnown } of this.nodes.values()) {
      for (const member of members) links.push({ key: keyOf(member), mentionedUnder })
      if (joinsIfKnown !== undefined) links.push({ key: keyOf(joinsIfKnown), mentionedUnder })
    }
    return insertLinks(pool, links, this.latestReceiptMs)
  }
}
