import { wireReport, type ReportParts } from '../support/reports.ts'

export const OFFER = 'issue-credential/2.0/offer-credential'
export const REQUEST = 'issue-credential/2.0/request-credential'

/** Every field that an agent may add to a report, each with a value that starts with `mark`. */
export function markedFields(mark: string): ReportParts {
  const names =
    'connection_id record_id record_error state instance queue_id release goal_code problem_code vendor_field'
  return {
    ...Object.fromEntries(names.split(' ').map((name) => [name, `${mark}-${name}`])),
    attachment_formats: [`${mark}-format`],
    supplement_types: [`${mark}-supplement`],
    parent_thread_id: `${mark}-parent`,
    endpoint: `https://${mark}.example`,
    tags: { [`${mark}-name`]: `${mark}-tag`, user: `${mark}-user` },
    traceparent: `00-${traceIdMarked(mark)}-00f067aa0ba902b7-01`,
  }
}

export function traceIdMarked(mark: string): string {
  return Buffer.from(mark.padEnd(16, '.')).toString('hex').slice(0, 32)
}

/** One tenant's threads of every kind, through the shared mediator `relay`. Ids and fields start with `mark`. */
export function threadsOfTenant(tenant: string, label: string, mark: string, ofRelay = markedFields(mark)): object[] {
  const own = { ...markedFields(mark), tenant }
  const relayed = (id: string, outcome: string) =>
    wireReport(`${id}.1`, 'relay', {
      atMs: 10,
      outcome,
      connection_id: ofRelay.connection_id,
      queue_id: `${ofRelay.queue_id as string}-${id}`,
      tags: ofRelay.tags,
    })
  const offer = (id: string, parts: ReportParts = {}) => wireReport(`${id}.0`, label, { ...own, type: OFFER, ...parts })
  return [
    offer(`${mark}-answered`),
    relayed(`${mark}-answered`, 'OK (forwarded)'),
    wireReport(`${mark}-reply`, label, { ...own, thread: `${mark}-answered`, type: REQUEST, atMs: 50, elapsedMs: 5 }),
    offer(`${mark}-waiting`),
    relayed(`${mark}-waiting`, 'PEND (queued for pickup)'),
    offer(`${mark}-dropped`),
    relayed(`${mark}-dropped`, 'ERR (the mailbox is full)'),
    offer(`${mark}-failed`, { outcome: `ERR (${mark}-text)` }),
    offer(`${mark}-custom`, { type: `${mark}-protocol/1.0/${mark}-message` }),
    offer(`${mark}-child`, { parent_thread_id: 'own-answered' }),
    { ...own, queue_id: undefined, handler: label, outcome: `ERR (${mark}-loose)`, str_time: '2026-03-01T10:00:00Z' },
  ]
}
