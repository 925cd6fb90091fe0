import { readOperatorFields } from '../../../protocol/operator-fields.ts'
import type { Report } from '../../../protocol/report.ts'
import { isAlias } from '../../reconstruct/model/aliases.ts'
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
  packer.write(members.length)
  for (const member of members) packer.write(packId(member))
  packer.write(filed.joinsIfKnown === undefined ? null : packId(filed.joinsIfKnown)).write(filed.isLoose)
  return packer.take()
}

/** Any id that a report mentions is an alias, or else the start of its message id. */
function packId(id: string): string | number {
  return isAlias(id) ? id : id.length
}

function unpackId(packed: string | number, messageId: string | null): string {
  return typeof packed === 'string' ? packed : (messageId ?? '').slice(0, packed)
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
  const members: string[] = []
  for (let left = from.read<number>(); left > 0; left--) members.push(unpackId(from.read(), messageId))
  const joins = from.read<string | number | null>()
  const joinsIfKnown = joins === null ? undefined : unpackId(joins, messageId)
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
