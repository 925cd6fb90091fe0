import { entriesWhere, instanceOf, type Entry, type Route } from '../model/draft.ts'
import type { AgentRecord } from '../model/thread.ts'
import { REPLICA_SKEW_MS } from './clocks.ts'
import { compareText, sortInPlace } from './compare.ts'
import { UNNAMED } from './group.ts'
import { compareEntries, timeOf } from './hop.ts'
import { goesBack, isAbandoned, isFinished } from './record-states.ts'

/** How many names one record may have, and how many records one id. */
const MAX_SHARING = 16

/** Whether a handler of this name has reported the record. */
export function isKeptBy(record: AgentRecord, handler: string | null): boolean {
  return record.handler === handler || (handler !== null && record.otherHandlers?.includes(handler) === true)
}

/** The latest word on each record that the thread's handlers keep of it. */
export function readRecords(routes: Route[], events: Entry[]): AgentRecord[] {
  const telling = entriesWhere(routes, events, tellsOfRecord)
  if (telling.length === 0) return []
  sortInPlace(telling, compareChanges)
  const book = new RecordBook(routes)
  for (const entry of telling) book.note(entry)
  return book.records.sort((a, b) => compareText(a.handler, b.handler))
}

/** Follows records through their reports, which it takes in order of time. */
class RecordBook {
  readonly records: AgentRecord[] = []
  readonly #routes: Route[]
  /** By each of the ids that handlers give: their records. Two parties may happen to use one id. */
  readonly #byId = new Map<string, AgentRecord[]>()
  readonly #latestOf = new Map<string, AgentRecord>()
  readonly #stateSetBy = new Map<AgentRecord, Entry>()

  constructor(routes: Route[]) {
    this.#routes = routes
  }

  note(entry: Entry): void {
    const { recordId = null, connectionId = null, state, verified, recordError } = entry.report.operator ?? {}
    const handler = entry.report.handler ?? UNNAMED
    const record = this.#find(handler, recordId, connectionId) ?? this.#add(handler)
    this.#latestOf.set(handler, record)
    for (const id of [recordId, connectionId]) {
      const known = id === null ? undefined : (this.#byId.get(id) ?? [])
      if (id !== null && known && !known.includes(record)) this.#byId.set(id, [...known, record].slice(-MAX_SHARING))
    }

    record.id ??= recordId
    record.connectionId = connectionId ?? record.connectionId
    record.verified = verified ?? record.verified
    record.error = recordError ?? record.error
    const isNewState = Boolean(state) && !this.#isStale(entry, record)
    if (isNewState) {
      record.state = state ?? null
      this.#stateSetBy.set(record, entry)
    }
    if (handler === record.handler) return
    const names = new Set([record.handler, ...(record.otherHandlers ?? []), handler])
    if (isNewState) record.handler = handler
    record.otherHandlers = [...names].filter((name) => name !== record.handler).slice(0, MAX_SHARING)
  }

  #find(handler: string, recordId: string | null, connectionId: string | null): AgentRecord | undefined {
    const mayBeTheirs = (record: AgentRecord): boolean => isKeptBy(record, handler) || !this.#arePeers(record, handler)
    const named = recordId && this.#byId.get(recordId)?.find((record) => record.id === recordId && mayBeTheirs(record))
    if (named) return named
    // A report with no record id is about the record that its handler last named, or else the one on its connection.
    const latest = this.#latestOf.get(handler) ?? this.#byId.get(connectionId ?? '')?.findLast(mayBeTheirs)
    return recordId === null || latest?.id === null ? latest : undefined
  }

  #add(handler: string): AgentRecord {
    const record = { handler, id: null, connectionId: null, state: null, verified: null, error: null }
    this.records.push(record)
    return record
  }

  /** Whether a message went from one to the other, so that they are not two names of one agent. */
  #arePeers(record: AgentRecord, handler: string): boolean {
    return this.#routes.some(({ hops }) => {
      const [own, other] = [
        hops.find((hop) => hop.handler === handler),
        hops.find((hop) => isKeptBy(record, hop.handler)),
      ]
      return own !== undefined && other !== undefined && own.kind !== other.kind
    })
  }

  /** A state that only seems to be the later one, since another replica's clock is behind. */
  #isStale(entry: Entry, record: AgentRecord): boolean {
    const earlier = this.#stateSetBy.get(record)
    if (!earlier || timeOf(entry) - timeOf(earlier) > REPLICA_SKEW_MS) return false
    const isOneProcess = instanceOf(entry) !== null && instanceOf(entry) === instanceOf(earlier)
    return !isOneProcess && goesBack(record.state ?? '', entry.report.operator?.state ?? '')
  }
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
