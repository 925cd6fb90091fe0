import { isObject } from '../../../protocol/field.ts'
import { parseTypeUri } from '../../../protocol/type-uri.ts'
import type { Plaintext, TracedMessage } from './message.ts'
import type { TraceReport } from './report.ts'

type Details = Pick<TraceReport, 'attachment_formats' | 'supplement_types' | 'goal_code' | 'problem_code'>

const MAX_CODES = 10

/** The codes that say what kind of message this is. Prose in their place may be content, and is left out. */
export function readDetails(plaintext: Plaintext, { type, isV2 }: TracedMessage): Details {
  const body = isV2 && isObject(plaintext.body) ? plaintext.body : plaintext
  const formats = codesIn(isV2 ? plaintext.attachments : plaintext.formats, 'format')
  const supplements = codesIn(body.supplements, 'type')
  return {
    ...(formats.length > 0 && { attachment_formats: formats }),
    ...(supplements.length > 0 && { supplement_types: supplements }),
    ...(isCode(body.goal_code) && { goal_code: body.goal_code }),
    ...problemCodeOf(body, type),
  }
}

export function problemCodeOf(body: Plaintext, type: string): Pick<Details, 'problem_code'> {
  if (parseTypeUri(type)?.generic !== 'problem-report') return {}
  const code: unknown = [Object(body.description).code, body['problem-code'], body.problem_code, body.code].find(isCode)
  return isCode(code) ? { problem_code: code } : {}
}

export function isCode(value: unknown): value is string {
  return typeof value === 'string' && /^\S{1,100}$/.test(value)
}

function codesIn(list: unknown, field: string): string[] {
  if (!Array.isArray(list)) return []
  return [...new Set(list.map((item): unknown => Object(item)[field]).filter(isCode))].slice(0, MAX_CODES)
}
