import { readOperatorFields } from '../../../protocol/operator-fields.ts'
import type { Report } from '../../../protocol/report.ts'
import type { FiledReport } from './filed-report.ts'
import { Packer, Unpacker } from './packing.ts'

// Reports pass between threads, and wait for the rest of their thread, as strings. That takes less memory, and is
// one object for the garbage collector in place of dozens.

const packer = new Packer()

/** A report without its text and its `anchor`. Those under one id are joined with nothing between them. */
export function packReport(filed: FiledReport): string {
  const { report, anchor, members } = filed
  packer
    .write(report.messageId)
    .write(report.threadId === anchor || report.threadId)
    .write(report.parentThreadId)
  packer.write(report.handler).write(report.type).write(report.atMs).write(report.elapsedMs).write(report.outcome)
  packer.write(report.text).write(report.endpoint).write(report.details).write(report.extra)
  packer
    .write(filed.receivedAtMs)
    .write(filed.receivedAtMs - filed.heardAtMs)
    .write(filed.imported)
    .write(filed.size)
  packer.write(members[0]?.length).write(filed.joinsIfKnown?.length).write(filed.isLoose)
  return packer.take()
}

export function unpackReports(packed: string, anchor: string): FiledReport[] {
  const reports: FiledReport[] = []
  for (const from = new Unpacker(packed); !from.isAtEnd;) reports.push(unpackReport(from, anchor))
  return reports
}

function unpackReport(from: Unpacker, anchor: string): FiledReport {
  const [messageId, threadId] = [from.read<string | null>(), from.read<string | null | true>()]
  const report: Report = {
    messageId,
    threadId: threadId === true ? anchor : threadId,
    parentThreadId: from.read(),
    handler: from.read(true),
    type: from.read(true),
    atMs: from.read(),
    elapsedMs: from.read(),
    outcome: from.read(true),
    text: from.read(true),
    endpoint: from.read(true),
    details: from.read(),
    operator: null,
    extra: from.read(),
  }
  report.operator = report.extra && readOperatorFields(report.extra)
  const receivedAtMs = from.read<number>()
  const heardAtMs = receivedAtMs - from.read<number>()
  const [imported, size] = [from.read<boolean>(), from.read<number>()]
  // A member, and the id that a hop joins, are the start of the message id.
  const [memberLength, joinsLength] = [from.read<number | null>(), from.read<number | null>()]
  const members = memberLength === null ? [] : [(messageId ?? '').slice(0, memberLength)]
  const joinsIfKnown = joinsLength === null ? undefined : messageId?.slice(0, joinsLength)
  return {
    report,
    receivedAtMs,
    heardAtMs,
    imported,
    body: '',
    size,
    anchor,
    members,
    joinsIfKnown,
    isLoose: from.read(),
  }
}
