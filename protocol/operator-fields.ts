import { isObject, readName, readNumber, readText } from './field.ts'

/** What an agent tells its own operator alone: its ids, what its record says, and which of its webhooks failed. */
export interface OperatorFields {
  connectionId: string | null
  recordId: string | null
  state: string | null
  verified: boolean | null
  recordError: string | null
  webhookTopic: string | null
  tags: [name: string, value: string][] | null
  /** The W3C trace context of the application's work on the message. */
  traceparent: string | null
  /** Which process of the handler reports. */
  instance: string | null
  /** A queue's own id for the message. */
  queueId: string | null
  /** How many messages the handler's queue held for the peer that had just asked it. */
  queueLength: number | null
  /** Whether the peer has asked this process to push its messages from now on, or that has ended. */
  liveDelivery: boolean | null
  /** The lasting id of the organisation whose agent reports. */
  tenant: string | null
  /** The version of the operator's deployment. */
  release: string | null
  /** Whether the message is a problem report by which a person said no. */
  declined: boolean | null
}

export const TAG_LIMITS = { count: 16, nameLength: 64, valueLength: 256 }
// A later version may add fields. Version ff, and an id of all zeros, are invalid.
const TRACEPARENT = /^(?!ff)[\da-f]{2}-(?!0{32})[\da-f]{32}-(?!0{16})[\da-f]{16}-[\da-f]{2}(?:-|$)/

export function readTraceparent(traceparent: string): { traceId: string; spanId: string } {
  return { traceId: traceparent.slice(3, 35), spanId: traceparent.slice(36, 52) }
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
    tags: readTags(fields.tags),
    traceparent: readTraceContext(fields.traceparent),
    instance: readName(fields.instance) ?? null,
    queueId: readName(fields.queue_id) ?? null,
    queueLength: readNumber(fields.queue_length) ?? null,
    liveDelivery: readFlag(fields.live_delivery),
    tenant: readName(fields.tenant) ?? null,
    release: readName(fields.release) ?? null,
    declined: readFlag(fields.declined),
  }
  return (read.instance ?? read.connectionId) !== null || Object.values(read).some((value) => value !== null)
    ? read
    : null
}

function readTraceContext(field: unknown): string | null {
  const text = readName(field)
  return text ? (TRACEPARENT.exec(text.toLowerCase())?.[0].slice(0, 55) ?? null) : null
}

/** ACA-Py's records spell `verified` as text, and so do spreadsheets. */
function readFlag(field: unknown): boolean | null {
  const value: unknown = Array.isArray(field) && field.length === 1 ? field[0] : field
  if (typeof value === 'boolean') return value
  const text = readName(value)?.toLowerCase()
  return text === 'true' ? true : text === 'false' ? false : null
}

/** The first tags by name that are within the limits. The rest stay in the report's text alone. */
function readTags(field: unknown): OperatorFields['tags'] {
  if (!isObject(field)) return null
  const tags: [string, string][] = []
  for (const key of Object.keys(field).sort()) {
    const given = field[key]
    const [name, value] = [readName(key), readName(typeof given === 'boolean' ? String(given) : given)]
    if (name && value && name.length <= TAG_LIMITS.nameLength && value.length <= TAG_LIMITS.valueLength)
      tags.push([name, value])
  }
  return tags.length > 0 ? tags.slice(0, TAG_LIMITS.count) : null
}
