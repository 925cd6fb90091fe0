import { setImmediate as yieldToEventLoop } from 'node:timers/promises'
import { insertAcceptable, Lines } from '../../clickhouse/lines.ts'
import type { Pool } from '../../clickhouse/pool.ts'
import type { SetAside } from '../../clickhouse/set-aside.ts'
import { decodeRecords } from '../../journal/record.ts'
import { bodyOf, encodeReport, REPORTS } from '../table/report-table.ts'
import { fileRecord, storeLinks, type FiledReport } from './filed-report.ts'
import type { BatchReceipts } from './receipts.ts'

// The loop yields this often, so that ClickHouse's answers to the assembler and the API are not held up.
const REPORTS_PER_YIELD = 1024

/**
 * Stores a batch of the journal, sets aside what cannot be stored, and returns the rest without their text.
 * `lines` is a scratch buffer.
 */
export async function storeBatch(
  pool: Pool,
  chunks: Buffer[],
  setAside: SetAside,
  lines: Lines,
  receipts?: BatchReceipts,
): Promise<FiledReport[]> {
  lines.clear()
  const reports: FiledReport[] = []
  const unreadable: string[] = []
  const damaged: Buffer[][] = []
  let retimed = 0
  for (const chunk of chunks) {
    const decoded = decodeRecords(chunk)
    damaged.push(decoded.damaged)
    for (const record of decoded.records) {
      const givenMs = record.receivedAtMs
      record.receivedAtMs = receipts?.correct(givenMs) ?? givenMs
      if (record.receivedAtMs !== givenMs) retimed++
      const report = fileRecord(record)
      if (!report) {
        unreadable.push(record.body)
        continue
      }
      encodeReport(report, lines)
      report.body = ''
      reports.push(report)
      if (reports.length % REPORTS_PER_YIELD === 0) await yieldToEventLoop()
    }
  }

  // The link of a report that is then refused does no harm: it is only a hint.
  const inserts = [insertAcceptable(pool, REPORTS, lines), storeLinks(pool, reports)] as const
  // Both must have ended before a retry writes over `lines`.
  await Promise.allSettled(inserts)
  const refused = new Set((await Promise.all(inserts))[0])
  const stored = refused.size ? reports.filter((_, index) => !refused.has(index)) : reports
  setAside.add('reports', [...unreadable, ...[...refused].map((index) => bodyOf(lines.bytes(index, index + 1)))])
  setAside.add('journal', damaged.flat())
  receipts?.onRetimed(retimed)
  return stored
}
