import { REPORT_TYPE } from '../../protocol/read-report.ts'

/** The fields by which a report is told from other JSON. */
export const TELLING_FIELDS = [
  'msg_id',
  'handler',
  'outcome',
  'traced_type',
  'for_id',
  'thread_id',
  'pthid',
  'str_time',
  'report_time',
  'elapsed_milli',
  'ellapsed_milli',
]

/** Every field that has a meaning in a report. */
export const REPORT_FIELDS = new Set([
  ...TELLING_FIELDS,
  ...['@type', 'type', '@id', '@thread', '~thread', 'timestamp', 'parent_thread_id', 'endpoint', '_received_at'],
  ...['attachment_formats', 'supplement_types', 'goal_code', 'problem_code', 'connection_id', 'record_id', 'state'],
  ...['record_error', 'verified', 'tags', 'traceparent', 'webhook_topic'],
])

const RFC_OUTCOME = /^(?:OK|ERR|PEND)\b/
const REPORT_WORD_OR_BYTES = /msg_id|for_id|traced_type|handler|outcome|trace[_-]report|\[(?:\s*\d{1,3},){20}/i
const REPORT_SYNTAX = /["'](?:msg_id|for_id|traced_type)\\{0,7}["']{1,2} ?:|\/trace[_-]report\\{0,7}["']/

export type Fields = Record<string, unknown>

/** Whether this is a report wherever it is found. Other JSON in a log has a `thread_id` or a `handler` too. */
export function isSurelyReport(value: Fields): boolean {
  const hasId = value.msg_id !== undefined || value.for_id !== undefined
  if (hasId && (value.handler ?? value.outcome ?? value.traced_type) !== undefined) return true
  const type = value['@type'] ?? value.type
  if (typeof type === 'string' && REPORT_TYPE.test(type)) return true
  if (value.handler !== undefined && typeof value.outcome === 'string' && RFC_OUTCOME.test(value.outcome)) return true
  return TELLING_FIELDS.filter((name) => name in value).length >= 3
}

/** Whether this was meant as a report, given that it stands by itself. */
export function hasReportField(value: Fields): boolean {
  return 'msg_id' in value || 'for_id' in value || 'handler' in value || 'outcome' in value || 'traced_type' in value
}

/** One line of a JSON log, from Docker or from a logging library. */
export function isLogRecord(value: Fields): boolean {
  const level = value.level ?? value.levelname ?? value.severity ?? value['log.level'] ?? value.stream
  return level !== undefined && (value.message ?? value.msg ?? value.log ?? value.event) !== undefined
}

/** False only for text in which there is no report to find. */
export function mayHoldReport(text: string): boolean {
  return REPORT_WORD_OR_BYTES.test(text)
}

/** Whether text that is no valid JSON is what is left of a report. */
export function isRemnantOfReport(text: string): boolean {
  return REPORT_SYNTAX.test(text) || (text.length > 2 && '{"msg_id":'.startsWith(text.trimEnd()))
}
