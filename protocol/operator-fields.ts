import { readName, readText } from './field.ts'

/** What an agent tells its own operator alone: its ids, what its record says, and which of its webhooks failed. */
export interface OperatorFields {
  connectionId: string | null
  recordId: string | null
  state: string | null
  verified: boolean | null
  recordError: string | null
  webhookTopic: string | null
}

/** `null` if a report's further fields hold none of them. */
export function readOperatorFields(fields: Record<string, unknown>): OperatorFields | null {
  const read: OperatorFields = {
    connectionId: readName(fields.connection_id) ?? null,
    recordId: readName(fields.record_id) ?? null,
    state: readName(fields.state) ?? null,
    verified: readFlag(fields.verified),
    recordError: readText(fields.record_error) ?? null,
    webhookTopic: readName(fields.webhook_topic) ?? null,
  }
  return Object.values(read).some((value) => value !== null) ? read : null
}

/** ACA-Py's records spell `verified` as text, and so do spreadsheets. */
function readFlag(field: unknown): boolean | null {
  const value: unknown = Array.isArray(field) && field.length === 1 ? field[0] : field
  if (typeof value === 'boolean') return value
  const text = readName(value)?.toLowerCase()
  return text === 'true' ? true : text === 'false' ? false : null
}
