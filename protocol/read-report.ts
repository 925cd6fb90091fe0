import {
  isObject,
  readElapsed,
  readId,
  readName,
  readNames,
  readText,
  readTime,
  setField,
  type Field,
} from './field.ts'
import { readOperatorFields } from './operator-fields.ts'
import { readOutcome } from './outcome.ts'
import type { MessageDetails, ReadReport, Report } from './report.ts'
import { isCutShort } from './time.ts'
import { parseTypeUri } from './type-uri.ts'

export const REPORT_TYPE = /\/trace[_-]report$/i
const ID_FIELDS = ['msg_id', 'for_id', 'pthid', 'thread_id']

/** A report while its fields are read. A value in a fallback field counts only if the usual field has none. */
interface Draft {
  report: Report
  forId: string | null
  pthid: string | null
  thid: string | null
  oldElapsedMs: number | null
  reportTimeMs: number | null
  timestampMs: number | null
}

/** Reads a report in any dialect. It never throws, and refuses only what nothing can be made of. */
export function readReport(value: unknown): ReadReport {
  if (!isObject(value)) return { reason: `A report must be a JSON object, and this is ${describe(value)}.` }
  const report: Report = {
    messageId: null,
    threadId: null,
    parentThreadId: null,
    handler: null,
    type: null,
    atMs: null,
    elapsedMs: null,
    outcome: 'UNKNOWN',
    text: '',
    endpoint: null,
    details: null,
    operator: null,
    extra: null,
  }
  const draft: Draft = {
    report,
    forId: null,
    pthid: null,
    thid: null,
    oldElapsedMs: null,
    reportTimeMs: null,
    timestampMs: null,
  }
  // A DIDComm v2 message keeps all but its headers in `body`.
  const fields: Record<string, unknown> =
    isObject(value.body) && isReportType(value.type) ? { ...value.body, ...value, body: null } : value
  for (const name in fields) {
    const field = fields[name]
    if (readField(draft, name, field) === undefined) keep(report, name, field)
  }

  const messageType = report.extra && report.handler === null ? otherMessageType(value) : null
  if (messageType === null) applyFallbacks(draft)
  settleTime(draft, fields.str_time ?? fields.report_time)
  report.outcome = readOutcome(report.text).outcome
  if (report.extra) report.operator = readOperatorFields(report.extra)
  if (report.messageId !== null || report.threadId !== null || (report.handler !== null && report.text !== '')) {
    return { report }
  }
  return { reason: messageType ?? refusal(value, report) }
}

/** The reports that travel in a message's `~trace.trace_reports`, or `null` if it is no such message. */
export function reportsIn(value: unknown): unknown[] | null {
  const trace = isObject(value) ? value['~trace'] : null
  return isObject(trace) && Array.isArray(trace.trace_reports) ? trace.trace_reports : null
}

/** `undefined` when the field is unknown or unreadable. */
function readField(draft: Draft, name: string, field: unknown): unknown {
  const { report } = draft
  let read
  // prettier-ignore
  switch (name) {
    case 'msg_id': report.messageId = (read = readId(field)) ?? null; break
    case 'thread_id': report.threadId = (read = readId(field)) ?? null; break
    case 'handler': report.handler = (read = readName(field)) ?? null; break
    case 'traced_type': report.type = (read = readName(field)) ?? null; break
    case 'outcome': report.text = (read = readText(field)) ?? ''; break
    case 'str_time': report.atMs = (read = readTime(field)) ?? null; break
    case 'timestamp': draft.timestampMs = (read = readTime(field)) ?? null; break
    case 'elapsed_milli': report.elapsedMs = (read = readElapsed(field)) ?? null; break
    case '@type': case 'type': return isReportType(field) ? null : undefined
    case 'endpoint': report.endpoint = (read = readName(field)) ?? null; break
    case 'ellapsed_milli': draft.oldElapsedMs = (read = readElapsed(field)) ?? null; break
    case 'parent_thread_id': report.parentThreadId = (read = readId(field)) ?? null; break
    case 'for_id': draft.forId = (read = readId(field)) ?? null; break
    case 'report_time': draft.reportTimeMs = (read = readTime(field)) ?? null; break
    case 'pthid': draft.pthid = (read = readId(field)) ?? null; break
    case '@thread': case '~thread': return readThread(draft, field)
    case '@thread.thid': case '~thread.thid': return readThread(draft, { thid: field })
    case 'attachment_formats': return setDetail(report, 'attachmentFormats', readNames(field))
    case 'supplement_types': return setDetail(report, 'supplementTypes', readNames(field))
    case 'goal_code': return setDetail(report, 'goalCode', readName(field))
    case 'problem_code': return setDetail(report, 'problemCode', readName(field))
    // Export adds it to a report with no time. It is the collector's word, not the handler's.
    case '_received_at': return null
  }
  return read
}

