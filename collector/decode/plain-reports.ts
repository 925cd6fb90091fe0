import { limits } from '../base/limits.ts'
import { MAX_BODY_REPORTS } from './body.ts'

// No field here can hide a report, mark a log record or overrule the id, which alone is enough for a report.
const FIELDS = [
  ...['@type', 'handler', 'traced_type', 'str_time', 'timestamp', 'elapsed_milli', 'outcome', 'parent_thread_id'],
  ...['endpoint', 'ellapsed_milli', 'connection_id', 'record_id', 'state', 'verified', 'traceparent'],
  ...['instance', 'queue_id', 'queue_length', 'live_delivery', 'tenant', 'release', 'declined'],
].join('|')
const ASCII_TEXT = /"[ !#-[\]-~]*"/.source
const NUMBER = /(?:0|[1-9]\d*)(?:\.\d+)?/.source
const TAG = `"[\\w.-]+": ?${ASCII_TEXT}`
// Longer than any of the words that stand for no id.
const ID = /"[\w-]{10}[\w.-]*"/.source

function membersAround(idField: string, fields: string): string {
  const member = `(?:"(?:${fields})": ?(?:${ASCII_TEXT}|${NUMBER}|null|true|false)|"tags": ?\\{${TAG}(?:, ?${TAG}){0,15}\\})`
  return `(?:${member}, ?){0,20}"${idField}": ?${ID}(?:, ?${member}){0,20}`
}

const ABOUT_MESSAGE = membersAround('msg_id', `thread_id|${FIELDS}`)
// A record's change of state names no message. Its outcome is what tells it from other JSON with a thread id.
const ABOUT_RECORD = `(?=[^}]*"outcome": ?"OK )(?=[^}]*"handler": ?")${membersAround('thread_id', FIELDS)}`
const PLAIN_REPORT = new RegExp(`\\{(?:${ABOUT_MESSAGE}|${ABOUT_RECORD})\\}`, 'y')
const BETWEEN = ', \r\n'

/**
 * The fast way through ingest, with no parsing. It gives the texts of a body that holds only the usual flat reports,
 * alone, in a list or a line each, all of which are sure to be accepted. For any other body it gives `undefined`.
 */
export function plainReports(body: Buffer): string[] | undefined {
  const text = body.toString('latin1')
  const reports: string[] = []
  const isList = text[0] === '['
  for (let at = Number(isList); at < text.length;) {
    if (isList && text[at] === ']' && at === text.length - 1) break
    PLAIN_REPORT.lastIndex = at
    if (!PLAIN_REPORT.test(text) || PLAIN_REPORT.lastIndex - at > limits.fieldLength) return undefined
    if (reports.push(text.slice(at, PLAIN_REPORT.lastIndex)) > MAX_BODY_REPORTS) return undefined
    for (at = PLAIN_REPORT.lastIndex; at < text.length && BETWEEN.includes(text[at] as string);) at++
  }
  return reports.length ? reports : undefined
}
