import { isObject } from '../../protocol/field.ts'
import { REPORT_FIELDS, type Fields } from './resemblance.ts'

/** What a log service calls the time at which it took a record, as in `@timestamp`, `_time` and `TimeGenerated`. */
const STAMP = /^(?:[_@]\w*time(?:stamp)?|time|date|datetime|ts|time_?generated\b.*)$/i
const TIME = /\d:\d\d|^\d{10}/
/** Shippers that add no time of their own add one of these. */
const PIPELINE = /^(?:@timestamp$|@version$|source_?type$|log\.(?:file|iostream)|k8s\.|gl2_|newrelic\.)/
/** What services call a record's origin, level and line. A report may have such a field of its own. */
const ORIGIN = new RegExp(
  `^(?:${[
    'host(?:name)?|computer|source(?:_?type)?|file(?:path)?|streams?|service|index|linecount|punct|event(?:type)?',
    'agent|cloud|container(?:_id|_name)?|docker|ecs|kubernetes|k8s|pod(?:_name)?|namespace|entity|plugin',
    'data_stream|elastic_agent|input|headers|http|url|user_agent|level|severity|priority|facility',
    'log(?:tag)?|(?:full_)?message(?:id)?|(?:gl2|splunk|syslog|date)_\\w+|newrelic|time(?:start|end)pos',
  ].join('|')})(?:\\.|$)`,
  'i',
)

/** Whether a log service has put fields of its own beside these. */
function wentThroughPipeline(fields: Fields, isPosted: boolean): boolean {
  // A bare `time` may be the report's own where no other time tells it from the next, or where an agent posted it.
  // A pod's metadata shows that the poster is a log shipper.
  const isTimed = (fields.str_time ?? fields.report_time ?? fields.timestamp) !== undefined
  const isBareAdded = isTimed && (!isPosted || isObject(fields.kubernetes))
  return Object.keys(fields).some(
    (name) =>
      PIPELINE.test(name) ||
      (STAMP.test(name) && (isBareAdded || /^[_@]/.test(name)) && TIME.test(textOf(fields[name]))),
  )
}

function textOf(value: unknown): string {
  return typeof value === 'string' ? value : JSON.stringify(value)
}

/**
 * The names of the fields that a log service added to a record. Those that start with `_` or `@` are its own where it
 * has left another mark, and in any row of a table.
 */
export function shipperFields(fields: Fields, { isRow = false, isPosted = false }): Set<string> {
  const isPiped = wentThroughPipeline(fields, isPosted)
  if (!isPiped && !isRow && !('_index' in fields)) return new Set()
  const isAdded = (name: string): boolean => {
    // A report's tags have names; a service's are a list.
    if (name === 'tags') return isPiped && !isObject(fields.tags)
    if (name === 'timestamp') return isPiped && isOverwritten(fields)
    if (REPORT_FIELDS.has(name.split('.', 1)[0] as string)) return false
    return /^[_@](?!_proto__)/.test(name) || (isPiped && (STAMP.test(name) || ORIGIN.test(name)))
  }
  return new Set(Object.keys(fields).filter(isAdded))
}

/** Whether `timestamp` is the service's date in place of the report's count, beside a `str_time` that needs no help. */
function isOverwritten({ timestamp, str_time }: Fields): boolean {
  return /\d:\d\d/.test(textOf(timestamp)) && /:\d\d:\d\d[.,]\d/.test(textOf(str_time ?? ''))
}
