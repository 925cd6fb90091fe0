import { setImmediate as yieldToEventLoop } from 'node:timers/promises'
import { insertAcceptable } from '../../clickhouse/insert-acceptable.ts'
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

export interface ParseOptions {
  /** Takes the rows, and is in use until the batch is stored. */
  lines: Lines
  isLast?: LastReportTest
  receipts?: BatchReceipts
}

/** A batch of the journal that is ready to be stored. It no longer needs the journal's bytes. */
export interface ParsedBatch extends ParseOptions {
  filed: FiledBatch
  /** In the order of `lines`, and without their text. */
  reports: FiledReport[]
  unreadable: string[]
  damaged: Buffer[]
  retimed: number
}

export async function parseBatch(chunks: Buffer[], options: ParseOptions): Promise<ParsedBatch> {
  const { lines, isLast, receipts } = options
  const filed = new FiledBatch([], isLast)
  const parsed: ParsedBatch = { ...options, filed, reports: [], unreadable: [], damaged: [], retimed: 0 }
  lines.clear()
  for (const chunk of chunks) {
    const { records, damaged } = decodeRecords(chunk)
    for (const line of damaged) parsed.damaged.push(Buffer.from(line))
    for (const record of records) {
      const givenMs = record.receivedAtMs
      record.receivedAtMs = receipts?.correct(givenMs) ?? givenMs
      if (record.receivedAtMs !== givenMs) parsed.retimed++
      const report = fileRecord(record)
      if (!report) {
        parsed.unreadable.push(record.body)
        continue
      }
      report.body = ''
      parsed.reports.push(report)
      encodeReport(filed.add(report).key, record, lines)
      if (filed.count % REPORTS_PER_YIELD === 0) await yieldToEventLoop()
    }
  }
  return parsed
}

/** Stores a batch, sets aside what cannot be stored, and returns the rest. It may be tried again. */
export async function storeBatch(parsed: ParsedBatch, pool: Pool, setAside: SetAside): Promise<FiledBatch> {
  const { filed, reports, lines, unreadable } = parsed
  // The link of a report that is then refused does no harm: it is only a hint.
  const inserts = [insertAcceptable(pool, REPORTS, lines), filed.storeLinks(pool)] as const
  // Both must have ended before the next try begins.
  await Promise.allSettled(inserts)
  const refused = new Set((await Promise.all(inserts))[0])
  setAside.add('reports', [...unreadable, ...[...refused].map((index) => bodyOf(lines.bytes(index, index + 1)))])
  setAside.add('journal', parsed.damaged)
  parsed.receipts?.onRetimed(parsed.retimed)
  if (!refused.size) return filed
  const stored = reports.filter((_, index) => !refused.has(index))
  return new FiledBatch(stored, parsed.isLast)
}
