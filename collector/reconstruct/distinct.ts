import { reportIdentity, sameReport } from '../../protocol/identity.ts'
import type { HeardReport } from './model/heard-report.ts'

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
