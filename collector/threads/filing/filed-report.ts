import { createHash } from 'node:crypto'
import { reportIdentity } from '../../../protocol/identity.ts'
import { readReport } from '../../../protocol/read-report.ts'
import type { Report } from '../../../protocol/report.ts'
import { keyOf } from '../../clickhouse/key.ts'
import type { Pool } from '../../clickhouse/pool.ts'
import type { JournalRecord } from '../../journal/record.ts'
import { fileReport } from '../../reconstruct/filing.ts'
import { isAlias } from '../../reconstruct/model/aliases.ts'
import type { HeardReport } from '../../reconstruct/model/heard-report.ts'
import { walkReports } from '../table/report-table.ts'

/** A report, with the id that it is filed under and the ids that it ties to that one. */
export interface FiledReport extends HeardReport {
  /** The JSON text as it came. */
  body: string
  /** The length of `body`, which is emptied once stored where only assembly is still to come. */
  size: number
  anchor: string
  members: readonly string[]
  /** The message of which `anchor` is a hop, should that message be known. */
  joinsIfKnown: string | undefined
  /** The report has neither a message nor a thread, so `anchor` is its queue's id or is made from what it says. */
  isLoose: boolean
}

/** The field that export adds to a report that states no time, so that the report keeps its place after import. */
export const RECEIVED_AT_FIELD = '_received_at'

export function identityHash(report: Report): string {
  return createHash('sha256').update(reportIdentity(report)).digest('base64url').slice(0, 16)
}

function firstReceiptMs(value: Record<string, unknown>): number | undefined {
  const text = value[RECEIVED_AT_FIELD]
  const ms = typeof text === 'string' ? Date.parse(text) : NaN
  return ms > Date.UTC(1971, 0) && ms < Date.UTC(2200, 0) ? ms : undefined
}

/** Parses and files a record. Gives `undefined` if it holds no report, which ingest never lets through. */
export function fileRecord({ body, receivedAtMs, imported }: JournalRecord): FiledReport | undefined {
  let value: Record<string, unknown>
  try {
    value = JSON.parse(body) as Record<string, unknown>
  } catch {
    return undefined
  }
  const read = readReport(value)
  if (!('report' in read)) return undefined
  const { report } = read
  const filing = fileReport(report)
  return {
    report,
    receivedAtMs,
    heardAtMs: (report.atMs === null && firstReceiptMs(value)) || receivedAtMs,
    imported,
    body,
    size: body.length,
    anchor: filing.anchor ?? `~${identityHash(report)}`,
    members: filing.members,
    joinsIfKnown: filing.joinsIfKnown,
    isLoose: filing.anchor === null || isAlias(filing.anchor),
  }
}

/** Every stored report, or those filed under some ids, a page at a time. One id's reports come together. */
export async function* walkFiled(pool: Pool, keptFromMs: number, anchors?: string[]): AsyncGenerator<FiledReport[]> {
  for await (const rows of walkReports(pool, keptFromMs, anchors?.map(keyOf)))
    yield rows.flatMap((row) => fileRecord(row) ?? [])
}
