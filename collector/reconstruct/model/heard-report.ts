import { reportIdentity, sameReport } from '../../../protocol/identity.ts'
import type { Report } from '../../../protocol/report.ts'

/** A report, with what the collector knows of how it came. */
export interface HeardReport {
  report: Report
  /** When the collector accepted it. */
  receivedAtMs: number
  /** What stands in for the report's time when it states none: its first receipt, which survives export and import. */
  heardAtMs: number
  /** Imported reports are history: they age by their own times and raise no alerts. */
  imported: boolean
  /** For a report with no time that came more than once: the different times at which it came live. */
  liveReceiptsMs?: ReadonlySet<number>
  /** The handler as it was reported, where `namedApart` has given it another name. */
  label?: string | undefined
  /** A mediator's connection id that was taken out of the report. It is shown nowhere, and leads to the queue's pickups. */
  hiddenConnectionId?: string | undefined
}

/**
 * When a report was news. One that states its time is news once. One that doesn't may tell of something that happened
 * again, so each posting is news; a replayed journal or a repeated insert keeps the time of receipt, and so adds none.
 */
export function newsTimesOf({ liveReceiptsMs, imported, receivedAtMs }: HeardReport): Iterable<number> {
  return liveReceiptsMs ?? (imported ? [] : [receivedAtMs])
}

/** Up to here, comparing every pair is cheaper than building identities. */
const FEW = 48

/** Each report once, in order of first appearance, with its earliest receipt. It is live if any copy was. */
export function distinctReports<T extends HeardReport>(reports: readonly T[]): T[] {
  const distinct: T[] = []
  const places = reports.length > FEW ? new Map<string, number>() : null
  let receipts: Map<number, Set<number>> | undefined
  for (const heard of reports) {
    let place = 0
    if (places) {
      const identity = reportIdentity(heard.report)
      place = places.get(identity) ?? distinct.length
      places.set(identity, place)
    } else {
      while (place < distinct.length && !sameReport((distinct[place] as T).report, heard.report)) place++
    }
    const earlier = distinct[place]
    distinct[place] = earlier ? merge(earlier, heard) : heard
    if (!earlier || heard.report.atMs !== null) continue
    // One set grows for each report, since a heartbeat may have thousands of copies.
    receipts ??= new Map()
    const liveReceiptsMs = receipts.get(place) ?? new Set(newsTimesOf(earlier))
    for (const ms of newsTimesOf(heard)) liveReceiptsMs.add(ms)
    receipts.set(place, liveReceiptsMs)
    Object.assign(distinct[place] as T, { liveReceiptsMs })
  }
  return distinct
}

function merge<T extends HeardReport>(a: T, b: T): T {
  return {
    ...(b.receivedAtMs < a.receivedAtMs ? b : a),
    heardAtMs: Math.min(a.heardAtMs, b.heardAtMs),
    imported: a.imported && b.imported,
  }
}
