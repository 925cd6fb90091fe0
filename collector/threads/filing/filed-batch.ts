import type { Outcome } from '../../../protocol/report.ts'
import { keyOf } from '../../clickhouse/key.ts'
import { encodeLinks, type Link } from '../table/link-table.ts'
import type { FiledReport } from './filed-report.ts'
import { addToSummary, emptyGroup, type FiledGroup } from './filed-group.ts'
import { packReport, unpackReports } from './packed-reports.ts'

/** Reports by the id that they are filed under. It is plain data, so it can pass from one thread to another. */
export interface FiledBatch {
  groups: FiledGroup[]
  outcomes: Record<Outcome, number>
  count: number
  oldestReceiptMs: number
  latestReceiptMs: number
}

/** Makes a batch one report at a time, so that each can be let go as soon as it is packed. */
export class BatchFiler {
  readonly batch: FiledBatch = {
    groups: [],
    outcomes: { OK: 0, ERR: 0, PEND: 0, UNKNOWN: 0 },
    count: 0,
    oldestReceiptMs: Infinity,
    latestReceiptMs: 0,
  }
  readonly #groups = new Map<string, FiledGroup>()

  /** Returns the group that the report is now in. */
  add(filed: FiledReport): FiledGroup {
    const { anchor, report, receivedAtMs } = filed
    const { batch } = this
    let group = this.#groups.get(anchor)
    if (!group) {
      this.#groups.set(anchor, (group = emptyGroup(anchor)))
      batch.groups.push(group)
    }
    group.packed += packReport(filed)
    group.size += filed.size
    group.hasFailed ||= report.outcome === 'ERR'
    addToSummary(group, filed)
    batch.outcomes[report.outcome]++
    batch.count++
    batch.oldestReceiptMs = Math.min(batch.oldestReceiptMs, receivedAtMs)
    batch.latestReceiptMs = Math.max(batch.latestReceiptMs, receivedAtMs)
    return group
  }
}

export function fileBatch(reports: FiledReport[]): FiledBatch {
  const filer = new BatchFiler()
  for (const report of reports) filer.add(report)
  return filer.batch
}

/** The reports of a batch that were received at this time or later. */
export function receivedSince(batch: FiledBatch, fromMs: number): FiledBatch {
  if (batch.oldestReceiptMs >= fromMs) return batch
  const reports = batch.groups.flatMap(({ packed, id }) => unpackReports(packed, id))
  return fileBatch(reports.filter(({ receivedAtMs }) => receivedAtMs >= fromMs))
}

/** The rows of `links` that say which ids belong together by these reports. */
export function linksOf({ groups, latestReceiptMs }: FiledBatch): Buffer {
  const links: Link[] = []
  for (const { key: mentionedUnder, members, joinsIfKnown } of groups) {
    for (const member of members) links.push({ key: keyOf(member), mentionedUnder })
    if (joinsIfKnown !== undefined) links.push({ key: keyOf(joinsIfKnown), mentionedUnder })
  }
  return encodeLinks(links, latestReceiptMs)
}
