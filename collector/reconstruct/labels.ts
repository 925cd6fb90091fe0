import { readTraceparent } from '../../protocol/operator-fields.ts'
import { limits } from '../base/limits.ts'
import { entriesWhere, type Entry, type Route } from './model/draft.ts'
import type { Thread } from './model/thread.ts'
import { compareEntries } from './stages/hop.ts'

type Labels = Pick<Thread, 'connectionIds' | 'recordIds' | 'traceIds' | 'tags' | 'tagList' | 'tenants' | 'releases'>

/** What the operator knows a thread by. Each list of ids is sorted. */
export function labelsOf(routes: Route[], events: Entry[]): Labels {
  const labelled = entriesWhere(routes, events, ({ report }) => report.operator !== null)
  if (labelled.length === 0)
    return { connectionIds: [], recordIds: [], traceIds: [], tags: {}, tagList: [], tenants: [], releases: [] }
  const [connectionIds, recordIds, traceIds] = [new Set<string>(), new Set<string>(), new Set<string>()]
  const [tenants, releases] = [new Set<string>(), new Set<string>()]
  for (const {
    report: { operator },
  } of labelled) {
    if (operator?.connectionId) connectionIds.add(operator.connectionId)
    if (operator?.recordId) recordIds.add(operator.recordId)
    if (operator?.traceparent) traceIds.add(readTraceparent(operator.traceparent).traceId)
    if (operator?.tenant) tenants.add(operator.tenant)
    if (operator?.release) releases.add(operator.release)
  }
  return {
    connectionIds: firstOf(connectionIds),
    recordIds: firstOf(recordIds),
    traceIds: firstOf(traceIds),
    tenants: firstOf(tenants),
    releases: firstOf(releases),
    ...tagsOf(labelled.filter(({ report }) => report.operator?.tags)),
  }
}

function firstOf(ids: Set<string>): string[] {
  return ids.size > 1 ? [...ids].sort().slice(0, limits.labels) : [...ids]
}

function tagsOf(tagged: Entry[]): Pick<Labels, 'tags' | 'tagList'> {
  if (tagged.length === 0) return { tags: {}, tagList: [] }
  const set = tagged.sort(compareEntries).flatMap(({ report }) => report.operator?.tags ?? [])
  const distinct = new Map(set.map(([name, value]) => [JSON.stringify([name, value]), { name, value }]))
  return {
    tags: Object.fromEntries([...new Map(set)].slice(0, limits.labels)),
    tagList: [...distinct.values()].slice(0, limits.labels),
  }
}
