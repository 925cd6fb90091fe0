import { asBuffer } from '../../base/as-buffer.ts'
import { insertAcceptable } from '../../clickhouse/insert-acceptable.ts'
import type { Pool } from '../../clickhouse/pool.ts'
import type { SetAside } from '../../clickhouse/set-aside.ts'
import { LINKS } from '../table/link-table.ts'
import { decodeReports, REPORTS } from '../table/report-table.ts'
import { fileBatch, linksOf, type FiledBatch } from './filed-batch.ts'
import { fileRecord, type FiledReport } from './filed-report.ts'
import type { ParsedBatch } from './parse-batch.ts'

/** Stores a batch, sets aside what cannot be stored, and returns the rest. It may be tried again. */
export async function storeBatch(parsed: ParsedBatch, pool: Pool, setAside: SetAside): Promise<FiledBatch> {
  const rows = asBuffer(parsed.reportRows)
  // The link of a report that is then refused does no harm: it is only a hint.
  const inserts = [insertAcceptable(pool, REPORTS, rows), pool.insertBytes(LINKS, asBuffer(parsed.linkRows))] as const
  // Both must have ended before the next try begins.
  await Promise.allSettled(inserts)
  const [{ accepted, refused }] = await Promise.all(inserts)
  setAside.add('reports', [...parsed.unreadable, ...refused.flatMap(decodeReports).map(({ body }) => body)])
  setAside.add('journal', parsed.damaged.map(asBuffer))
  if (!refused.length) return parsed.filed
  return fileBatch(accepted.flatMap(decodeReports).flatMap((record) => fileRecord(record) ?? []))
}

/** Stores again what reports in the store say of which ids belong together. */
export function storeLinks(pool: Pool, reports: FiledReport[]): Promise<void> {
  return pool.insertBytes(LINKS, linksOf(fileBatch(reports)))
}
