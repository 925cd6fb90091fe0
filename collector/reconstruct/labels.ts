import { readTraceparent, type OperatorFields } from '../../protocol/operator-fields.ts'
import { limits } from '../base/limits.ts'
import { entriesWhere, type Entry, type Route } from './model/draft.ts'
import type { Thread } from './model/thread.ts'
import { compareEntries } from './stages/hop.ts'

type Labels = Pick<Thread, 'connectionIds' | 'recordIds' | 'traceIds' | 'tags'>

/** What the operator knows a thread by. Each list is sorted, and of two values for a tag the later one counts. */
export function labelsOf(routes: Route[], events: Entry[]): Labels {
  const labelled = entriesWhere(routes, events, ({ report }) => report.operator !== null)
  if (labelled.length === 0) return { connectionIds: [], recordIds: [], traceIds: [], tags: {} }
  const fields = labelled.sort(compareEntries).flatMap(({ report }) => report.operator ?? [])
  const distinct = (read: (one: OperatorFields) => string | null): string[] =>
    [...new Set(fields.flatMap((one) => read(one) ?? []))].sort().slice(0, limits.labels)
  return {
    connectionIds: distinct(({ connectionId }) => connectionId),
    recordIds: distinct(({ recordId }) => recordId),
    traceIds: distinct(({ traceparent }) => traceparent && readTraceparent(traceparent).traceId),
    tags: Object.fromEntries([...new Map(fields.flatMap(({ tags }) => tags ?? []))].slice(0, limits.labels)),
  }
}
