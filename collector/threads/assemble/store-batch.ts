import { setImmediate as yieldToEventLoop } from 'node:timers/promises'
import { insertAcceptable } from '../../clickhouse/insert-acceptable.ts'
import { keyOf } from '../../clickhouse/key.ts'
import type { Lines } from '../../clickhouse/lines.ts'
import type { Pool } from '../../clickhouse/pool.ts'
import type { SetAside } from '../../clickhouse/set-aside.ts'
import { decodeRecords } from '../../journal/record.ts'
import { bodyOf, encodeReport, REPORTS } from '../table/report-table.ts'
import { FiledBatch } from './filed-batch.ts'
import { fileRecord, type FiledReport } from './filed-report.ts'
import type { LastReportTest } from './last-report.ts'
import type { BatchReceipts } from './receipts.ts'

// The loop yields often, so that the assembler goes first and most of this work is left for when it waits for ClickHouse.
const REPORTS_PER_YIELD = 128

export interface StoreBatchOptions {
  pool: Pool
  setAside: SetAside
  /** A scratch buffer. */
  lines: Lines
  isLast?: LastReportTest
  receipts?: BatchReceipts
}

/** Stores a batch of the journal, sets aside what cannot be stored, and returns the rest without their text. */
export async function storeBatch(
  chunks: Buffer[],
  { pool, setAside, lines, isLast, receipts }: StoreBatchOptions,
): Promise<FiledBatch> {
  lines.clear()
  const batch = new FiledBatch([], isLast)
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
      encodeReport(keyOf(report.anchor), record, lines)
      report.body = ''
      reports.push(report)
      batch.add(report)
      if (batch.count % REPORTS_PER_YIELD === 0) await yieldToEventLoop()
    }
  }

  // The link of a report that is then refused does no harm: it is only a hint.
  const inserts = [insertAcceptable(pool, REPORTS, lines), batch.storeLinks(pool)] as const
  // Both must have ended before a retry writes over `lines`.
  await Promise.allSettled(inserts)
  const refused = new Set((await Promise.all(inserts))[0])
  setAside.add('reports', [...unreadable, ...[...refused].map((index) => bodyOf(lines.bytes(index, index + 1)))])
  setAside.add('journal', damaged.flat())
  receipts?.onRetimed(retimed)
  if (!refused.size) return batch
  const stored = reports.filter((_, index) => !refused.has(index))
  return new FiledBatch(stored, isLast)
}
