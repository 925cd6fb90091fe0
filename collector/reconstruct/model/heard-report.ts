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
}

/** Up to here, comparing every pair is cheaper than building identities. */
const FEW = 48

/** Each report once, in order of first appearance, with its earliest receipt. It is live if any copy was. */
export function distinctReports<T extends HeardReport>(reports: readonly T[]): T[] {
  const distinct: T[] = []
  const places = reports.length > FEW ? new Map<string, number>() : null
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
