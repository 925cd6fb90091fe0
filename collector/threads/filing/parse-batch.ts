import { asBuffer } from '../../base/as-buffer.ts'
import { Lines } from '../../clickhouse/lines.ts'
import { decodeRecords } from '../../journal/record.ts'
import { encodeReport } from '../table/report-table.ts'
import { BatchFiler, linksOf, type FiledBatch } from './filed-batch.ts'
import { fileRecord } from './filed-report.ts'
import type { LastReportTest } from './last-report.ts'
import { correctReceipt, type ReceiptBounds } from './receipt-bounds.ts'

// A request and its result are plain data, since they pass between threads. A `Buffer` would arrive as a `Uint8Array`.

export interface ParseRequest {
  /** From the journal's reader. */
  chunks: Uint8Array[]
  /** The rows of `reports` are written here if they fit. */
  room: Uint8Array
  bounds?: ReceiptBounds
}

/** A batch of the journal that is ready to be stored. It no longer needs the journal's bytes. */
export interface ParsedBatch {
  filed: FiledBatch
  reportRows: Uint8Array
  linkRows: Uint8Array
  /** Whole records that hold no report. */
  unreadable: string[]
  /** Lines that are no whole record. */
  damaged: Uint8Array[]
  /** How many reports were given another time of receipt. */
  retimed: number
}

export function parseBatch({ chunks, room, bounds }: ParseRequest, isLast?: LastReportTest): ParsedBatch {
  const [filer, lines] = [new BatchFiler(), new Lines(asBuffer(room))]
  const unreadable: string[] = []
  const damaged: Uint8Array[] = []
  let retimed = 0
  for (const chunk of chunks) {
    const decoded = decodeRecords(asBuffer(chunk))
    for (const line of decoded.damaged) damaged.push(new Uint8Array(line))
    for (const record of decoded.records) {
      const givenMs = record.receivedAtMs
      if (bounds) record.receivedAtMs = correctReceipt(givenMs, bounds)
      if (record.receivedAtMs !== givenMs) retimed++
      const report = fileRecord(record)
      if (!report) {
        unreadable.push(record.body)
        continue
      }
      const group = filer.add(report)
      group.hasEnded ||= isLast?.(report) ?? false
      encodeReport(group.key, record, lines)
    }
  }
  return { filed: filer.batch, reportRows: lines.bytes(), linkRows: linksOf(filer.batch), unreadable, damaged, retimed }
}
