import type { Outcome } from '../../../protocol/report.ts'
import { keyOf } from '../../clickhouse/key.ts'
import { encodeLinks, type Link } from '../table/link-table.ts'
import type { FiledReport } from './filed-report.ts'
import { addToTies, type Lot } from './id-node.ts'
import { packReport, unpackReports } from './packed-reports.ts'

/** Reports by the id that they are filed under. It is plain data, so it can pass from one thread to another. */
export interface FiledBatch {
  lots: Lot[]
  outcomes: Record<Outcome, number>
  count: number
  oldestReceiptMs: number
  latestReceiptMs: number
}

/** Makes a batch one report at a time, so that each can be let go as soon as it is packed. */
export class BatchFiler {
  readonly batch: FiledBatch = {
    lots: [],
    outcomes: { OK: 0, ERR: 0, PEND: 0, UNKNOWN: 0 },
    count: 0,
    oldestReceiptMs: Infinity,
    latestReceiptMs: 0,
  }
  readonly #lots = new Map<string, Lot>()

  /** Returns the lot that the report is now in. */
  add(filed: FiledReport): Lot {
    const { anchor, report, receivedAtMs } = filed
    const { batch } = this
    let lot = this.#lots.get(anchor)
    if (!lot) {
      this.#lots.set(anchor, (lot = emptyLot(anchor)))
      batch.lots.push(lot)
    }
    lot.packed += packReport(filed)
    lot.size += filed.size
    lot.hasFailed ||= report.outcome === 'ERR'
    addToTies(lot, filed)
    batch.outcomes[report.outcome]++
    batch.count++
    batch.oldestReceiptMs = Math.min(batch.oldestReceiptMs, receivedAtMs)
    batch.latestReceiptMs = Math.max(batch.latestReceiptMs, receivedAtMs)
    return lot
  }
}

export function fileBatch(reports: FiledReport[]): FiledBatch {
  const filer = new BatchFiler()
  for (const report of reports) filer.add(report)
  return filer.batch
}

function emptyLot(id: string): Lot {
  // prettier-ignore
  return {
    id, key: keyOf(id), packed: '', size: 0, hasEnded: false, hasFailed: false,
    weight: 0, members: [], joinsIfKnown: undefined, isOwnId: false,
  }
}

/** The reports of a batch that were received at this time or later. */
export function receivedSince(batch: FiledBatch, fromMs: number): FiledBatch {
  if (batch.oldestReceiptMs >= fromMs) return batch
  const reports = batch.lots.flatMap(({ packed, id }) => unpackReports(packed, id))
  return fileBatch(reports.filter(({ receivedAtMs }) => receivedAtMs >= fromMs))
}

/** The rows of `links` that say which ids belong together by these reports. */
export function linksOf({ lots, latestReceiptMs }: FiledBatch): Buffer {
  const links: Link[] = []
  for (const { key: mentionedUnder, members, joinsIfKnown } of lots) {
    for (const member of members) links.push({ key: keyOf(member), mentionedUnder })
    if (joinsIfKnown !== undefined) links.push({ key: keyOf(joinsIfKnown), mentionedUnder })
  }
  return encodeLinks(links, latestReceiptMs)
}
