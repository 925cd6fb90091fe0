import { readOperatorFields } from '../../../protocol/operator-fields.ts'
import type { Report } from '../../../protocol/report.ts'
import type { FiledReport } from './filed-report.ts'

// While a person takes their time, their thread's reports wait as one string. That is a third of the memory, and one
// object for the garbage collector in place of dozens.

type PackedReport = [
  messageId: Report['messageId'],
  /** 0 stands for the id that the report is filed under. */
  threadId: Report['threadId'] | 0,
  parentThreadId: Report['parentThreadId'],
  handler: Report['handler'],
  type: Report['type'],
  atMs: Report['atMs'],
  elapsedMs: Report['elapsedMs'],
  outcome: Report['outcome'],
  text: Report['text'],
  endpoint: Report['endpoint'],
  details: Report['details'],
  extra: Report['extra'],
  receivedAtMs: number,
  heardEarlierMs: number,
  imported: 0 | 1,
  size: number,
  members: readonly string[],
  joinsIfKnown: string | null,
  isLoose: 0 | 1,
]

/** A number such as 1e999 is parsed as Infinity, which JSON cannot spell. */
function survivesJson(value: unknown): boolean {
  if (typeof value === 'number') return Number.isFinite(value)
  return typeof value !== 'object' || value === null || Object.values(value).every(survivesJson)
}

/** The reports that are filed under one id, without their text. `undefined` if they would not come back the same. */
export function packReports(reports: readonly FiledReport[]): string | undefined {
  if (!reports.every(({ report }) => survivesJson(report.extra))) return undefined
  // prettier-ignore
  return JSON.stringify(reports.map(({ report, anchor, receivedAtMs, heardAtMs, imported, size, members, joinsIfKnown, isLoose }): PackedReport => [
    report.messageId, report.threadId === anchor ? 0 : report.threadId, report.parentThreadId, report.handler, report.type,
    report.atMs, report.elapsedMs, report.outcome, report.text, report.endpoint, report.details, report.extra,
    receivedAtMs, receivedAtMs - heardAtMs, imported ? 1 : 0, size, members, joinsIfKnown ?? null, isLoose ? 1 : 0,
  ]))
}

export function unpackReports(packed: string, anchor: string): FiledReport[] {
  // prettier-ignore
  return (JSON.parse(packed) as PackedReport[]).map(([
    messageId, threadId, parentThreadId, handler, type, atMs, elapsedMs, outcome, text, endpoint, details, extra,
    receivedAtMs, heardEarlierMs, imported, size, members, joinsIfKnown, isLoose,
  ]) => ({
    report: {
      messageId, threadId: threadId === 0 ? anchor : threadId, parentThreadId, handler, type, atMs, elapsedMs, outcome,
      text, endpoint, details, operator: extra && readOperatorFields(extra), extra,
    },
    receivedAtMs, heardAtMs: receivedAtMs - heardEarlierMs, imported: imported === 1, body: '', size, anchor,
    members, joinsIfKnown: joinsIfKnown ?? undefined, isLoose: isLoose === 1,
  }))
}
