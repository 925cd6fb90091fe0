import type { HeardReport } from '../../collector/reconstruct/model/heard-report.ts'
import type { Thread } from '../../collector/reconstruct/model/thread.ts'
import { reconstruct } from '../../collector/reconstruct/reconstruct.ts'
import { createCatalogue, type Catalogue } from '../../protocol/catalogue/catalogue.ts'
import { readReport } from '../../protocol/read-report.ts'
import type { Report } from '../../protocol/report.ts'
import { T0, wireReport, type ReportParts } from './reports.ts'

type Wire = Record<string, unknown>

export const catalogue = createCatalogue([])
export const RECEIVED_AT_MS = T0 + 3_600_000

export function reportOf(wire: unknown): Report {
  const read = readReport(wire)
  if ('reason' in read) throw new Error(read.reason)
  return read.report
}

export function heard(wire: unknown, receipt: Partial<HeardReport> = {}): HeardReport {
  const { receivedAtMs = RECEIVED_AT_MS } = receipt
  return { report: reportOf(wire), receivedAtMs, heardAtMs: receivedAtMs, imported: false, ...receipt }
}

export function threadOf(wires: unknown[], rootId = 'm', known: Catalogue = catalogue): Thread {
  return reconstruct(
    wires.map((wire) => heard(wire)),
    { rootId, catalogue: known },
  ).thread
}

/** Each finding as `kind handler`. */
export function findingsOf({ findings }: Thread): string[] {
  return findings.map(({ kind, handler }) => `${kind} ${handler}`)
}

/**
 * Both ends' reports of the messages of the thread `m`, 100 ms apart. A line is `sender>recipient name`. A name with
 * a slash is a type of its own below `https://didcomm.org/`.
 */
export function exchange(protocol: string, lines: string[], parts: ReportParts = {}): Wire[] {
  return lines.flatMap((line, index) => {
    const [from = '', to = '', name = ''] = line.split(/[> ]/)
    const id = index === 0 ? 'm' : `m-${lines.length - index}`
    const type = name.includes('/') ? name : `${protocol}/${name}`
    const common = { thread: 'm', type, ...(type.includes(':') && { traced_type: type }), ...parts }
    return [
      wireReport(`${id}.0`, from, { atMs: index * 100, ...common }),
      wireReport(id, to, { atMs: index * 100 + 10, elapsedMs: 4, ...common }),
    ]
  })
}

export function seenBy(handlers: string[], wires: Wire[]): Wire[] {
  return wires.filter(({ handler }) => handlers.includes(handler as string))
}

/** The reports as they would be if `handler`'s clock were `aheadMs` ahead. */
export function withClock(handler: string, aheadMs: number, wires: Wire[]): Wire[] {
  return wires.map((wire) =>
    wire.handler === handler
      ? { ...wire, str_time: new Date(Date.parse(String(wire.str_time)) + aheadMs).toISOString() }
      : wire,
  )
}
