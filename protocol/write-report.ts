import type { Report } from './report.ts'

/** A report as JSON text in the dialect of RFC 0034, which `readReport` reads back as the same report. */
export function writeReport(report: Report): string {
  const { details, atMs } = report
  const fields = {
    '@type': 'https://didcomm.org/tracing/1.0/trace_report',
    msg_id: report.messageId,
    thread_id: report.threadId,
    parent_thread_id: report.parentThreadId,
    handler: report.handler,
    traced_type: report.type,
    str_time: atMs === null ? null : withMicroseconds(atMs),
    elapsed_milli: report.elapsedMs,
    outcome: report.text || null,
    endpoint: report.endpoint,
    attachment_formats: details?.attachmentFormats.length ? details.attachmentFormats : null,
    supplement_types: details?.supplementTypes.length ? details.supplementTypes : null,
    goal_code: details?.goalCode,
    problem_code: details?.problemCode,
  }
  const given = Object.entries(fields).filter(([, value]) => value !== null && value !== undefined)
  return JSON.stringify({ ...report.extra, ...Object.fromEntries(given) })
}

function withMicroseconds(atMs: number): string {
  const microseconds = Math.min(Math.round((atMs - Math.floor(atMs)) * 1000), 999)
  const time = new Date(Math.floor(atMs)).toISOString()
  return microseconds ? `${time.slice(0, -1)}${String(microseconds).padStart(3, '0')}Z` : time
}
