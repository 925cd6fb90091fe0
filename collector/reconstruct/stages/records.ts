import { entriesWhere, type Entry, type Route } from '../model/draft.ts'
import type { AgentRecord } from '../model/thread.ts'
import { compareText, sortInPlace } from './compare.ts'
import { UNNAMED } from './group.ts'
import { compareEntries, timeOf } from './hop.ts'
import { isAbandoned, isFinished } from './record-states.ts'

/** The latest word on each record that the thread's handlers keep of it. */
export function readRecords(routes: Route[], events: Entry[]): AgentRecord[] {
  const telling = entriesWhere(routes, events, tellsOfRecord)
  if (telling.length === 0) return []
  const records = new Map<string, AgentRecord>()
  const latestOf = new Map<string, AgentRecord>()
  sortInPlace(telling, compareChanges)
  for (const { report } of telling) {
    const { recordId = null, connectionId, state, verified, recordError } = report.operator ?? {}
    const handler = report.handler ?? UNNAMED
    const key = `${handler.length} ${handler}${recordId ?? ''}`
    // A report with no record id is about the record that its handler last named.
    const latest = latestOf.get(handler)
    const record =
      records.get(key) ?? (recordId === null || latest?.id === null ? latest : undefined) ?? newRecord(handler)
    record.id ??= recordId
    record.connectionId = connectionId ?? record.connectionId
    record.state = state ?? record.state
    record.verified = verified ?? record.verified
    record.error = recordError ?? record.error
    if (record.id === recordId) records.set(key, record)
    latestOf.set(handler, record)
  }
  return [...new Set(records.values())].sort((a, b) => compareText(a.handler, b.handler))
}

function newRecord(handler: string): AgentRecord {
  return { handler, id: null, connectionId: null, state: null, verified: null, error: null }
}

function tellsOfRecord({ report: { operator } }: Entry): boolean {
  if (operator === null || operator.webhookTopic !== null) return false
  return (
    (operator.recordId ?? operator.connectionId ?? operator.state ?? operator.verified ?? operator.recordError) !== null
  )
}

/** A record can change twice within a millisecond, and it never leaves a final state. */
function compareChanges(a: Entry, b: Entry): number {
  return timeOf(a) - timeOf(b) || stageOf(a) - stageOf(b) || compareEntries(a, b)
}

function stageOf({ report }: Entry): number {
  const state = report.operator?.state ?? ''
  if (isAbandoned(state) || isFinished(state)) return 2
  // An agent that answers by itself goes from `…-received` to `…-sent` at once.
  return /received$/i.test(state) ? 0 : 1
}
