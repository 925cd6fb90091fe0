import type { Part } from './json-scan.ts'

/** Elasticsearch, OpenSearch and Logstash put these on a document, and nobody else uses the names. */
const OWN_FIELDS = new Set(
  '@timestamp @version @metadata _id _index _type _score _version _ignored _routing _seq_no _primary_term'.split(' '),
)

/** Logstash's HTTP input, Beats and Fluentd add these too, but a report may have such a field of its own. */
const USUAL_FIELDS = new Set([
  ...'agent cloud container data_stream docker ecs elastic_agent event headers host http input kubernetes'.split(' '),
  ...'log message stream tags url user_agent'.split(' '),
])

export function isShipped(value: Record<string, unknown>): boolean {
  return (value['@timestamp'] ?? value['@version'] ?? value._index) !== undefined
}

/** For a document with these fields, tells which of them a log shipper added. A name may be a dotted path. */
export function shipperFieldTest(names: string[]): (name: string) => boolean {
  const wentThroughPipeline = names.includes('@timestamp') || names.includes('@version')
  return (name) => {
    const top = name.includes('.') ? name.slice(0, name.indexOf('.')) : name
    return OWN_FIELDS.has(top) || (wentThroughPipeline && USUAL_FIELDS.has(top))
  }
}

/** The text of the JSON object with these members, less what a log shipper added. `undefined` if it added nothing. */
export function withoutShipperFields(members: Part[]): string | undefined {
  const isAdded = shipperFieldTest(members.map(({ key }) => key))
  const kept = members.filter(({ key }) => !isAdded(key))
  return kept.length === members.length ? undefined : `{${kept.map(({ key, json }) => `"${key}":${json}`).join()}}`
}
