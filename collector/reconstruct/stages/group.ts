import { appendTo } from '../../../protocol/append-to.ts'
import { readHopId, type HopId } from '../../../protocol/hop-id.ts'
import { readOutcome } from '../../../protocol/outcome.ts'
import { parseTypeUri } from '../../../protocol/type-uri.ts'
import type { Entry, HopDraft, Route } from '../model/draft.ts'
import type { HeardReport } from '../model/heard-report.ts'
import { compareText } from './compare.ts'
import { createHop } from './hop.ts'
import { createRoute } from './route.ts'

/** Stands in for the handler of a report that names none. */
export const UNNAMED = 'unknown'
/** Up to here, a search along a route's hops is cheaper than an index. */
const FEW_HOPS = 16

/** Sorts reports into the hops of messages, and side events. */
export function groupReports(reports: HeardReport[], rootId: string): { routes: Map<string, Route>; events: Entry[] } {
  const hops = new HopIndex()
  const events: Entry[] = []
  const doubtful: [Entry, HopId][] = []
  const undirected: [Entry, string][] = []

  const addUnnumbered = (entry: Entry, id: string): void => {
    const { direction, phase } = entry.reading
    const isForward = entry.report.type !== null && parseTypeUri(entry.report.type)?.generic === 'forward'
    if (direction === 'send') hops.add(entry, id, 'send', 0)
    else if (isForward) hops.add(entry, id, 'forward', null)
    else if (phase !== null && direction === null) undirected.push([entry, id])
    else hops.add(entry, id, 'receive', null)
  }

  for (const { report, heardAtMs, hiddenConnectionId } of reports) {
    const reading = readOutcome(report.text)
    const entry = { report, reading, heardAtMs, hiddenConnectionId, identity: null, isHarmless: false }
    const hopId = readHopId(report)
    if (report.messageId === null || isAboutNoMessage(entry)) events.push(entry)
    else if (hopId === null) addUnnumbered(entry, report.messageId)
    else if (hopId.doubtful) doubtful.push([entry, hopId])
    else hops.add(entry, hopId.base, hopId.position === 0 ? 'send' : 'forward', hopId.position)
  }

  if (doubtful.length > 0) {
    const messageIds = new Set(hops.routes.keys())
    const knownIds = new Set([rootId, ...messageIds, ...reports.map(({ report }) => report.messageId)])
    for (const [entry, { base, position }] of doubtful) {
      const id = entry.report.messageId ?? base
      if (knownIds.has(base) && !messageIds.has(id)) hops.add(entry, base, 'forward', position)
      else addUnnumbered(entry, id)
    }
  }

  // Only ACA-Py's dispatcher and transport tell receiving from sending, so other phases follow them.
  const sends = undirected.map(([entry, id]) => {
    const isSender = hops.find(entry, id, 'send', 0) !== undefined
    const isRecipient = hops.find(entry, id, 'receive', null) !== undefined
    return isSender === isRecipient ? entry.reading.namesReply : isSender
  })
  for (const [index, [entry, id]] of undirected.entries()) {
    if (sends[index]) hops.add(entry, id, 'send', 0)
    else hops.add(entry, id, 'receive', null)
  }
  return { routes: hops.routes, events: events.some(isByQueueId) ? joinByQueueId(events, hops.routes) : events }
}

/** A process that hands out a message which another one queued knows it only by the queue's id. */
export function isByQueueId({ report }: Entry): boolean {
  return report.messageId === null && Boolean(report.operator?.queueId)
}

/** Moves such reports to the hops that were queued under their ids, and returns the events that are left. */
function joinByQueueId(events: Entry[], routes: Map<string, Route>): Entry[] {
  const queuedAs = new Map<string | null | undefined, HopDraft[]>()
  for (const { hops } of [...routes.values()].sort((a, b) => compareText(a.id, b.id))) {
    for (const hop of hops) {
      for (const { report } of hop.entries)
        if (report.operator?.queueId) appendTo(queuedAs, report.operator.queueId, hop)
    }
  }
  return events.filter((entry) => {
    const hops = isByQueueId(entry) ? queuedAs.get(entry.report.operator?.queueId) : undefined
    const hop = hops?.find(({ handler }) => handler === entry.report.handler) ?? hops?.[0]
    hop?.entries.push(entry)
    return !hop
  })
}

/** ACA-Py gives a message id to some things that are no message on this thread. */
function isAboutNoMessage(entry: Entry): boolean {
  return entry.reading.webhook || entry.report.type === 'OutboundMessage' || isUnsentProposal(entry)
}

/** ACA-Py's admin routes for issuing start by tracing a proposal that they make up, and never send. */
export function isUnsentProposal({ report, reading }: Entry): boolean {
  const isAdminStart = reading.outcome === 'PEND' && reading.phase?.startsWith('credential_exchange_') === true
  return isAdminStart && parseTypeUri(report.type ?? '')?.foldedName === 'proposecredential'
}

class HopIndex {
  readonly routes = new Map<string, Route>()
  private longRoutes: Map<Route, Map<string, HopDraft>> | undefined

  add(entry: Entry, id: string, kind: HopDraft['kind'], position: number | null): void {
    let route = this.routes.get(id)
    if (!route) this.routes.set(id, (route = createRoute(id)))
    const handler = entry.report.handler ?? UNNAMED
    const found = this.search(route, kind, position, handler)
    if (found) return void found.entries.push(entry)
    const hop = createHop(kind, position, handler, entry)
    if (route.hops.push(hop) <= FEW_HOPS) return
    let index = (this.longRoutes ??= new Map()).get(route)
    if (!index) this.longRoutes.set(route, (index = new Map()))
    for (const each of route.hops.slice(index.size)) index.set(keyOf(each.kind, each.position, each.handler), each)
  }

  find(entry: Entry, id: string, kind: HopDraft['kind'], position: number | null): HopDraft | undefined {
    const route = this.routes.get(id)
    return route && this.search(route, kind, position, entry.report.handler ?? UNNAMED)
  }

  private search(route: Route, kind: HopDraft['kind'], position: number | null, handler: string): HopDraft | undefined {
    if (route.hops.length > FEW_HOPS) return this.longRoutes?.get(route)?.get(keyOf(kind, position, handler))
    for (const hop of route.hops)
      if (hop.position === position && hop.kind === kind && hop.handler === handler) return hop
    return undefined
  }
}

function keyOf(kind: string, position: number | null, handler: string): string {
  return `${kind} ${position} ${handler}`
}