function isReportType(field: unknown): boolean {
  return field === 'https://didcomm.org/tracing/1.0/trace_report' || REPORT_TYPE.test(readName(field) ?? '')
}

/** The 2018 draft's thread block. Whatever else it holds is kept. */
function readThread(draft: Draft, block: unknown): null | undefined {
  if (!isObject(block)) return undefined
  const thid = readId(block.thid)
  if (thid && (draft.thid === null || thid < draft.thid)) draft.thid = thid
  return thid === undefined || Object.keys(block).length > 1 ? undefined : null
}

function setDetail<K extends keyof MessageDetails>(report: Report, key: K, value: Field<MessageDetails[K]>): unknown {
  if (value === null || value === undefined) return value
  report.details ??= { attachmentFormats: [], supplementTypes: [], goalCode: null, problemCode: null }
  return (report.details[key] = value)
}

/** An empty cell is no field. */
function keep(report: Report, name: string, field: unknown): void {
  if (field === null || field === undefined || field === '') return
  report.extra ??= {}
  setField(report.extra, name, field)
}

function applyFallbacks({ report, forId, pthid, thid, oldElapsedMs }: Draft): void {
  // In a DIDComm v2 report, `pthid` is the traced message's id.
  report.messageId ??= forId ?? pthid
  report.threadId ??= thid
  report.elapsedMs ??= oldElapsedMs
  if (forId !== null && forId !== report.messageId) keep(report, 'for_id', forId)
  if (pthid !== null && pthid !== report.messageId) keep(report, 'pthid', pthid)
  if (thid !== null && thid !== report.threadId) keep(report, '@thread.thid', thid)
}

/** The RFC's own example has a `timestamp` nine years from its `str_time`: the date is the one to believe. */
function settleTime({ report, reportTimeMs, timestampMs }: Draft, date: unknown): void {
  const dateMs = report.atMs ?? reportTimeMs
  report.atMs = dateMs ?? timestampMs
  if (dateMs === null || timestampMs === null) return
  const apartMs = timestampMs - dateMs
  if (isCutShort(readName(date) ?? '', apartMs)) report.atMs = timestampMs
  else if (Math.abs(apartMs) >= 1000) keep(report, 'timestamp', timestampMs)
}

/** An ordinary DIDComm message has a `pthid` or a thread block too, and is no report for that. */
function otherMessageType(value: Record<string, unknown>): string | null {
  const field = '@type' in value ? '@type' : 'type'
  const type = readName(value[field])
  if (!type || isReportType(type) || !parseTypeUri(type) || readId(value.for_id)) return null
  return `${field} is that of a DIDComm message, not of a trace report, and there is no ~trace.trace_reports list.`
}

function refusal(value: Record<string, unknown>, report: Report): string {
  const unreadable = [...ID_FIELDS, 'handler', 'outcome'].find((name) => readText(value[name]) === undefined)
  const blank = ID_FIELDS.find((name) => name in value)
  let cause = 'It has no msg_id, thread_id, handler or outcome'
  if (unreadable) cause = `${unreadable} must be text, and is ${describe(value[unreadable])}`
  else if (report.handler !== null) cause = 'It has a handler but no outcome, msg_id or thread_id'
  else if (report.text !== '') cause = 'It has an outcome but no handler, msg_id or thread_id'
  else if (blank) cause = `${blank} is empty or N/A`
  return `${cause}. A report needs a message id, a thread id, or a handler with an outcome.`
}

function describe(value: unknown): string {
  if (value === null || value === undefined) return 'null'
  if (Array.isArray(value)) return 'a list'
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`
}
